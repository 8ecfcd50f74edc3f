import { quote } from '../../runtime/suggest.ts';
import { splitPrefix } from '../../yang/library.ts';
import { isLeaf, isOperation, type LeafNode, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { absentAt, errorAt, rpcError } from '../errors.ts';
import { parseValue } from '../value-parser.ts';
import { childByName, describeUnknown } from './names.ts';
import { encodePath, isWholeList, type Path, type PathStep } from './path.ts';

/** The root of RFC 8040's URLs, which `host-meta` points to. */
export const STANDARD_ROOT = '/restconf';

/** How the dialects of RESTCONF differ in their paths. */
export interface PathRules {
  /** Keys follow their list as segments of their own, and not after "=". */
  readonly keysAreSegments: boolean;
  /** The error tag for a path that lacks one of a list's keys. With `absent`, the path is treated as missing data. */
  readonly missingKey: 'missing-attribute' | 'absent';
}

export const API_IDENTIFIER: RegExp = /^(?:[A-Za-z_][\w.-]*:)?[A-Za-z_][\w.-]*$/;

export function percentDecode(text: string): string {
  try {
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    throw rpcError(
      'protocol',
      'malformed-message',
      `${quote(text)} in the URL is not percent-encoded UTF-8; a "%" is written %25`,
    );
  }
}

/** A path's segments, still encoded: it is split before it is decoded, so that keys can hold "/" and ",". */
export function splitPath(rawPath: string): string[] {
  const trimmed = rawPath.slice(Number(rawPath.startsWith('/')), rawPath.length - Number(rawPath.endsWith('/')));
  return trimmed === '' ? [] : trimmed.split('/');
}

export function isMountSegment(segment: string): boolean {
  return /^yang-ext(?::|%3[Aa])mount$/.test(segment);
}

/** Whether a URL reaches its mount with keys as segments: `topology/topology-netconf/node/ID`. */
export function hasKeySegments(segments: readonly string[]): boolean {
  const mountAt = segments.findIndex(isMountSegment);
  return mountAt > 1 && segments[mountAt - 2] === 'node';
}

/** The `api-path` of RFC 8040 §3.5.3, below `base`. Only its last list may come without keys. */
export function parsePath(schema: Schema, base: Path, segments: readonly string[], rules: PathRules): Path {
  const path = [...base];
  for (let at = 0; at < segments.length; at++) {
    checkKeyed(path);
    const segment = segments[at] as string;
    const equals = segment.indexOf('=');
    const node = resolveName(schema, path, percentDecode(equals < 0 ? segment : segment.slice(0, equals)));
    const following =
      rules.keysAreSegments && equals < 0 ? segments.slice(at + 1, at + 1 + keyLeavesOf(node).length) : [];
    at += following.length;
    const keys = equals < 0 ? following : segment.slice(equals + 1).split(',');
    path.push(keys.length === 0 ? { node } : keyedStep(schema, path, node, keys, rules));
  }
  return path;
}

function resolveName(schema: Schema, path: Path, name: string): SchemaNode {
  const last = path.at(-1);
  const parent = last?.node ?? schema.root;
  const node = isOperation(parent) ? undefined : childByName(parent, name);
  if (node && node.kind !== 'notification') return node;
  const slash = 'a "/" in a key must be written %2F';
  if (!API_IDENTIFIER.test(name)) {
    throw errorAt(
      path,
      'malformed-message',
      `${quote(name)} is not the name of a node${last?.keys ? `; ${slash}` : ''}`,
    );
  }
  const [prefix] = splitPrefix(name);
  const problem =
    node || isOperation(parent) ? `${quote(name)} is not a resource` : describeUnknown(parent, name, schema);
  if (prefix !== undefined && !schema.modules.get(prefix)?.implemented) throw errorAt(path, 'unknown-element', problem);
  throw absentAt(path, last?.keys ? `${problem} (${slash})` : problem);
}

export function keyLeavesOf(node: SchemaNode): readonly LeafNode[] {
  return isLeaf(node) && node.kind === 'leaf-list' ? [node] : node.keys;
}

function keyedStep(
  schema: Schema,
  parent: Path,
  node: SchemaNode,
  written: readonly string[],
  rules: PathRules,
): PathStep {
  const leaves = keyLeavesOf(node);
  const here = [...parent, { node }];
  if (leaves.length === 0) throw errorAt(here, 'unknown-attribute', `this ${node.kind} has no keys`);
  if (written.length < leaves.length) {
    throw rules.missingKey === 'absent'
      ? absentAt(here, `needs the keys ${leaves.map(({ name }) => name).join('/')}`)
      : missingKeys(here);
  }
  if (written.length > leaves.length) {
    const problem = `takes ${describeKeys(node)}, not ${written.length} values; a "," in a key must be written %2C`;
    throw errorAt(here, 'unknown-attribute', problem);
  }
  return {
    node,
    keys: leaves.map((leaf, index) => parseValue(leaf, percentDecode(written[index] as string), { schema }, here)),
  };
}

/** Refuses a path that names a whole list, where one entry is needed. */
export function checkKeyed(path: Path): void {
  if (isWholeList(path)) throw missingKeys(path);
}

function missingKeys(path: Path): Error {
  const node = path.at(-1)?.node as SchemaNode;
  const problem =
    keyLeavesOf(node).length > 0
      ? `name one entry, as ${describeKeys(node)}`
      : 'has no keys, so its entries cannot be named';
  return errorAt(path, 'missing-attribute', problem);
}

function describeKeys(node: SchemaNode): string {
  return `${node.name}=${keyLeavesOf(node).map(({ name }) => `<${name}>`)}`;
}

/** The path of a resource, from a URL's root. */
export function formatTarget(mountPoint: Path | undefined, path: Path, rules?: PathRules): string {
  // Inside a key, "=" and "," are percent-encoded. An empty key makes no segment, so it keeps the other form.
  const asSegments = (step: string): string => (/[=,](,|$)/.test(step) ? step : step.replace(/[=,]/g, '/'));
  const spell = (part: Path): string =>
    rules?.keysAreSegments ? encodePath(part).replace(/[^/]+/g, asSegments) : encodePath(part);
  return `${mountPoint ? `/${spell(mountPoint)}/yang-ext:mount` : ''}/${spell(path)}`;
}
