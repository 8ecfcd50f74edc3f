import { isData, isMultiple, type Schema, type SchemaNode } from '../../yang/schema.ts';
import type { Encoding } from '../encoding.ts';
import { errorAt } from '../errors.ts';
import { type BodySyntax, decodeBody } from '../patch/body.ts';
import { childByName, unknownElement } from '../path/names.ts';
import type { Path } from '../path/path.ts';
import type { DataNode } from '../tree/tree.ts';
import type { JsonForm } from '../value.ts';
import { parseValue } from '../value-parser.ts';
import { embed, embedsDeviceData } from '../xml/embedded.ts';
import { anyFromJson } from './any.ts';
import { formatJson, JsonNumber, type JsonValue, toJsonValue } from './parser.ts';

/** Data in JSON (RFC 7951), as users write it. */
export function jsonSyntax(schema: Schema): BodySyntax<JsonValue> {
  return {
    members(item, node, path) {
      if (item === '' || (Array.isArray(item) && item.length === 0)) return [];
      const object = Array.isArray(item) && item.length === 1 ? item[0] : item;
      if (!(object instanceof Map)) throw errorAt(path, 'malformed-message', `takes an object, not ${kindOf(item)}`);
      return [...object].flatMap(([name, value]) => {
        const member = childByName(node, name);
        if (!member || !isData(member)) throw unknownElement(path, node, name, schema);
        return instancesIn(member, value).map((instance) => [member, instance] as const);
      });
    },
    value(item, leaf, path) {
      const token = tokenOf(
        item,
        leaf.scalars.some(({ kind }) => kind === 'integer' || kind === 'decimal64'),
      );
      if (token) return parseValue(leaf, token.text, { schema }, path, token.form);
      const isNothing = item === null || (item instanceof Map ? item.size === 0 : isNullArray(item));
      const empty = leaf.scalars.find(({ kind }) => kind === 'empty');
      if (isNothing && empty) return { text: '', type: empty };
      throw errorAt(path, 'invalid-value', `takes a value of type ${leaf.typeName}, not ${kindOf(item)}`);
    },
    any: (item, node, path) =>
      embedsDeviceData(node)
        ? embed(node, { encoding: 'json', text: formatJson(item) })
        : anyFromJson(item, node, schema, path),
  };
}

/** The instances in a member's value. A single entry of a list may be written without the brackets. */
export function instancesIn(node: SchemaNode, value: JsonValue): JsonValue[] {
  return isMultiple(node) && Array.isArray(value) ? value : [value];
}

/**
 * A tree from data that the gateway makes itself, given as a plain object in the shape of its JSON. With `encoding`,
 * the value of each anydata node is text in that encoding.
 */
export function dataOf(schema: Schema, node: SchemaNode, plain: object, encoding?: Encoding): DataNode {
  const syntax = jsonSyntax(schema);
  if (encoding) syntax.any = (text, member) => embed(member, { encoding, text: text as string });
  return decodeBody(syntax, toJsonValue(plain), [] as Path, { node });
}

function tokenOf(item: JsonValue, isNumeric: boolean): { text: string; form: JsonForm } | undefined {
  if (typeof item === 'string') return { text: item, form: 'string' };
  if (typeof item === 'boolean') return { text: String(item), form: 'boolean' };
  return item instanceof JsonNumber
    ? { text: isNumeric ? withoutExponent(item.text) : item.text, form: 'number' }
    : undefined;
}

/** JSON libraries write 0.00001 as 1e-05, which YANG's numbers cannot be. */
function withoutExponent(number: string): string {
  const [, sign, whole, fraction = '', exponent] = /^(-?)(\d+)(?:\.(\d+))?e([+-]?\d{1,2})$/i.exec(number) ?? [];
  if (whole === undefined) return number;
  const point = whole.length + Number(exponent);
  const digits = '0'.repeat(Math.max(0, 1 - point)) + (whole + fraction).padEnd(point, '0');
  const split = Math.max(1, point);
  return `${sign}${digits.slice(0, split)}${split < digits.length ? '.' : ''}${digits.slice(split)}`;
}

function isNullArray(item: JsonValue): boolean {
  return Array.isArray(item) && item.length <= 1 && item.every((entry) => entry === null);
}

function kindOf(item: JsonValue): string {
  if (item === null) return 'null';
  if (Array.isArray(item)) return 'an array';
  return item instanceof Map ? 'an object' : item instanceof JsonNumber ? 'a number' : `a ${typeof item}`;
}
