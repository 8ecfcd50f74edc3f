import { inRanges } from '../src/yang/ranges.ts';
import { type CharacterSet, type PatternExpression, parseExpression } from '../src/yang/regex/syntax.ts';
import type { ScalarType } from '../src/yang/schema.ts';

export type StringType = ScalarType & { readonly kind: 'string' };

/** Tried first, since they read better than what a pattern generates. The addresses are reserved for documentation. */
const FAMILIAR = [
  'example',
  '192.0.2.1',
  '192.0.2.0/24',
  '02:00:00:00:00:01',
  '00:00:02:00:00:00:00:01',
  '2001:db8::1',
  '2001:db8::/32',
  '2026-01-31T12:00:00Z',
];
const ATTEMPTS = 200;
export const MAX_SAMPLE_LENGTH = 4096;
/** Bounds the work on one type, whatever its patterns say. */
const MAX_STEPS = 30_000;

const codesOf = (text: string): number[] => [...text].map((character) => character.codePointAt(0) ?? 0);
const PREFERRED = [
  codesOf('abcdefghijklmnopqrstuvwxyz'),
  codesOf('1234567890'),
  Array.from({ length: 0x5e }, (_, index) => 0x21 + index),
  codesOf(' \t\n\r'),
];

export function fitsString({ lengths, patterns }: StringType, text: string): boolean {
  return inRanges(BigInt([...text].length), lengths) && patterns.every((pattern) => pattern.allows(text));
}

/** Texts that a string type allows, the most readable first. There may be none. */
export function* sampleTexts(type: StringType): Iterable<string> {
  const { patterns, lengths } = type;
  const sources = patterns.filter(({ inverted, fault }) => !inverted && !fault).map(({ source }) => source);
  yield* FAMILIAR.slice(0, sources.length > 0 ? undefined : 1).filter((text) => fitsString(type, text));
  const expressions = (sources.length > 0 ? sources : ['[a-zA-Z0-9]*']).map(parseExpression);
  const shortest = Math.max(1, Number(lengths[0]?.min ?? 0));
  const generator = new TextGenerator();
  for (let attempt = 0; attempt < ATTEMPTS && generator.steps < MAX_STEPS; attempt++) {
    const text = generator.generate(expressions[attempt % expressions.length] as PatternExpression, attempt, shortest);
    if (text.length <= MAX_SAMPLE_LENGTH && fitsString(type, text)) yield text;
  }
  if (fitsString(type, '')) yield '';
}

/** Makes texts that match an expression: the plainest first, then others in a repeatable order. */
class TextGenerator {
  steps = 0;
  private state = 0;
  private text = '';
  private shortest = 0;
  private readonly members = new Map<CharacterSet, number[]>();

  generate(expression: PatternExpression, attempt: number, shortest: number): string {
    this.state = attempt;
    this.text = '';
    // The length that repetitions aim for varies, since what follows them adds to the length too.
    this.shortest = shortest - (attempt % 2) * this.below(shortest);
    this.add(expression);
    return this.text;
  }

  private add(expression: PatternExpression): void {
    if (++this.steps > MAX_STEPS) return;
    if (expression.kind === 'set') {
      const codes = this.membersOf(expression);
      this.text += String.fromCodePoint(codes[this.below(codes.length)] ?? 0x61);
    } else if (expression.kind === 'repeat') {
      const { body, min, max } = expression;
      const wanted = min + this.below(2);
      for (let count = 0; count < max && this.steps < MAX_STEPS; count++) {
        if (count >= wanted && (this.text.length >= this.shortest || count > this.shortest)) break;
        this.add(body);
      }
    } else {
      const { kind, parts } = expression;
      for (const part of kind === 'choice' ? [parts[this.below(parts.length)] as PatternExpression] : parts)
        this.add(part);
    }
  }

  private membersOf(set: CharacterSet): number[] {
    let codes = this.members.get(set);
    if (!codes) {
      const groups = PREFERRED.map((group) => group.filter(set.has)).filter(({ length }) => length > 0);
      codes = groups.length > 0 ? groups.slice(0, 2).flat() : this.beyondAscii(set);
      this.members.set(set, codes);
    }
    return codes;
  }

  private beyondAscii({ has, cost }: CharacterSet): number[] {
    for (let code = 0xa1; code < 0xd800 && this.steps < MAX_STEPS; code++) {
      if (code % 16 === 0) this.steps += cost;
      if (has(code)) return [code];
    }
    return [];
  }

  /** A pseudo-random number below `bound`, which is always 0 in the first attempt. */
  private below(bound: number): number {
    if (this.state === 0) return 0;
    this.state = (this.state * 48_271) % 0x7fffffff;
    return (this.state >> 4) % bound;
  }
}
