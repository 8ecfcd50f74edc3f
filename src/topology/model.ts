import type { Path } from '../data/path.ts';
import { childNamed, type DataNode } from '../data/tree.ts';
import { compileSchema } from '../yang/compile.ts';
import { withBundled } from '../yang/files.ts';
import { descendant, type Schema, TEXT } from '../yang/schema.ts';

const OWN_MODULES = ['network-topology', 'netconf-node-topology', 'netconf-node-optional', 'ofgate'];

/** The schema of the gateway's own data. */
export async function compileOwnSchema(): Promise<Schema> {
  return compileSchema(await withBundled([], OWN_MODULES));
}

/** The list of nodes in `topology-netconf`; with `id`, one of them. */
export function nodePath(schema: Schema, id?: string): Path {
  const top = descendant(schema.root, 'network-topology');
  const topology = descendant(top, 'topology');
  return [
    { node: top },
    { node: topology, keys: [{ text: 'topology-netconf', type: TEXT }] },
    { node: descendant(topology, 'node'), keys: id === undefined ? undefined : [{ text: id, type: TEXT }] },
  ];
}

/** What holds a node's connection leaves: its `netconf-node` container or, written flat, the node itself. */
export function connectionOf(entry: DataNode): DataNode {
  return childNamed(entry, 'netconf-node') ?? entry;
}
