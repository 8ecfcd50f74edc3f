import { crc32 } from 'node:zlib';
import type { Notice, RenderOptions } from '../core/notice.ts';

const ANY_RENDERING: RenderOptions = { grain: undefined, withData: true };
/** How far a device's events may be out of order, as they are when several of its processes stamp them. */
const DISORDER_MILLIS = 10_000;
/** Bounds the memory used for a device that is very busy, or whose clock stands still. */
const MAX_RECENT = 20_000;

interface SeenEvent {
  readonly millis: number;
  readonly hash: number;
}

/**
 * Tracks how far a subscription has come, by the device's clock. Events have no ids, and a clock may count whole
 * seconds. So a replay starts at the time of the last event, and repeated events are recognised by their time and
 * content.
 */
export class ReplayTracker {
  /** Where a replay must start; undefined until the device has told a time. */
  since: string | undefined;
  /** The recent events in order of arrival. Entries before the index `oldest` are stale. */
  private recent: SeenEvent[] = [];
  private oldest = 0;
  /** The replay under way: where it starts, and how many times it may still repeat each event. */
  private replay: { readonly from: number; readonly repeats: Map<string, number> } | undefined;
  private hasReplayed = false;

  constructor(startTime: string | undefined) {
    this.since = startTime;
  }

  /** Call this before subscribing. `startTime` is given for a subscription that replays. */
  begin(startTime: string | undefined): void {
    const repeats = new Map<string, number>();
    for (const key of this.recent.slice(this.oldest).map(keyOf)) repeats.set(key, (repeats.get(key) ?? 0) + 1);
    const from = this.recent.at(-1)?.millis ?? Number.NEGATIVE_INFINITY;
    this.replay = startTime === undefined ? undefined : { from, repeats };
  }

  /** Call this when a replay has ended. Tells whether it was the first replay. */
  endReplay(): boolean {
    const isFirst = !this.hasReplayed;
    this.replay = undefined;
    this.hasReplayed = true;
    return isFirst;
  }

  isNew(notice: Notice): boolean {
    const millis = Date.parse(notice.time);
    if (Number.isNaN(millis)) return true;
    const seen = { millis, hash: hashOf(notice.xml(ANY_RENDERING)) };
    if (this.isRepeated(seen)) return false;
    this.since = notice.time;
    this.remember(seen);
    return true;
  }

  private isRepeated(seen: SeenEvent): boolean {
    if (!this.replay) return false;
    const { from, repeats } = this.replay;
    const left = repeats.get(keyOf(seen)) ?? 0;
    if (left > 0) repeats.set(keyOf(seen), left - 1);
    return left > 0 || seen.millis < from;
  }

  private remember(seen: SeenEvent): void {
    const count = this.recent.push(seen);
    const isStale = ({ millis }: SeenEvent): boolean => Math.abs(seen.millis - millis) > DISORDER_MILLIS;
    while (count - this.oldest > MAX_RECENT || isStale(this.recent[this.oldest] as SeenEvent)) this.oldest++;
    if (this.oldest > count / 2) [this.recent, this.oldest] = [this.recent.slice(this.oldest), 0];
  }
}

function keyOf({ millis, hash }: SeenEvent): string {
  return `${millis} ${hash}`;
}

/** The hash is signed, so that V8 stores it as a small integer. */
function hashOf(text: string): number {
  return crc32(text) | 0;
}
