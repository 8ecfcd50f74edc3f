import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { SerialQueue } from '../../runtime/queue.ts';
import { settlesWithin } from '../../runtime/timer.ts';

/** However busy the process is, polls start at least this often. */
const MAX_GAP_MILLIS = 10;
/** Unanswered polls are bounded too, since their replies may all arrive at once. */
const POLLS_AT_ONCE = 16;
/** A device that has not answered by then gives its place to the next. */
const PLACE_MILLIS = 160;

/** Starts the polls that no request waits for, one by one: spread over the interval, and more slowly in a busy process. */
export class PollLine {
  private readonly starts = new SerialQueue();
  private readonly places = pLimit(POLLS_AT_ONCE);

  /** `gapMillis` gives the time between two polls that would spread all of them evenly. */
  constructor(private readonly gapMillis: () => number) {}

  /** `poll` gives undefined if it has become needless. */
  add(poll: () => Promise<unknown> | undefined): void {
    void this.starts.run(async () => {
      if (await this.start(poll)) await this.rest();
    });
  }

  private start(poll: () => Promise<unknown> | undefined): Promise<boolean> {
    return new Promise((resolve) => {
      void this.places(() => {
        const polling = poll();
        resolve(polling !== undefined);
        return polling && settlesWithin(polling, PLACE_MILLIS);
      });
    });
  }

  /** Waits out the gap, and then until the event loop has been idle for as long as it has worked. */
  private async rest(): Promise<void> {
    const before = performance.eventLoopUtilization();
    await sleep(Math.min(this.gapMillis(), MAX_GAP_MILLIS), undefined, { ref: false });
    const { active, idle } = performance.eventLoopUtilization(before);
    const owed = Math.min(active - idle, MAX_GAP_MILLIS - active - idle);
    if (owed >= 1) await sleep(owed, undefined, { ref: false });
  }
}
