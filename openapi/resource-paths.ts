import { keyLeavesOf } from '../src/data/path/path.ts';
import { type LeafNode, memberName, type SchemaNode } from '../src/yang/schema.ts';

/** Stands in a cached document for the path of a mount. JSON has no raw NUL of its own. */
export const MOUNT_MARK = '\0mount';
/** Stands in a cached document for the `node-id` of a mount. */
export const ID_MARK = '\0id';

export interface KeyParameter {
  /** The leaf's name, with a number if a list further up has a key of that name too. */
  readonly name: string;
  readonly leaf: LeafNode;
}

/** The URL of a node's instances. */
export interface ResourcePath {
  /** The path below the datastore, with a `{parameter}` for each key. */
  readonly path: string;
  readonly keys: readonly KeyParameter[];
  /** The OpenAPI tag that groups the operations: the nearest list, or else the top-level node. */
  readonly tag: string;
  readonly names: string;
}

export const TOP: ResourcePath = { path: '', keys: [], tag: '', names: '' };

/** The path of all instances of `node` inside the one instance at `parent`. */
export function resourcePathIn(parent: ResourcePath, node: SchemaNode): ResourcePath {
  const names = parent === TOP ? memberName(node) : `${parent.names}/${memberName(node)}`;
  const tag =
    node.kind === 'rpc' ? `${node.module.name} RPCs` : parent === TOP || node.kind === 'list' ? names : parent.tag;
  return { path: `${parent.path}/${memberName(node)}`, keys: parent.keys, tag, names };
}

/** The path of one instance among those at `resource`; undefined for a keyless list, whose entries have no URL. */
export function instanceAt(resource: ResourcePath, node: SchemaNode): ResourcePath | undefined {
  const leaves = keyLeavesOf(node);
  if (leaves.length === 0) return node.kind === 'list' ? undefined : resource;
  const keys = [...resource.keys];
  for (const leaf of leaves) {
    let name = leaf.name;
    for (let count = 1; keys.some((key) => key.name === name); count++) name = `${leaf.name}${count}`;
    keys.push({ name, leaf });
  }
  return {
    ...resource,
    keys,
    path: `${resource.path}=${keys.slice(resource.keys.length).map(({ name }) => `{${name}}`)}`,
  };
}

/** The path of the instance that holds a node. */
export function resourcePathAbove({ parent }: SchemaNode): ResourcePath | undefined {
  if (!parent?.parent) return TOP;
  const above = resourcePathAbove(parent);
  return above && instanceAt(resourcePathIn(above, parent), parent);
}
