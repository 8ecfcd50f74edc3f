import { styleText } from 'node:util';
import { listNames } from '../../src/runtime/suggest.ts';
import type { OutputFlags } from '../flags/operator.ts';

export type Style = 'red' | 'green' | 'yellow' | 'bold' | 'dim';

/** Control characters, and the marks that reverse the direction of what follows them. */
const STEERING = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;
/** JSON, YAML and XML escape only the lower control characters by themselves. */
const UPPER_CONTROLS = /[\x7f-\x9f]/g;

function hexOf(mark: string): string {
  return mark.charCodeAt(0).toString(16);
}

function escaped(mark: string): string {
  return mark === '\n' ? '\\n' : `\\u${hexOf(mark).padStart(4, '0')}`;
}

/** Someone else's text on one line, with nothing in it that could steer a terminal. */
export function inert(text: string): string {
  return text.replace(STEERING, escaped);
}

/** Like `inert`, but keeps line breaks and tabs. */
export function inertLines(text: string): string {
  return text.replace(/[^\n\t]+/g, inert);
}

/** The same JSON or YAML, safe for a terminal. */
export function inertJson(text: string): string {
  return text.replace(UPPER_CONTROLS, escaped);
}

/** The same XML, safe for a terminal. */
export function inertXml(text: string): string {
  return text.replace(/(?![\n\t])\p{Cc}/gu, (mark) => `&#x${hexOf(mark)};`);
}

/** Colours text that goes to standard output, if that is a terminal that wants colours. */
export function paint(style: Style | undefined, text: string): string {
  const isWanted = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return style && isWanted ? styleText(style, text, { validateStream: false }) : text;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** The end of a message about a write, if the history has it. */
export function asChange(id: string | undefined): string {
  return id === undefined ? '' : ` as the change ${id}`;
}

/** A time of the gateway, to the second. */
export function shortTime(time: string | undefined): string | undefined {
  return time?.replace(/\.\d+/, '');
}

/** The nodes of one row. CSV has them all, and a table only the first few. */
export function namesOf(entries: readonly { readonly node: string }[], { output }: OutputFlags): string {
  const ids = entries.map(({ node }) => node);
  return output === 'csv' ? ids.join(', ') : listNames(ids);
}

/** Tells the user something on standard error, which a script's output does not include. */
export function say(text: string): void {
  console.error(inert(text));
}

export function warn(text: string): void {
  say(`ofgate: warning: ${text}`);
}
