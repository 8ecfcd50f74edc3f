import { type JsonForm, jsonFormOf, shownText, type Value } from '../value.ts';
import { JsonNumber, type JsonValue } from './parser.ts';

/** The text of a scalar that a user wrote, and the kind of token; undefined for anything else. */
export function tokenOf(item: JsonValue, isNumeric: boolean): { text: string; form: JsonForm } | undefined {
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

export function jsonValue(value: Value): string {
  const text = shownText(value);
  const form = jsonFormOf(value.type);
  if (form === 'string') return needsEscape(text) ? JSON.stringify(text) : `"${text}"`;
  return form === 'empty' ? '[null]' : text;
}

/** Most values are so short that this loop ends before a regular expression would have started. */
function needsEscape(text: string): boolean {
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < 0x20 || code > 0x7e || code === 0x22 || code === 0x5c) return true;
  }
  return false;
}
