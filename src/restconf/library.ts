import { createHash } from 'node:crypto';
import type { View } from '../data/extensions.ts';
import type { Query } from '../data/query.ts';
import { printable } from '../data/xml/escape.ts';
import { descendant, type Schema } from '../yang/schema.ts';
import type { SourceId } from '../yang/source.ts';

/** A YANG file that the gateway serves. A module has a `namespace`, and a submodule has `belongsTo`. */
interface ServedModule extends SourceId {
  readonly namespace: string | undefined;
  readonly belongsTo: string | undefined;
}

/** What a YANG library describes. */
export interface LibraryContent {
  readonly schema: Schema;
  /** Modules that are served but not used, which only `modules-state` lists. */
  others?(): Promise<readonly ServedModule[]>;
  /** The path of a module's text, if it is served over HTTP. */
  pathOf?(id: SourceId): string;
}

interface LibraryModule extends SourceId {
  readonly namespace: string;
  readonly implemented: boolean;
  readonly features: readonly string[];
  readonly deviatedBy: readonly SourceId[];
  readonly submodules: readonly SourceId[];
}

const SET = 'complete';

/** The YANG library in both of its forms (RFC 7895, RFC 8525). `own` is the schema that has `ietf-yang-library`. */
export function libraryViews(own: Schema, content: LibraryContent): View[] {
  const urlOf = (id: SourceId, { baseUrl }: Query): string | undefined =>
    content.pathOf && (baseUrl?.origin ?? '') + content.pathOf(id);
  const modulesState = async (query: Query): Promise<object> => {
    const modules = [...listedIn(content.schema), ...listedOthers((await content.others?.()) ?? [], content.schema)];
    const named = (id: SourceId): object => ({ name: id.name, revision: id.revision, schema: urlOf(id, query) });
    return {
      'module-set-id': digestOf(modules),
      module: modules.map((module) => ({
        ...named(module),
        namespace: printable(module.namespace),
        feature: module.features,
        deviation: module.deviatedBy.map(({ name, revision }) => ({ name, revision })),
        'conformance-type': module.implemented ? 'implement' : 'import',
        submodule: module.submodules.map(named),
      })),
    };
  };
  const yangLibrary = (query: Query): object => {
    const modules = listedIn(content.schema);
    const named = (id: SourceId): object => ({
      name: id.name,
      revision: id.revision || undefined,
      location: urlOf(id, query),
    });
    const entry = (module: LibraryModule): object => ({
      ...named(module),
      namespace: printable(module.namespace),
      submodule: module.submodules.map(named),
      ...(module.implemented
        ? { feature: module.features, deviation: module.deviatedBy.map(({ name }) => name) }
        : { revision: module.revision }),
    });
    return {
      'module-set': {
        name: SET,
        module: modules.filter(({ implemented }) => implemented).map(entry),
        'import-only-module': modules.filter(({ implemented }) => !implemented).map(entry),
      },
      schema: { name: SET, 'module-set': SET },
      datastore: ['running', 'operational'].map((name) => ({ name: `ietf-datastores:${name}`, schema: SET })),
      'content-id': digestOf(modules),
    };
  };
  return [
    { node: descendant(own.root, 'modules-state'), build: modulesState },
    { node: descendant(own.root, 'yang-library'), build: yangLibrary },
  ];
}

export function moduleSetId(schema: Schema): string {
  return digestOf(listedIn(schema));
}

function listedIn(schema: Schema): LibraryModule[] {
  return [...schema.modules.values()]
    .filter(isListable)
    .map(({ name, revision, namespace, implemented, features, submodules, deviatedBy }) => ({
      name,
      revision,
      namespace,
      implemented,
      features: features.filter((feature) => isListable({ name: feature, revision: '' })),
      deviatedBy: [...deviatedBy].filter(isListable).map(idOf),
      submodules: submodules.filter(isListable).map(idOf),
    }));
}

function listedOthers(entries: readonly ServedModule[], schema: Schema): LibraryModule[] {
  const listable = entries.filter(isListable);
  const submodules = listable.filter(({ belongsTo }) => belongsTo !== undefined);
  return listable.flatMap(({ name, revision, namespace }) => {
    if (namespace === undefined || schema.modules.get(name)?.revision === revision) return [];
    const own = submodules.filter(({ belongsTo }) => belongsTo === name).map(idOf);
    return [{ name, revision, namespace, implemented: false, features: [], deviatedBy: [], submodules: own }];
  });
}

/**
 * A module may have loaded with a name or a date that the library's types refuse. It is left out, so that the list can
 * still be read.
 */
function isListable({ name, revision }: SourceId): boolean {
  return /^(?!xml)[a-z_][\w.-]*$/i.test(name) && /^(\d{4}-\d\d-\d\d)?$/.test(revision);
}

function idOf({ name, revision }: SourceId): SourceId {
  return { name, revision };
}

function digestOf(modules: readonly LibraryModule[]): string {
  return createHash('sha256').update(JSON.stringify(modules)).digest('hex').slice(0, 16);
}
