import { createHistogram } from 'node:perf_hooks';
import type { RequestFailure } from './load.ts';

export interface ErrorCount {
  readonly kind: string;
  readonly count: number;
  /** The message of the first error of this kind. */
  readonly example: string;
}

export type Latencies = Readonly<Record<'min' | 'mean' | 'p50' | 'p90' | 'p99' | 'p99.9' | 'max', number>>;

/** Rate and latency count only the requests that succeeded: a server that refuses quickly must not look fast. */
export interface LoadReport {
  readonly requests: number;
  readonly succeeded: number;
  readonly failed: number;
  readonly concurrency: number;
  readonly seconds: number;
  readonly perSecond: number;
  readonly latencyMillis: Latencies | null;
  /** The most frequent first. */
  readonly errors: readonly ErrorCount[];
  /** Why the run ended early, if it did. */
  readonly stoppedBy: string | null;
}

const MAX_KINDS = 20;
const MAX_TEXT_LENGTH = 300;

/** Counts outcomes, in memory that does not grow with the run. */
export class LoadStatistics {
  private readonly micros = createHistogram();
  private readonly errors = new Map<string, ErrorCount>();
  private failed = 0;

  constructor(private readonly concurrency: number) {}

  succeed(millis: number): void {
    this.micros.record(Math.max(1, Math.round(millis * 1000)));
  }

  fail(failure: RequestFailure): void {
    this.failed++;
    const kind = this.errors.has(failure.kind) || this.errors.size < MAX_KINDS ? failure.kind : 'other';
    const known = this.errors.get(kind) ?? { kind: oneLine(kind), count: 0, example: oneLine(failure.describe()) };
    this.errors.set(kind, { ...known, count: known.count + 1 });
  }

  report(millis: number, stoppedBy?: string): LoadReport {
    const { failed, concurrency } = this;
    const succeeded = this.micros.count;
    return {
      requests: succeeded + failed,
      succeeded,
      failed,
      concurrency,
      seconds: Math.round(millis) / 1000,
      perSecond: millis > 0 ? Math.round((succeeded / millis) * 10_000) / 10 : 0,
      latencyMillis: succeeded > 0 ? this.latencies() : null,
      errors: [...this.errors.values()].sort((a, b) => b.count - a.count),
      stoppedBy: stoppedBy === undefined ? null : oneLine(stoppedBy),
    };
  }

  private latencies(): Latencies {
    const { micros } = this;
    const millis = (value: number): number => Number((value / 1000).toPrecision(3));
    const at = (percentile: number): number => millis(micros.percentile(percentile));
    const [min, mean, max] = [millis(micros.min), millis(micros.mean), millis(micros.max)];
    return { min, mean, p50: at(50), p90: at(90), p99: at(99), 'p99.9': at(99.9), max };
  }
}

/** A server's text must not reach a terminal as control characters. */
function oneLine(text: string): string {
  const line = text.replace(/[\s\p{Cc}]+/gu, ' ').trim();
  return line.length > MAX_TEXT_LENGTH ? `${line.slice(0, MAX_TEXT_LENGTH)}…` : line;
}
