import { setTimeout as sleep } from 'node:timers/promises';

export const LONGEST_TIMER = 2 ** 31 - 1;

/** `setTimeout` with its delay capped: it would fire at once for over 24 days, which a uint32 leaf can ask for. */
export function startTimer(millis: number, fire: () => void): NodeJS.Timeout {
  return setTimeout(fire, Math.min(millis, LONGEST_TIMER));
}

/** A time limit, where 0 means none. */
export function startDeadline(millis: number, expire: () => void): NodeJS.Timeout | undefined {
  return millis > 0 ? startTimer(millis, expire) : undefined;
}

/** Whether `work` settled, either way, within `millis`. */
export function settlesWithin(work: Promise<unknown>, millis: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = startTimer(millis, () => resolve(false));
    const done = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(done, done);
  });
}

export function formatMillis(millis: number): string {
  return millis < 1000 ? `${Math.round(millis)} ms` : `${Number((millis / 1000).toFixed(millis < 10_000 ? 1 : 0))} s`;
}

/** Waits for `millis`, or until `signal` is aborted. Never rejects. */
export function pause(millis: number, signal: AbortSignal): Promise<void> {
  return sleep(Math.min(millis, LONGEST_TIMER), undefined, { signal }).catch(() => {});
}
