import type { Datastore } from '../data/datastore.ts';
import type { Path } from '../data/path.ts';
import { type View, withViews } from '../data/views.ts';
import type { CatalogueEntry } from '../mount/folder.ts';
import { descendant, type Schema } from '../yang/schema.ts';
import type { Mounts } from './exchange.ts';
import { libraryViews } from './library.ts';
import { formatTarget } from './url.ts';

/** The modules that `describedMounts` needs in the gateway's own schema. */
export const RESTCONF_MODULES: readonly string[] = ['ietf-yang-library', 'ietf-restconf-monitoring'];

export const YANGLIB_ROOT = '/yanglib/schemas';

const CAPABILITIES = [
  'defaults:1.0?basic-mode=explicit',
  'depth:1.0',
  'fields:1.0',
  'with-defaults:1.0',
  'yang-patch:1.0',
];

export interface MountSources {
  readonly stored: Datastore;
  mountAt(path: Path): Datastore;
  catalogue(): Promise<readonly CatalogueEntry[]>;
}

/** Adds what RFC 8040 §9 and §10 ask of a server to the gateway's own data, and to every mount. */
export function describedMounts({ stored, mountAt, catalogue }: MountSources): Mounts {
  const { schema } = stored;
  const library = libraryViews(schema, {
    schema,
    others: catalogue,
    pathOf: ({ name, revision }) => `${YANGLIB_ROOT}/${name}${revision && `/${revision}`}`,
  });
  return {
    own: withViews(schema, [...library, stateView(schema)], stored),
    mountAt,
    describe(path) {
      const views = libraryViews(schema, {
        schema: mountAt(path).schema,
        pathOf: ({ name, revision }) =>
          `/rests/modules${formatTarget(path, [])}${name}${revision && `?revision=${revision}`}`,
      });
      return withViews(schema, [...views, stateView(schema)]);
    },
  };
}

function stateView(schema: Schema): View {
  const capability = CAPABILITIES.map((name) => `urn:ietf:params:restconf:capability:${name}`);
  return { node: descendant(schema.root, 'restconf-state'), build: () => ({ capabilities: { capability } }) };
}
