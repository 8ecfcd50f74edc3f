import { quote } from '../../runtime/suggest.ts';
import { splitPrefix } from '../../yang/library.ts';
import type { Schema, SchemaNode } from '../../yang/schema.ts';
import { errorAt } from '../errors.ts';
import type { Path } from '../path/path.ts';
import { childElements, elementOf, ownText, type XmlElement } from '../xml/element.ts';
import { JsonNumber, type JsonValue } from './parser.ts';

/**
 * The content of anydata or anyxml as JSON. With no model to type them, values are strings, and an element is an
 * array only where it repeats.
 */
export function anyToJson(element: XmlElement, schema?: Schema): string {
  if (childElements(element).length === 0) return JSON.stringify(ownText(element));
  return `{${anyMembersToJson(element, schema)}}`;
}

/** An element's children as the members of an object. With `isTop`, an empty one is a notification, and so an object. */
export function anyMembersToJson(element: XmlElement, schema?: Schema, isTop = false): string {
  const members = new Map<string, string[]>();
  for (const member of childElements(element)) {
    const module = member.namespace === element.namespace ? undefined : schema?.namespaces.get(member.namespace);
    const name = module ? `${module.name}:${member.name}` : member.name;
    const values = members.get(name) ?? [];
    members.set(name, values);
    const isEmpty = isTop && childElements(member).length === 0 && ownText(member).trim() === '';
    values.push(isEmpty ? '{}' : anyToJson(member, schema));
  }
  const pairs = [...members].map(
    ([name, values]) => `${JSON.stringify(name)}:${values.length > 1 ? `[${values}]` : values}`,
  );
  return pairs.join(',');
}

export function anyFromJson(item: JsonValue, node: SchemaNode, schema: Schema, path: Path): XmlElement {
  const convert = (name: string, namespace: string, value: JsonValue): XmlElement => {
    if (Array.isArray(value))
      throw errorAt(path, 'malformed-message', `"${name}" has an array where XML can have none`);
    if (!(value instanceof Map)) {
      return elementOf(
        name,
        namespace,
        value === null ? [] : [value instanceof JsonNumber ? value.text : String(value)],
      );
    }
    const content = [...value].flatMap(([reference, member]) => {
      const [prefix, local] = splitPrefix(reference);
      const inner = prefix === undefined ? namespace : schema.modules.get(prefix)?.namespace;
      if (inner === undefined) throw errorAt(path, 'unknown-element', `there is no module ${quote(prefix ?? '')}`);
      if (!/^[A-Za-z_][\w.-]*$/.test(local))
        throw errorAt(path, 'malformed-message', `${quote(reference)} is not a name`);
      return (Array.isArray(member) ? member : [member]).map((entry) => convert(local, inner, entry));
    });
    return elementOf(name, namespace, content);
  };
  return convert(node.name, node.module.namespace, item);
}
