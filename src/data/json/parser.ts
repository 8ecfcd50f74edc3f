import { createScanner, type JSONScanner } from 'jsonc-parser';
import { type Interruptible, runAtOnce, sequence, shouldYield } from '../../runtime/interruptible.ts';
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

export function parseJson(text: string): JsonValue {
  return runAtOnce(parsingJson(text));
}

/** Parses JSON, which is strict except that a string may hold a raw line break or tab. A member given twice is refused, since one of the two would be lost. */
export function parsingJson(text: string, maxItems = MAX_BODY_ITEMS): Interruptible<JsonValue> {
  return new JsonParser(text, maxItems).document();
}

/** jsonc-parser's `SyntaxKind`, which is a const enum and so cannot be imported. */
const TOKEN = {
  openBrace: 1,
  closeBrace: 2,
  openBracket: 3,
  closeBracket: 4,
  comma: 5,
  colon: 6,
  null: 7,
  true: 8,
  false: 9,
  string: 10,
  number: 11,
  lineComment: 12,
  blockComment: 13,
  lineBreak: 14,
  space: 15,
  unknown: 16,
  end: 17,
} as const;

/** By jsonc-parser's `ScanError`. */
const SCAN_PROBLEMS: Readonly<Record<number, string>> = {
  2: 'unexpected end of string',
  3: 'unexpected end of number',
  4: 'invalid unicode',
  5: 'invalid escape character',
  6: 'invalid character',
};

const BLANKS = /[ \t\r\n]*/y;

const AFTER_STRING = /\s*(?:[,:\]}]|$)/y;

class JsonParser {
  private readonly scanner: JSONScanner;
  private token = 0;
  private count = 0;
  /** The current token, if it is a string that the scanner could not read. */
  private rawString: { readonly value: string; readonly offset: number } | undefined;

  constructor(
    private readonly text: string,
    private readonly maxItems: number,
  ) {
    this.scanner = createScanner(text);
  }

  *document(): Interruptible<JsonValue> {
    this.advance();
    const value = this.isAtCollection ? yield* this.collection(1) : this.scalar();
    if (this.token !== TOKEN.end) this.fail('end of file expected');
    return value;
  }

  private get isAtCollection(): boolean {
    return this.token === TOKEN.openBrace || this.token === TOKEN.openBracket;
  }

  private get tokenValue(): string {
    return this.rawString?.value ?? this.scanner.getTokenValue();
  }

  private *collection(depth: number): Interruptible<JsonValue> {
    this.countValue();
    if (depth > MAX_NESTING) this.fail(`values nest deeper than ${MAX_NESTING} levels`);
    const isObject = this.token === TOKEN.openBrace;
    const members: JsonObject | JsonValue[] = isObject ? new Map() : [];
    this.advance();
    for (let isFirst = true; !this.skip(isObject ? TOKEN.closeBrace : TOKEN.closeBracket); isFirst = false) {
      if (this.token === TOKEN.end) this.fail(`close ${isObject ? 'brace' : 'bracket'} expected`);
      if (!isFirst && !this.skip(TOKEN.comma)) this.fail('comma expected');
      const name = members instanceof Map ? this.memberName(members) : '';
      const value = this.isAtCollection ? yield* this.collection(depth + 1) : this.scalar();
      if (members instanceof Map) members.set(name, value);
      else members.push(value);
      if (shouldYield()) yield;
    }
    return members;
  }

  private memberName(object: JsonObject): string {
    if (this.token !== TOKEN.string) this.fail('property name expected');
    const name = this.tokenValue;
    if (object.has(name)) this.fail(`the member ${quote(name)} is given twice`);
    this.advance();
    if (!this.skip(TOKEN.colon)) this.fail('colon expected');
    return name;
  }

  private scalar(): JsonValue {
    const text = this.tokenValue;
    this.countValue();
    if (this.skip(TOKEN.string)) return text;
    if (this.skip(TOKEN.number)) return new JsonNumber(text);
    if (this.skip(TOKEN.true)) return true;
    if (this.skip(TOKEN.false)) return false;
    return this.skip(TOKEN.null) ? null : this.fail('value expected');
  }

  private countValue(): void {
    if (++this.count > this.maxItems) throw tooMany('values');
  }

  private skip(token: number): boolean {
    if (this.token !== token) return false;
    this.advance();
    return true;
  }

  private advance(): void {
    this.rawString = undefined;
    this.token = this.scanner.scan();
    if (this.token === TOKEN.space || this.token === TOKEN.lineBreak) {
      // The scanner would make a token of each line break, and a body may have millions in a row.
      BLANKS.lastIndex = this.scanner.getPosition();
      BLANKS.test(this.text);
      this.scanner.setPosition(BLANKS.lastIndex);
      this.token = this.scanner.scan();
    }
    const problem = SCAN_PROBLEMS[this.scanner.getTokenError()];
    if (problem && !(this.token === TOKEN.string && this.rescanString())) this.fail(problem);
    if (this.token === TOKEN.lineComment || this.token === TOKEN.blockComment) this.fail('invalid comment token');
    if (this.token === TOKEN.unknown) this.fail('invalid symbol');
  }

  /** Scripts paste PEM keys into JSON with their line breaks. Gives false if the string has any other fault. */
  private rescanString(): boolean {
    const { text } = this;
    const offset = this.scanner.getTokenOffset();
    let end = offset + 1;
    for (; end < text.length && text[end] !== '"'; end++)
      if (text[end] === '\\' && text.charCodeAt(++end) < 32) return false;
    // A string that lacks its closing quote runs into the next one, and should be reported where it starts.
    AFTER_STRING.lastIndex = ++end;
    if (!AFTER_STRING.test(text)) return false;
    const escaped = text.slice(offset, end).replaceAll('\n', '\\n').replaceAll('\r', '\\r').replaceAll('\t', '\\t');
    try {
      this.rawString = { value: JSON.parse(escaped), offset };
    } catch {
      return false;
    }
    this.scanner.setPosition(end);
    return true;
  }

  private fail(problem: string): never {
    const place = describeOffset(this.text, this.rawString?.offset ?? this.scanner.getTokenOffset());
    throw rpcError('protocol', 'malformed-message', `malformed JSON at ${place}: ${problem}`);
  }
}

/** Turns a plain object into what `parseJson` would give for it. Members that are undefined are left out. */
export function toJsonValue(plain: unknown): JsonValue {
  if (typeof plain === 'number' || typeof plain === 'bigint') return new JsonNumber(String(plain));
  if (Array.isArray(plain)) return plain.map(toJsonValue);
  if (typeof plain !== 'object' || plain === null) return plain as JsonValue;
  const object: JsonObject = new Map();
  for (const [name, value] of Object.entries(plain)) if (value !== undefined) object.set(name, toJsonValue(value));
  return object;
}

export function* formattingJson(value: JsonValue): Interruptible<string> {
  if (value instanceof JsonNumber) return value.text;
  if (Array.isArray(value)) return `[${yield* sequence(value, formattingJson)}]`;
  return value instanceof Map ? `{${yield* sequence(value, formattingMember)}}` : JSON.stringify(value);
}

function* formattingMember([name, value]: [string, JsonValue]): Interruptible<string> {
  return `${JSON.stringify(name)}:${yield* formattingJson(value)}`;
}
