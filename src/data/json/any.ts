import { quote } from '../../runtime/suggest.ts';
import { splitPrefix } from '../../yang/library.ts';
import type { Schema, SchemaNode } from '../../yang/schema.ts';
import { mergeAnnotations } from '../annotations.ts';
import { errorAt } from '../errors.ts';
import type { Path } from '../path/path.ts';
import { readValue } from '../value-parser.ts';
import { annotationsOfTag, tagPartsOf } from '../xml/attributes.ts';
import { childElements, elementOf, ownText, type XmlElement } from '../xml/element.ts';
import {
  Annotated,
  dataMembers,
  formatMetadata,
  type JsonItem,
  jsonOf,
  parseMetadata,
  withSiblingMetadata,
} from './metadata.ts';
import { JsonNumber, type JsonObject } from './parser.ts';

/**
 * The content of anydata or anyxml as JSON. With no model to type them, values are strings, and an element is an
 * array only where it repeats.
 */
export function anyToJson(element: XmlElement, schema?: Schema, kind?: SchemaNode['kind']): string {
  const text = ownText(element);
  const isObject = childElements(element).length > 0 || (kind === 'anydata' && text.trim() === '');
  if (!isObject) return JSON.stringify(text);
  const metadata = kind === 'anyxml' ? undefined : metadataOfElement(element, schema);
  return `{${[metadata && `"@":${metadata}`, anyMembersToJson(element, schema)].filter(Boolean)}}`;
}

/** The element's attributes as a metadata object; undefined if it has none. */
export function metadataOfElement(element: XmlElement, schema: Schema | undefined): string | undefined {
  if (element.attributes.length === 0) return undefined;
  const annotations = annotationsOfTag(element, schema, (leaf, text) =>
    readValue(leaf, text, { schema: schema as Schema, scope: element.scope }),
  );
  return annotations && formatMetadata(annotations, schema);
}

/** An element's children as the members of an object. With `isTop`, an empty one is a notification, and so an object. */
export function anyMembersToJson(element: XmlElement, schema?: Schema, isTop = false): string {
  const members = new Map<string, XmlElement[]>();
  for (const member of childElements(element)) {
    const module = member.namespace === element.namespace ? undefined : schema?.namespaces.get(member.namespace);
    const name = module ? `${module.name}:${member.name}` : member.name;
    if (!members.get(name)?.push(member)) members.set(name, [member]);
  }
  const pair = (name: string, values: readonly string[]): string =>
    `${JSON.stringify(name)}:${values.length > 1 ? `[${values}]` : values}`;
  const pairs = [...members].flatMap(([name, instances]) => {
    const values = instances.map((member) => anyToJson(member, schema, isTop ? 'anydata' : undefined));
    // An object holds its own metadata.
    const metadata = instances.map((member, index) =>
      values[index]?.startsWith('{') ? 'null' : (metadataOfElement(member, schema) ?? 'null'),
    );
    return [pair(name, values), ...(metadata.some((text) => text !== 'null') ? [pair(`@${name}`, metadata)] : [])];
  });
  return pairs.join(',');
}

export function anyFromJson(item: JsonItem, node: SchemaNode, schema: Schema, path: Path): XmlElement {
  const convert = (name: string, namespace: string, written: JsonItem): XmlElement => {
    const value = jsonOf(written);
    if (Array.isArray(value))
      throw errorAt(path, 'malformed-message', `"${name}" has an array where XML can have none`);
    const annotations = mergeAnnotations(
      written instanceof Annotated ? parseMetadata(written.metadata, schema, path) : undefined,
      value instanceof Map ? parseMetadata(value.get('@'), schema, path) : undefined,
    );
    const text = value instanceof JsonNumber ? value.text : String(value);
    const content = value instanceof Map ? convertMembers(value, namespace) : value === null ? [] : [text];
    return { ...elementOf(name, namespace, content), ...tagPartsOf(annotations, schema) };
  };
  const convertMembers = (object: JsonObject, namespace: string): XmlElement[] =>
    dataMembers(object, path).flatMap(([reference, member]) => {
      const [prefix, local] = splitPrefix(reference);
      const inner = prefix === undefined ? namespace : schema.modules.get(prefix)?.namespace;
      if (inner === undefined) throw errorAt(path, 'unknown-element', `there is no module ${quote(prefix ?? '')}`);
      if (!/^[A-Za-z_][\w.-]*$/.test(local))
        throw errorAt(path, 'malformed-message', `${quote(reference)} is not a name`);
      const instances = withSiblingMetadata(object, reference, Array.isArray(member) ? member : [member], path);
      return instances.map((entry) => convert(local, inner, entry));
    });
  return convert(node.name, node.module.namespace, item);
}
