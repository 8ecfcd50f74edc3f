import type { Load } from './load.ts';
import { type LoadReport, LoadStatistics } from './statistics.ts';

/** A run ends at whichever bound it reaches first. */
export interface LoadPlan {
  readonly count: number;
  readonly millis: number;
  readonly concurrency: number;
}

export interface RunOptions {
  readonly signal?: AbortSignal;
  /** Called every second. */
  readonly onProgress?: (soFar: LoadReport) => void;
  readonly now?: () => number;
}

const PROGRESS_MILLIS = 1000;

/** Keeps `concurrency` requests under way. The last requests are awaited, so that no edit is cut short. */
export async function runLoad(load: Load, plan: LoadPlan, options: RunOptions = {}): Promise<LoadReport> {
  const { signal, onProgress, now = (): number => performance.now() } = options;
  const statistics = new LoadStatistics(plan.concurrency);
  const start = now();
  let started = 0;
  let stoppedBy: string | undefined;
  const work = async (): Promise<void> => {
    for (let sentAt = now(); started < plan.count && sentAt - start < plan.millis; sentAt = now()) {
      if (signal?.aborted) stoppedBy ??= 'it was interrupted';
      if (stoppedBy !== undefined) return;
      const failure = await load.send(started++);
      if (failure) statistics.fail(failure);
      else statistics.succeed(now() - sentAt);
      if (failure?.endsRun) stoppedBy ??= failure.describe();
    }
  };
  const ticker = setInterval(() => onProgress?.(statistics.report(now() - start)), PROGRESS_MILLIS);
  try {
    await Promise.all(Array.from({ length: plan.concurrency }, work));
  } finally {
    clearInterval(ticker);
  }
  return statistics.report(now() - start, stoppedBy);
}
