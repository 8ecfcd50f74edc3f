import { quote } from '../../runtime/suggest.ts';
import { type Schema, TEXT } from '../../yang/schema.ts';
import { type Annotations, DEFAULT_TAG } from '../annotations.ts';
import { errorAt } from '../errors.ts';
import type { Path } from '../path/path.ts';
import type { Annotation } from '../value.ts';
import { parseValue } from '../value-parser.ts';
import { printable } from '../xml/escape.ts';
import { NETCONF_NAMESPACE, XML_NAMESPACE, XMLNS_NAMESPACE } from '../xml/namespaces.ts';
import { JsonNumber, type JsonObject, type JsonValue } from './parser.ts';
import { jsonValue, tokenOf } from './values.ts';

// The metadata objects of RFC 7952 §5.2. The RFC names only annotations that a module defines. Any other attribute is
// "name" if it has no namespace, "module:name" if a loaded module has its namespace, and else "{namespace}name".

const DEFAULT_MEMBER = 'ietf-netconf-with-defaults:default';
/** Prefixes that have their meaning with no module loaded. */
const FIXED_PREFIXES: ReadonlyMap<string, string> = new Map([
  ['xml', XML_NAMESPACE],
  ['xmlns', XMLNS_NAMESPACE],
  ['ietf-netconf', NETCONF_NAMESPACE],
]);
const MEMBER = /^(?:\{([^}]+)\}|([^:{}]+):)?([\p{L}_][\p{L}\p{N}_.-]*)$/u;

export function formatMetadata(annotations: readonly Annotation[], schema: Schema | undefined): string {
  return `{${annotations.map((entry) => `${JSON.stringify(memberOf(entry, schema))}:${jsonValue(entry.value)}`)}}`;
}

function memberOf(annotation: Annotation, schema: Schema | undefined): string {
  const { name, namespace } = annotation;
  if (annotation === DEFAULT_TAG) return DEFAULT_MEMBER;
  if (namespace === '') return name;
  const prefix =
    schema?.namespaces.get(namespace)?.name ?? [...FIXED_PREFIXES].find(([, uri]) => uri === namespace)?.[0];
  return prefix ? `${prefix}:${name}` : `{${namespace}}${name}`;
}

/** Reads a metadata object that a user wrote for the instance at `path`. */
export function parseMetadata(item: JsonValue | undefined, schema: Schema, path: Path): Annotations {
  if (item === undefined || item === null) return undefined;
  if (!(item instanceof Map)) throw errorAt(path, 'malformed-message', 'its annotations must be an object');
  const annotations = [...item].flatMap(([member, value]) => parseAnnotation(member, value, schema, path) ?? []);
  if (new Set(annotations.map(({ name, namespace }) => `{${namespace}}${name}`)).size < annotations.length)
    throw errorAt(path, 'bad-attribute', 'has one annotation twice');
  return annotations.length > 0 ? annotations : undefined;
}

function parseAnnotation(member: string, item: JsonValue, schema: Schema, path: Path): Annotation | undefined {
  const invalid = (problem: string, tag = 'bad-attribute'): Error =>
    errorAt(path, tag, `the annotation ${quote(member)} ${problem}`);
  const isEmpty = Array.isArray(item) && item.length === 1 && item[0] === null;
  const token = isEmpty ? ({ text: '', form: 'empty' } as const) : tokenOf(item, item instanceof JsonNumber);
  if (!token || printable(token.text) !== token.text)
    throw invalid('must be a number, a boolean or a string with no control character');
  if (member === DEFAULT_MEMBER) {
    if (token.text !== 'true' && token.text !== 'false') throw invalid('must be true or false');
    return token.text === 'true' ? DEFAULT_TAG : undefined;
  }
  const [, uri, prefix, name] = MEMBER.exec(member) ?? [];
  const isReserved =
    (name === 'xmlns' && !uri && !prefix) || (prefix === 'xmlns' && (/^xml/i.test(name ?? '') || !token.text));
  if (!name || isReserved || uri === XMLNS_NAMESPACE) throw invalid('has no valid name');
  const namespace = uri ?? (prefix ? (FIXED_PREFIXES.get(prefix) ?? schema.modules.get(prefix)?.namespace) : '');
  if (namespace === undefined) throw invalid(`names no module; write "{namespace}${name}"`, 'unknown-attribute');
  const definition = schema.namespaces.get(namespace)?.annotations.get(name);
  const value = definition
    ? parseValue(definition, token.text, { schema }, path, token.form)
    : { text: token.text, type: TEXT };
  return { name, namespace, value };
}

/** A leaf, a leaf-list entry or anyxml, with the metadata that stood beside it as "@name". */
export class Annotated {
  constructor(
    readonly value: JsonValue,
    readonly metadata: JsonValue,
  ) {}
}

/** One instance in a JSON body. */
export type JsonItem = JsonValue | Annotated;

export function jsonOf(item: JsonItem): JsonValue {
  return item instanceof Annotated ? item.value : item;
}

/** Pairs the instances of the member `name` with what "@name" has for each. */
export function withSiblingMetadata(object: JsonObject, name: string, instances: JsonValue[], path: Path): JsonItem[] {
  const metadata = object.get(`@${name}`);
  if (metadata === undefined) return instances;
  const each = Array.isArray(metadata) ? metadata : [metadata];
  if (each.length > instances.length || (!Array.isArray(metadata) && instances.length > 1))
    throw errorAt(path, 'malformed-message', `"@${name}" must have an object, or null, for each entry of "${name}"`);
  return instances.map((value, index) => (each[index] ? new Annotated(value, each[index]) : value));
}

/** The members that are data. An "@name" that annotates none of them is refused, since it would be lost. */
export function dataMembers(object: JsonObject, path: Path): [string, JsonValue][] {
  return [...object].filter(([name]) => {
    if (!name.startsWith('@')) return true;
    if (name === '@' || (object.has(name.slice(1)) && !name.startsWith('@@'))) return false;
    throw errorAt(
      path,
      'malformed-message',
      `${quote(name)} annotates a member ${quote(name.slice(1))} that is not there`,
    );
  });
}
