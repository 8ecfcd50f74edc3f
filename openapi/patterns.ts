import type { Pattern } from '../src/yang/pattern.ts';
import { type CharacterSet, type PatternExpression, parseExpression } from '../src/yang/regex/syntax.ts';

const ASCII = Array.from({ length: 0x80 }, (_, code) => code);
const SIGNS: Readonly<Record<string, string>> = { '0 1': '?', '0 Infinity': '*', '1 Infinity': '+' };
const CONTROLS: Readonly<Record<number, string>> = { 9: '\\t', 10: '\\n', 13: '\\r' };

/**
 * Translates a pattern into the syntax that ECMA-262, with or without its `u` flag, shares with most engines. The
 * result is exact on ASCII. Beyond ASCII it errs towards allowing a value, since that syntax has no Unicode categories.
 */
export function portablePattern({ source, inverted, fault }: Pattern): string | undefined {
  return fault === undefined ? `^${spell(parseExpression(source), !inverted)}$` : undefined;
}

export function escapeLiteral(text: string): string {
  return text.replace(/[$()*+./?[\\\]^{|}]/g, '\\$&');
}

function spell(expression: PatternExpression, isGenerous: boolean): string {
  if (expression.kind === 'set') return spellSet(expression, isGenerous);
  if (expression.kind !== 'repeat') {
    const parts = expression.parts.map((part) => spell(part, isGenerous));
    return expression.kind === 'choice' ? `(?:${parts.join('|')})` : parts.join('');
  }
  const { body, min, max } = expression;
  const inner = spell(body, isGenerous);
  const sign = SIGNS[`${min} ${max}`];
  const count = sign ?? (min === max ? `{${min}}` : `{${min},${max === Infinity ? '' : max}}`);
  return (body.kind === 'set' || body.kind === 'choice' ? inner : `(?:${inner})`) + count;
}

function spellSet({ has, isWide }: CharacterSet, isGenerous: boolean): string {
  const isOpen = isWide && isGenerous;
  const codes = ASCII.filter((code) => has(code) !== isOpen);
  if (codes.length === 0) return isOpen ? '[\\s\\S]' : '[^\\s\\S]';
  const [only = 0] = codes;
  if (codes.length === 1 && !isOpen) return control(only) ?? escapeLiteral(String.fromCharCode(only));
  return `[${isOpen ? '^' : ''}${spellRuns(codes)}]`;
}

function spellRuns(codes: readonly number[]): string {
  const member = (code: number): string => control(code) ?? String.fromCharCode(code).replace(/[-[\\\]^]/, '\\$&');
  return codes
    .map((code, at) => {
      const isInside = (index: number): boolean => (codes[index + 1] ?? 0) - (codes[index - 1] ?? 0x80) === 2;
      if (!isInside(at)) return member(code);
      return isInside(at - 1) ? '' : '-';
    })
    .join('');
}

function control(code: number): string | undefined {
  return code < 0x20 || code === 0x7f ? (CONTROLS[code] ?? `\\x${code.toString(16).padStart(2, '0')}`) : undefined;
}
