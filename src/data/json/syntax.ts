import { type Interruptible, oneStep, runAtOnce, shouldYield } from '../../runtime/interruptible.ts';
import { isData, isMultiple, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { mergeAnnotations } from '../annotations.ts';
import type { Encoding } from '../encoding.ts';
import { errorAt } from '../errors.ts';
import { type BodySyntax, decodingBody } from '../patch/body.ts';
import { childByName, unknownElement } from '../path/names.ts';
import type { Path } from '../path/path.ts';
import { scopeOf } from '../prefixes.ts';
import type { DataNode } from '../tree/tree.ts';
import { parseValue } from '../value-parser.ts';
import type { XmlElement } from '../xml/element.ts';
import { embed, embedsDeviceData } from '../xml/embedded.ts';
import { AnyFromJson } from './any.ts';
import { Annotated, dataMembers, type JsonItem, jsonOf, parseMetadata, withSiblingMetadata } from './metadata.ts';
import { formattingJson, JsonNumber, type JsonValue, toJsonValue } from './parser.ts';
import { tokenOf } from './values.ts';

/** Data in JSON (RFC 7951), as users write it. */
export function jsonSyntax(schema: Schema): BodySyntax<JsonItem> {
  return {
    *members(written, node, path) {
      const item = jsonOf(written);
      if (item === '' || (Array.isArray(item) && item.length === 0)) return [];
      const object = unwrapped(item);
      if (!(object instanceof Map)) throw errorAt(path, 'malformed-message', `takes an object, not ${kindOf(item)}`);
      const members: [SchemaNode, JsonItem][] = [];
      for (const [name, value] of dataMembers(object, path)) {
        const member = childByName(node, name);
        if (!member || !isData(member)) throw unknownElement(path, node, name, schema);
        for (const instance of withSiblingMetadata(object, name, instancesIn(member, value), path)) {
          members.push([member, instance]);
          if (shouldYield()) yield;
        }
      }
      return members;
    },
    value(written, leaf, path) {
      const item = jsonOf(written);
      const token = tokenOf(
        item,
        leaf.scalars.some(({ kind }) => kind === 'integer' || kind === 'decimal64'),
      );
      const scope = written instanceof Annotated ? scopeOf(parseMetadata(written.metadata, schema, path)) : undefined;
      if (token) return parseValue(leaf, token.text, { schema, scope }, path, token.form);
      const isNothing = item === null || (item instanceof Map ? item.size === 0 : isNullArray(item));
      const empty = leaf.scalars.find(({ kind }) => kind === 'empty');
      if (isNothing && empty) return { text: '', type: empty };
      throw errorAt(path, 'invalid-value', `takes a value of type ${leaf.typeName}, not ${kindOf(item)}`);
    },
    any: (item, node, path) =>
      embedsDeviceData(node)
        ? embedding(item, node)
        : new AnyFromJson(schema, path).element(node.name, node.module.namespace, item, () => node),
    annotations(written, path) {
      const object = unwrapped(jsonOf(written));
      const own = object instanceof Map ? parseMetadata(object.get('@'), schema, path) : undefined;
      return written instanceof Annotated ? mergeAnnotations(parseMetadata(written.metadata, schema, path), own) : own;
    },
  };
}

function* embedding(item: JsonItem, node: SchemaNode): Interruptible<XmlElement> {
  return embed(node, { encoding: 'json', text: yield* formattingJson(jsonOf(item)) });
}

/** The instances in a member's value. A single entry of a list may be written without the brackets. */
export function instancesIn(node: SchemaNode, value: JsonValue): JsonValue[] {
  return isMultiple(node) && Array.isArray(value) ? value : [value];
}

export function dataOf(schema: Schema, node: SchemaNode, plain: object, encoding?: Encoding): DataNode {
  return runAtOnce(decodingPlain(schema, node, plain, encoding));
}

/**
 * A tree from data that the gateway makes itself, given as a plain object in the shape of its JSON. With `encoding`,
 * the value of each anydata node is text in that encoding.
 */
export function decodingPlain(
  schema: Schema,
  node: SchemaNode,
  plain: object,
  encoding?: Encoding,
): Interruptible<DataNode> {
  const syntax = jsonSyntax(schema);
  if (encoding) syntax.any = (text, member) => oneStep(() => embed(member, { encoding, text: text as string }));
  return decodingBody(syntax, toJsonValue(plain), [] as Path, { node });
}

/** People put brackets around a container, as if it were a list. */
function unwrapped(item: JsonValue): JsonValue | undefined {
  return Array.isArray(item) && item.length === 1 ? item[0] : item;
}

function isNullArray(item: JsonValue): boolean {
  return Array.isArray(item) && item.length <= 1 && item.every((entry) => entry === null);
}

function kindOf(item: JsonValue): string {
  if (item === null) return 'null';
  if (Array.isArray(item)) return 'an array';
  return item instanceof Map ? 'an object' : item instanceof JsonNumber ? 'a number' : `a ${typeof item}`;
}
