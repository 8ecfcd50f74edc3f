import { element } from './elements.ts';
import type { LogEntry } from './event-entries.ts';
import { coalesced } from './pacing.ts';

const MOST_ENTRIES = 100;
const REST_MILLIS = 200;
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });

/** The latest events, newest first. */
export class EventList {
  private waiting: LogEntry[] = [];
  private readonly flush = coalesced(() => {
    this.list.prepend(...this.waiting.splice(0).reverse().map(itemFor));
    while (this.list.childElementCount > MOST_ENTRIES) this.list.lastElementChild?.remove();
  }, REST_MILLIS);

  constructor(private readonly list: HTMLElement) {}

  add(entry: LogEntry): void {
    if (this.waiting.push(entry) > MOST_ENTRIES) this.waiting.shift();
    this.flush();
  }

  clear(): void {
    this.waiting = [];
    this.list.replaceChildren();
  }
}

function itemFor({ kind, title, time, lines }: LogEntry): HTMLElement {
  const stamp = Object.assign(element('time', '', CLOCK.format(time)), { dateTime: time.toISOString() });
  return element('li', kind, element('strong', '', title), ' ', stamp, ...lines.map((line) => element('p', '', line)));
}
