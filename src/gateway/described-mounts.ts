import type { Datastore } from '../data/datastore.ts';
import { extended, type Procedure, type View } from '../data/extensions.ts';
import type { Path } from '../data/path/path.ts';
import { formatUrlPath } from '../data/path/url.ts';
import type { Query } from '../data/query.ts';
import { printable } from '../data/xml/escape.ts';
import { canNotify, listStreams } from '../mount/connection/subscription.ts';
import type { CatalogueEntry } from '../mount/schema/folder.ts';
import type { Mounts } from '../restconf/exchange.ts';
import { libraryViews } from '../restconf/library.ts';
import { nodeIdAt } from '../streams/changes/watched-path.ts';
import type { Locations } from '../streams/core/locations.ts';
import { subscriptionProcedure } from '../streams/device/create-subscription.ts';
import { DEFAULT_STREAM } from '../streams/device/device-feed.ts';
import { nodeStream, type Streams } from '../streams/streams.ts';
import { compileSchema } from '../yang/compile.ts';
import { withBundled } from '../yang/files.ts';
import { descendant, type Schema } from '../yang/schema.ts';

/** The modules that `describedMounts` needs in the gateway's own schema. */
export const RESTCONF_MODULES: readonly string[] = ['ietf-yang-library', 'ietf-restconf-monitoring'];

export const YANGLIB_ROOT = '/yanglib/schemas';

const CAPABILITIES =
  'defaults:1.0?basic-mode=explicit depth:1.0 fields:1.0 filter:1.0 replay:1.0 with-defaults:1.0 yang-patch:1.0';

export interface MountSources {
  readonly stored: Omit<Datastore, 'invoke'>;
  readonly procedures: readonly Procedure[];
  readonly streams: Streams;
  readonly locations: Locations;
  mountAt(path: Path): Datastore;
  catalogue(): Promise<readonly CatalogueEntry[]>;
}

/** Adds what RFC 8040 §9 and §10 ask of a server to the gateway's own data, and to every mount. */
export async function describedMounts(sources: MountSources): Promise<Mounts> {
  const { stored, procedures, streams, locations, mountAt, catalogue } = sources;
  const { schema } = stored;
  const ofMounts = await compileSchema(await withBundled([], [...RESTCONF_MODULES, 'notifications']));
  const ownStreams = ({ path, baseUrl }: Query): object[] =>
    streams.list(path[2]?.keys?.[0]?.text).map((name) => ({ name, access: locations.access(baseUrl, name) }));
  const library = libraryViews(schema, {
    schema,
    others: catalogue,
    pathOf: ({ name, revision }) => `${YANGLIB_ROOT}/${name}${revision && `/${revision}`}`,
  });
  return {
    own: extended(schema, { views: [...library, stateView(schema, ownStreams)], procedures }, stored),
    mountAt,
    describe(path) {
      const id = nodeIdAt(schema, path);
      const views = libraryViews(ofMounts, {
        schema: mountAt(path).schema,
        pathOf: ({ name, revision }) =>
          `/rests/modules${formatUrlPath({ mountPoint: path, path: [] })}${name}${revision && `?revision=${revision}`}`,
      });
      const state = stateView(ofMounts, (query) => deviceStreams(sources, id, query));
      return extended(ofMounts, {
        views: [...views, state],
        procedures: [subscriptionProcedure(ofMounts, streams, id)],
      });
    },
  };
}

function stateView(schema: Schema, streams: (query: Query) => Promise<object[]> | object[]): View {
  const capability = CAPABILITIES.split(' ').map((name) => `urn:ietf:params:restconf:capability:${name}`);
  return {
    node: descendant(schema.root, 'restconf-state'),
    async build(query) {
      const wantsStreams = query.path[1]?.node.name !== 'capabilities';
      return { capabilities: { capability }, streams: { stream: wantsStreams ? await streams(query) : [] } };
    },
  };
}

async function deviceStreams({ streams, locations }: MountSources, id: string, { baseUrl }: Query): Promise<object[]> {
  const connected = streams.channels.mountOf(id).connected();
  if (!canNotify(connected)) return [];
  const listed = new Map((await listStreams(connected.session)).map((stream) => [printable(stream.name), stream]));
  return [...new Set([DEFAULT_STREAM, ...listed.keys()])].map((name) => {
    const { description, canReplay, logCreated = '' } = listed.get(name) ?? {};
    const created = Date.parse(logCreated);
    return {
      name,
      description: description && printable(description),
      'replay-support': canReplay,
      'replay-log-creation-time': canReplay && created > 0 ? new Date(created).toISOString() : undefined,
      access: locations.access(
        baseUrl,
        nodeStream(id),
        name === DEFAULT_STREAM ? '' : `?stream=${encodeURIComponent(name)}`,
      ),
    };
  });
}
