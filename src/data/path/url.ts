import { quote } from '../../runtime/suggest.ts';
import { splitPrefix } from '../../yang/library.ts';
import { isOperation, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { absentAt, errorAt, rpcError } from '../errors.ts';
import { parseValue } from '../value-parser.ts';
import type { WrittenStep } from './instance-identifier.ts';
import { childByName, describeUnknown } from './names.ts';
import {
  encodeSegments,
  isWholeList,
  keyLeavesOf,
  type MountedPath,
  type Path,
  type PathStep,
  splitAtMount,
} from './path.ts';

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

/**
 * A path's segments, still percent-encoded. A path is split before it is decoded, so that keys can hold "/" and ",".
 */
export function splitPath(rawPath: string): string[] {
  const trimmed = rawPath.slice(Number(rawPath.startsWith('/')), rawPath.length - Number(rawPath.endsWith('/')));
  return trimmed === '' ? [] : trimmed.split('/');
}

export function isMountSegment(segment: string): boolean {
  return /^yang-ext(?::|%3[Aa])mount$/.test(segment);
}

/** Whether a URL reaches its mount with keys as segments: `topology/topology-netconf/node/ID`. */
export function hasKeySegments(segments: readonly string[]): boolean {
  return splitAtMount(segments, isMountSegment).toMount?.at(-2) === 'node';
}

/** Parses the `api-path` of RFC 8040 §3.5.3, relative to `base`. Only the last list in it may come without keys. */
export function parsePath(schema: Schema, base: Path, segments: readonly string[], rules: PathRules): Path {
  const path = [...base];
  for (let at = 0; at < segments.length; at++) {
    checkKeyed(path);
    const { name, encodedKeys } = parseSegment(segments[at] as string);
    const node = resolveName(schema, path, name);
    const following =
      rules.keysAreSegments && !encodedKeys ? segments.slice(at + 1, at + 1 + keyLeavesOf(node).length) : [];
    at += following.length;
    const keys = encodedKeys ?? following;
    path.push(keys.length === 0 ? { node } : keyedStep(schema, path, node, keys, rules));
  }
  return path;
}

/** The steps of a path in URL form, for `resolveSteps`. No schema is needed, so the path may lead into a device. */
export function parseUrlSteps(rawPath: string): WrittenStep[] {
  return rawPath.split('/').map((segment) => {
    const { name, encodedKeys = [] } = parseSegment(segment);
    return { name, keys: encodedKeys.map((key) => ({ name: undefined, value: percentDecode(key) })) };
  });
}

function parseSegment(segment: string): { readonly name: string; readonly encodedKeys: string[] | undefined } {
  const equals = segment.indexOf('=');
  if (equals < 0) return { name: percentDecode(segment), encodedKeys: undefined };
  return { name: percentDecode(segment.slice(0, equals)), encodedKeys: segment.slice(equals + 1).split(',') };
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

/** The path of a resource below a URL's root, such as `/rests/data`. The root of a device ends with a slash. */
export function formatUrlPath(resource: MountedPath, rules?: PathRules): string {
  // Inside a key, "=" and "," are percent-encoded. An empty key would make no segment, so its step keeps the "=" form.
  const asSegments = (step: string): string => (/[=,](,|$)/.test(step) ? step : step.replace(/[=,]/g, '/'));
  const segments = encodeSegments(resource).map((step) => (rules?.keysAreSegments ? asSegments(step) : step));
  return `/${segments.join('/')}${resource.mountPoint && resource.path.length === 0 ? '/' : ''}`;
}
