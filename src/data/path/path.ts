import { descendant, isMultiple, MASK, memberName, type Schema, type SchemaNode, TEXT } from '../../yang/schema.ts';
import type { Value } from '../value.ts';

export interface PathStep {
  readonly node: SchemaNode;
  /** A list entry's keys, or a leaf-list entry's value. A list without them stands for all of its entries. */
  readonly keys?: readonly Value[] | undefined;
}

/** From the root of a datastore; the empty path is the root itself. */
export type Path = readonly PathStep[];

/** The path of a node in one of our own modules, with no keys. */
export function pathTo(schema: Schema, ...names: string[]): Path {
  return names.map((_, index) => ({ node: descendant(schema.root, ...names.slice(0, index + 1)) }));
}

/** The path of the entry of a list with one key, a string. */
export function entryPath(list: Path, name: string): Path {
  return [...list.slice(0, -1), { node: list.at(-1)?.node as SchemaNode, keys: [{ text: name, type: TEXT }] }];
}

export function sameValues(a: readonly Value[], b: readonly Value[]): boolean {
  return a.length === b.length && a.every((value, index) => value.text === b[index]?.text);
}

/** Whether `path` is `ancestor` or lies below it. */
export function startsWith(path: Path, ancestor: Path): boolean {
  return ancestor.every(({ node, keys }, index) => {
    const step = path[index];
    return step?.node === node && (keys === undefined || (step.keys !== undefined && sameValues(step.keys, keys)));
  });
}

export function overlaps(a: Path, b: Path): boolean {
  return startsWith(a, b) || startsWith(b, a);
}

export function isWholeList(path: Path): boolean {
  const last = path.at(-1);
  return last !== undefined && last.keys === undefined && isMultiple(last.node);
}

/** As in a RESTCONF URL (RFC 8040 §3.5.3), without a leading slash. */
export function encodePath(path: Path, spell = (_: SchemaNode, text: string): string => encodeKey(text)): string {
  return path
    .map(({ node, keys }) => {
      const values = keys?.map(({ text }, index) => spell(node.keys[index] ?? node, text));
      return values?.length ? `${memberName(node)}=${values.join(',')}` : memberName(node);
    })
    .join('/');
}

/** For a message: as in a URL, less any key that is a secret. */
export function formatPath(path: Path): string {
  return encodePath(path, (node, text) => (node.secret ? MASK : encodeKey(text)));
}

function encodeKey(text: string): string {
  return encodeURIComponent(text).replace(/['()*!]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
