import { crc32 } from 'node:zlib';
import type { Detail, Notice } from './notice.ts';

const ANY_DETAIL: Detail = { grain: undefined, withData: true };

/**
 * How far a subscription has come, by the device's clock. Events have no ids, and a clock may count whole seconds,
 * so a replay starts at the time of the last event, and those seen at that very time are told by their content.
 */
export class Progress {
  /** Where a replay must start. */
  since: string | undefined;
  private sinceMillis = Number.NaN;
  /** How often each event at `since` has been seen, by its hash. */
  private seen = new Map<number, number>();
  /** Those of `seen` that the replay under way has not repeated yet. */
  private expected: Map<number, number> | undefined;
  private hasReplayed = false;

  constructor(startTime: string | undefined) {
    this.since = startTime;
  }

  /** A subscription is being made; with `startTime`, one that replays. */
  begin(startTime: string | undefined): void {
    this.expected = startTime === undefined ? undefined : new Map(this.seen);
    // Until the device has told the time, ours must do.
    this.since ??= new Date().toISOString().replace(/\.\d+/, '');
  }

  /** Whether it was the first replay that ended. */
  endReplay(): boolean {
    const isFirst = !this.hasReplayed;
    this.expected = undefined;
    this.hasReplayed = true;
    return isFirst;
  }

  isNew(notice: Notice): boolean {
    const millis = Date.parse(notice.time);
    if (this.expected && millis < this.sinceMillis) return false;
    if (Number.isNaN(millis)) return true;
    if (millis !== this.sinceMillis) {
      [this.since, this.sinceMillis, this.seen] = [notice.time, millis, new Map()];
      this.expected?.clear();
    }
    const hash = hashOf(notice.xml(ANY_DETAIL));
    const repeats = this.expected?.get(hash) ?? 0;
    if (repeats > 0) this.expected?.set(hash, repeats - 1);
    else if (this.seen.size < MAX_SEEN) this.seen.set(hash, (this.seen.get(hash) ?? 0) + 1);
    return repeats === 0;
  }
}

/** For a device whose clock stands still. */
const MAX_SEEN = 100_000;

function hashOf(text: string): number {
  return crc32(text) + text.length * 2 ** 32;
}
