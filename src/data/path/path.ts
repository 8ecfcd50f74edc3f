import {
  descendant,
  isLeaf,
  isMultiple,
  type LeafNode,
  MASK,
  memberName,
  type Schema,
  type SchemaNode,
  TEXT,
} from '../../yang/schema.ts';
import { shownText, type Value } from '../value.ts';

export interface PathStep {
  readonly node: SchemaNode;
  /** A list entry's keys, or a leaf-list entry's value. A step to a list without keys stands for all of its entries. */
  readonly keys?: readonly Value[] | undefined;
}

/** The steps from the root of a datastore. The empty path is the root itself. */
export type Path = readonly PathStep[];

/** The step that leads from a node of the topology into that device's data. */
export const MOUNT_STEP = 'yang-ext:mount';

/** A path that may lead from the gateway's own data into a device. */
export interface MountedPath {
  /** The node of the topology at which the device is mounted; undefined for the gateway's own data. */
  readonly mountPoint: Path | undefined;
  readonly path: Path;
}

/** Splits steps, in any written form, into those before the mount step, if there is one, and those after it. */
export function splitAtMount<Item>(
  steps: readonly Item[],
  isMountStep: (step: Item) => boolean,
): { readonly toMount: Item[] | undefined; readonly rest: Item[] } {
  const mountAt = steps.findIndex(isMountStep);
  return { toMount: mountAt < 0 ? undefined : steps.slice(0, mountAt), rest: steps.slice(mountAt + 1) };
}

/** The path of a node in one of our own modules, with no keys. */
export function pathTo(schema: Schema, ...names: string[]): Path {
  return names.map((_, index) => ({ node: descendant(schema.root, ...names.slice(0, index + 1)) }));
}

/** The path of one entry of `list`, whose only key must be a string. */
export function entryPath(list: Path, name: string): Path {
  return [...list.slice(0, -1), { node: list.at(-1)?.node as SchemaNode, keys: [{ text: name, type: TEXT }] }];
}

/** The leaves whose values tell the entries of `node` apart: a list's keys, or a leaf-list itself. */
export function keyLeavesOf(node: SchemaNode): readonly LeafNode[] {
  return isLeaf(node) && node.kind === 'leaf-list' ? [node] : node.keys;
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

/** The path of the list that an entry is in. */
export function wholeListOf(path: Path): Path {
  return path.map((step, index) => (index === path.length - 1 ? { node: step.node } : step));
}

export function isWholeList(path: Path): boolean {
  const last = path.at(-1);
  return last !== undefined && last.keys === undefined && isMultiple(last.node);
}

/** How the names and keys of a path are written in a URL. */
export interface UrlSpelling {
  name(node: SchemaNode): string;
  key(text: string, leaf: SchemaNode): string;
}

const RFC_8040: UrlSpelling = { name: memberName, key: encodeKey };

/** The same spelling, with a mask in place of each key that is a secret. */
export function maskingKeys({ name, key }: UrlSpelling): UrlSpelling {
  return { name, key: (text, leaf) => (leaf.secret ? MASK : key(text, leaf)) };
}

/** The segments of a path in a URL (RFC 8040 §3.5.3). */
export function encodeSegments({ mountPoint, path }: MountedPath, spelling = RFC_8040, textOf = shownText): string[] {
  const encode = ({ node, keys }: PathStep): string => {
    const values = keys?.map((key, index) => spelling.key(textOf(key), node.keys[index] ?? node));
    return values?.length ? `${spelling.name(node)}=${values.join(',')}` : spelling.name(node);
  };
  return mountPoint ? [...mountPoint.map(encode), MOUNT_STEP, ...path.map(encode)] : path.map(encode);
}

/** A path as in a URL, without a leading slash. Its keys are canonical, so the text can stand for the path. */
export function encodePath(path: Path): string {
  return encodeSegments({ mountPoint: undefined, path }, RFC_8040, ({ text }) => text).join('/');
}

/** A path for a message or a log: as in a URL, but with secret keys masked. */
export function formatPath(path: Path): string {
  return encodeSegments({ mountPoint: undefined, path }, maskingKeys(RFC_8040)).join('/');
}

function encodeKey(text: string): string {
  return encodeURIComponent(text).replace(/['()*!]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
