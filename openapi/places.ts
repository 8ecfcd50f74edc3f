import { keyLeavesOf } from '../src/restconf/url.ts';
import { type LeafNode, memberName, type SchemaNode } from '../src/yang/schema.ts';

/** Stands in a cached document for the path of a mount. JSON has no raw NUL of its own. */
export const MOUNT_MARK = '\0mount';
/** Likewise for a node's id. */
export const ID_MARK = '\0id';

export interface KeyParameter {
  /** The leaf's name, with a number if a list further up has a key of that name too. */
  readonly name: string;
  readonly leaf: LeafNode;
}

/** Where a node's instances are. */
export interface Place {
  /** From the datastore, with a template for each key. */
  readonly path: string;
  readonly keys: readonly KeyParameter[];
  /** The group of its operations: the nearest list, or else the top-level node. */
  readonly tag: string;
  readonly names: string;
}

export const TOP: Place = { path: '', keys: [], tag: '', names: '' };

/** Of all instances of `node` in the one instance that is at `parent`. */
export function placeIn(parent: Place, node: SchemaNode): Place {
  const names = parent === TOP ? memberName(node) : `${parent.names}/${memberName(node)}`;
  const tag =
    node.kind === 'rpc' ? `${node.module.name} RPCs` : parent === TOP || node.kind === 'list' ? names : parent.tag;
  return { path: `${parent.path}/${memberName(node)}`, keys: parent.keys, tag, names };
}

/** Of one instance among those at `place`; undefined for a list without keys, whose entries have no URL. */
export function instanceAt(place: Place, node: SchemaNode): Place | undefined {
  const leaves = keyLeavesOf(node);
  if (leaves.length === 0) return node.kind === 'list' ? undefined : place;
  const keys = [...place.keys];
  for (const leaf of leaves) {
    let name = leaf.name;
    for (let count = 1; keys.some((key) => key.name === name); count++) name = `${leaf.name}${count}`;
    keys.push({ name, leaf });
  }
  return { ...place, keys, path: `${place.path}=${keys.slice(place.keys.length).map(({ name }) => `{${name}}`)}` };
}

/** Of the instance that holds `node`. */
export function placeAbove({ parent }: SchemaNode): Place | undefined {
  if (!parent?.parent) return TOP;
  const above = placeAbove(parent);
  return above && instanceAt(placeIn(above, parent), parent);
}
