import { printParseErrorCode, visit } from 'jsonc-parser';
import { quote } from '../../runtime/suggest.ts';
import { describeOffset } from '../../runtime/text.ts';
import { rpcError } from '../errors.ts';
import { MAX_BODY_ITEMS, MAX_NESTING } from '../xml/scanner.ts';

/** A number as it was written: `JSON.parse` would round it to a double. */
export class JsonNumber {
  constructor(readonly text: string) {}
}

export type JsonObject = Map<string, JsonValue>;
export type JsonValue = string | boolean | null | JsonNumber | JsonValue[] | JsonObject;

export function tooMany(what: string): Error {
  return rpcError(
    'protocol',
    'too-big',
    `the body has more than the limit of ${MAX_BODY_ITEMS} ${what}; send it in parts`,
  );
}

/** Parses strict JSON. A member given twice is refused, since one of the two would be lost. */
export function parseJson(text: string): JsonValue {
  const top: JsonValue[] = [];
  const open: (JsonObject | JsonValue[])[] = [];
  let name = '';
  let count = 0;
  const fail = (offset: number, problem: string, tag = 'malformed-message'): never => {
    throw rpcError('protocol', tag, `malformed JSON at ${describeOffset(text, offset)}: ${problem}`);
  };
  const add = (value: JsonValue): void => {
    if (++count > MAX_BODY_ITEMS) throw tooMany('values');
    const parent = open.at(-1) ?? top;
    if (parent instanceof Map) parent.set(name, value);
    else parent.push(value);
  };
  const begin = (value: JsonObject | JsonValue[], offset: number): void => {
    add(value);
    if (open.push(value) > MAX_NESTING) fail(offset, `values nest deeper than ${MAX_NESTING} levels`);
  };
  visit(
    text,
    {
      onObjectBegin: (offset) => begin(new Map(), offset),
      onArrayBegin: (offset) => begin([], offset),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onObjectProperty(property, offset) {
        if ((open.at(-1) as JsonObject).has(property)) fail(offset, `the member ${quote(property)} is given twice`);
        name = property;
      },
      onLiteralValue(value: unknown, offset, length) {
        add(typeof value === 'number' ? new JsonNumber(text.slice(offset, offset + length)) : (value as JsonValue));
      },
      onError(code, offset) {
        const problem = printParseErrorCode(code).replace(/(?<=.)[A-Z]/g, ' $&');
        fail(offset, problem.toLowerCase());
      },
    },
    { disallowComments: true },
  );
  return top[0] as JsonValue;
}

/** Turns a plain object into what `parseJson` would give for it. Members that are undefined are left out. */
export function toJsonValue(plain: unknown): JsonValue {
  if (typeof plain === 'number' || typeof plain === 'bigint') return new JsonNumber(String(plain));
  if (Array.isArray(plain)) return plain.map(toJsonValue);
  if (typeof plain !== 'object' || plain === null) return plain as JsonValue;
  return new Map(
    Object.entries(plain).flatMap(([name, value]) => (value === undefined ? [] : [[name, toJsonValue(value)]])),
  );
}

export function formatJson(value: JsonValue): string {
  if (value instanceof JsonNumber) return value.text;
  if (Array.isArray(value)) return `[${value.map(formatJson)}]`;
  if (!(value instanceof Map)) return JSON.stringify(value);
  return `{${[...value].map(([name, member]) => `${JSON.stringify(name)}:${formatJson(member)}`)}}`;
}
