import { type Statement, YangError } from './parser.ts';
import type { Range } from './schema.ts';

const NUMBER = /^([+-]?)(\d+)(?:\.(\d+))?$/;
const MAX_DIGITS = 100;

/** A decimal number times 10 to the power `fractionDigits`; undefined if the text is no number, or has more digits. */
export function parseScaled(text: string, fractionDigits: number): bigint | undefined {
  const match = text.length <= MAX_DIGITS ? NUMBER.exec(text) : null;
  if (!match) return undefined;
  const [, sign, whole, fraction = ''] = match;
  if (/[1-9]/.test(fraction.slice(fractionDigits))) return undefined;
  return BigInt(`${sign}${whole}${fraction.slice(0, fractionDigits).padEnd(fractionDigits, '0')}`);
}

/** The canonical form (RFC 7950 §9.2.2, §9.3.2). */
export function formatScaled(value: bigint, fractionDigits: number): string {
  if (fractionDigits === 0) return String(value);
  const digits = String(value < 0n ? -value : value).padStart(fractionDigits + 1, '0');
  const fraction = digits.slice(-fractionDigits).replace(/0+$/, '') || '0';
  return `${value < 0n ? '-' : ''}${digits.slice(0, -fractionDigits)}.${fraction}`;
}

export function inRanges(value: bigint, ranges: readonly Range[]): boolean {
  return ranges.some(({ min, max }) => value >= min && value <= max);
}

export function formatRanges(ranges: readonly Range[], fractionDigits = 0): string {
  const format = (value: bigint): string => formatScaled(value, fractionDigits);
  return ranges.map(({ min, max }) => (min === max ? format(min) : `${format(min)}..${format(max)}`)).join(' | ');
}

/** The parts of a `range` or `length` statement, as written. `base` gives "min" and "max" their meaning. */
export function partsOf(statement: Statement, base: readonly Range[], fractionDigits: number): Range[] {
  const bound = (word: string): bigint => {
    const named = word === 'min' ? base[0]?.min : word === 'max' ? base.at(-1)?.max : undefined;
    const value = named ?? parseScaled(word, fractionDigits);
    if (value === undefined) throw new YangError(statement, `"${word}" is not a bound of this ${statement.keyword}`);
    return value;
  };
  return statement.argument.split('|').map((part) => {
    const [low = '', high = low] = part.split('..').map((word) => word.trim());
    return { min: bound(low), max: bound(high) };
  });
}

/** Sorts ranges and joins those that overlap. The ranges of a valid module need neither. */
function disjoint(parts: readonly Range[]): Range[] {
  const joined: Range[] = [];
  for (const part of parts.filter(({ min, max }) => min <= max).sort((a, b) => Number(a.min - b.min))) {
    const last = joined.at(-1);
    if (!last || last.max < part.min) joined.push(part);
    else if (last.max < part.max) joined[joined.length - 1] = { min: last.min, max: part.max };
  }
  return joined;
}

/** What is left of `base` after a `range` or `length` statement. */
export function restrict(
  base: readonly Range[],
  statement: Statement | undefined,
  fractionDigits = 0,
): readonly Range[] {
  if (!statement) return base;
  const wanted = disjoint(partsOf(statement, base, fractionDigits));
  const ranges: Range[] = [];
  for (let [inBase, inWanted] = [0, 0]; inBase < base.length && inWanted < wanted.length; ) {
    const [a, b] = [base[inBase], wanted[inWanted]] as [Range, Range];
    const [min, max] = [a.min > b.min ? a.min : b.min, a.max < b.max ? a.max : b.max];
    if (min <= max) ranges.push({ min, max });
    if (a.max < b.max) inBase++;
    else inWanted++;
  }
  if (ranges.length === 0)
    throw new YangError(statement, `${statement.keyword} "${statement.argument}" allows nothing`);
  return ranges;
}
