import type { Datastore } from '../../data/datastore.ts';
import { errorAt } from '../../data/errors.ts';
import type { WrittenStep } from '../../data/path/instance-identifier.ts';
import { isWholeList, type MountedPath, type Path, splitAtMount, startsWith } from '../../data/path/path.ts';
import { isMountStep, resolveSteps } from '../../data/path/written-path.ts';
import type { Readable } from '../../data/read/readable.ts';
import type { XmlScope } from '../../data/xml/tag.ts';
import { nodePath } from '../../inventory/model.ts';
import type { Schema } from '../../yang/schema.ts';

/** Where the data that a stream watches can be read. */
export interface DataSources {
  readonly own: Readable;
  /** Throws unless the node is connected to this process. */
  device(id: string): Datastore;
}

/** A path, with the data that it lies in. */
export interface WatchedPath extends MountedPath {
  /** Undefined for the gateway's own data. */
  readonly nodeId: string | undefined;
  readonly source: Readable;
}

/** Throws if the steps name nothing, or lead into a node that is not connected. */
export function resolveWatchedPath(sources: DataSources, steps: readonly WrittenStep[], scope?: XmlScope): WatchedPath {
  const { own } = sources;
  const { toMount, rest } = splitAtMount(steps, (step) => isMountStep(step, scope));
  const inGateway = resolveSteps(toMount ?? rest, { schema: own.schema, scope });
  if (!toMount) return { mountPoint: undefined, nodeId: undefined, source: own, path: inGateway };
  const nodeId = nodeIdAt(own.schema, inGateway);
  return { mountPoint: inGateway, nodeId, ...resolveInDevice(sources, nodeId, rest, scope) };
}

export function resolveInDevice(
  sources: DataSources,
  id: string,
  steps: readonly WrittenStep[],
  scope?: XmlScope,
): Pick<WatchedPath, 'source' | 'path'> {
  const source = sources.device(id);
  if (source.schemaless)
    throw errorAt([], 'operation-not-supported', `${id} is schemaless, so its data cannot be compared`);
  return { source, path: resolveSteps(steps, { schema: source.schema, scope }) };
}

/** The id of the node that a path in the gateway's own data names. */
export function nodeIdAt(own: Schema, path: Path): string {
  const nodes = nodePath(own);
  const isNode = path.length === nodes.length && startsWith(path, nodes) && !isWholeList(path);
  const id = isNode ? path.at(-1)?.keys?.[0]?.text : undefined;
  if (id === undefined)
    throw errorAt(path, 'invalid-value', "is not one node of topology-netconf, such as node[node-id='sw1']");
  return id;
}
