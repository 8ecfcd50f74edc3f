import type { Notice } from './follow.ts';
import { at, isBranch, listAt, localName, textAt } from './json.ts';
import { clipped } from './wording.ts';

/** One event, as the log shows it. */
export interface LogEntry {
  readonly kind: 'notification' | 'change' | 'connection' | 'gap';
  readonly title: string;
  readonly time: Date;
  readonly lines: readonly string[];
}

const MOST_LINES = 6;
/** An operator may read these, but a page that stays open on a screen is no place for them. */
const SECRET = /passw|passphrase|secret|token|psk|community|key(?:$|\/|-?(?:value|string|data))/i;

export function notificationEntry({ name, time, content }: Notice): LogEntry {
  const title = clipped(localName(name)) || 'Empty notification';
  return { kind: 'notification', title, time: timeOf(time), lines: bounded(leavesOf(content, '')) };
}

/** `top` is the end of the subscribed path. */
export function changeEntry({ time, content }: Notice, top: string): LogEntry {
  function* lines(): Generator<string> {
    for (const change of listAt(content, 'data-change-event')) {
      const path = textAt(change, 'path') ?? '';
      const place = path
        .slice(path.indexOf(`]/${top}`) + `]/${top}`.length)
        .replace(/^\/(resources\/|logical-switches\/)?/, '')
        .replace(/\[[\w.:-]+=(['"])(.*?)\1\]/gs, '[$2]');
      const data = at(change, 'data');
      const value = isBranch(data) ? textAt(Object.values(data)[0]) : undefined;
      yield value === undefined ? `${place || 'capable-switch'} ${textAt(change, 'operation')}` : lineOf(place, value);
    }
  }
  return { kind: 'change', title: 'Data changed', time: timeOf(time), lines: bounded(lines()) };
}

export function gapEntry(reason: string | undefined): LogEntry {
  return { kind: 'gap', title: 'Events may be missing', time: new Date(), lines: bounded(reason ? [reason] : []) };
}

export function connectionEntry(title: string, reason: string | undefined): LogEntry {
  return { kind: 'connection', title, time: new Date(), lines: bounded(reason ? [reason] : []) };
}

function timeOf(text = ''): Date {
  return new Date(Date.parse(text) || Date.now());
}

function lineOf(place: string, value: string): string {
  return place ? `${place}: ${SECRET.test(place) ? '***' : value}` : value;
}

function* leavesOf(json: unknown, place: string): Generator<string> {
  if (Array.isArray(json)) for (const member of json) yield* leavesOf(member, place);
  else if (isBranch(json))
    for (const [name, member] of Object.entries(json))
      yield* leavesOf(member, `${place && `${place}/`}${localName(name)}`);
  else yield json === null || json === undefined ? place : lineOf(place, String(json));
}

function bounded(lines: Iterable<string>): string[] {
  const kept: string[] = [];
  for (const line of lines) {
    if (kept.length === MOST_LINES) return [...kept, 'and more'];
    kept.push(clipped(line));
  }
  return kept;
}
