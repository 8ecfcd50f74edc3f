import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../src/runtime/log.ts';

/** Long enough to catch only what never happens. */
export const GIVE_UP_MILLIS = 60_000;

/** Counts what a run has done, and lists the guarantees that it saw broken. */
export class RunLog {
  readonly counts: Record<string, number> = {};
  readonly violations: string[] = [];

  count(what: string): void {
    this.counts[what] = (this.counts[what] ?? 0) + 1;
  }

  violation(what: string): void {
    this.violations.push(what);
  }
}

/** Tries until `attempt` no longer throws. If it always does, the error starts with `failure`. */
export async function eventually<T>(failure: string, attempt: () => Promise<T> | T): Promise<T> {
  const deadline = performance.now() + GIVE_UP_MILLIS;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (performance.now() > deadline) throw new Error(`${failure}: ${messageOf(error)}`);
      await sleep(100);
    }
  }
}
