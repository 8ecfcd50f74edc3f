import type { Load } from './load.ts';
import { type Report, Tally } from './tally.ts';

/** A run ends at whichever bound it reaches first. */
export interface Plan {
  readonly count: number;
  readonly millis: number;
  readonly concurrency: number;
}

export interface RunOptions {
  readonly signal?: AbortSignal;
  /** Called every second. */
  readonly onProgress?: (soFar: Report) => void;
  readonly now?: () => number;
}

const PROGRESS_MILLIS = 1000;

/** Keeps `concurrency` requests under way. Those that are under way at the end are awaited, so no edit is cut short. */
export async function runLoad(load: Load, plan: Plan, options: RunOptions = {}): Promise<Report> {
  const { signal, onProgress, now = (): number => performance.now() } = options;
  const tally = new Tally(plan.concurrency);
  const start = now();
  let started = 0;
  let stoppedBy: string | undefined;
  const work = async (): Promise<void> => {
    for (let sentAt = now(); started < plan.count && sentAt - start < plan.millis; sentAt = now()) {
      if (signal?.aborted) stoppedBy ??= 'it was interrupted';
      if (stoppedBy !== undefined) return;
      const failure = await load.send(started++);
      if (failure) tally.fail(failure);
      else tally.succeed(now() - sentAt);
      if (failure?.endsRun) stoppedBy ??= failure.describe();
    }
  };
  const ticker = setInterval(() => onProgress?.(tally.report(now() - start)), PROGRESS_MILLIS);
  try {
    await Promise.all(Array.from({ length: plan.concurrency }, work));
  } finally {
    clearInterval(ticker);
  }
  return tally.report(now() - start, stoppedBy);
}
