// Preloaded into the gateway, with --expose-gc. On SIGUSR2 it prints a reading, and starts on the next.
import { openSync, readSync } from 'node:fs';
import { GCProfiler, getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import { isMainThread } from 'node:worker_threads';

export interface Reading {
  /** The most CPU time that one turn of the event loop took. Other processes' load does not add to it. */
  readonly stretchMillis: number;
  /** The main thread's heap at its fullest, garbage included. */
  readonly peakHeapBytes: number;
  /** What is left after a full collection: objects without machine code, and buffers and other external memory. */
  readonly heapBytes: number;
  readonly externalBytes: number;
}

const TICK_MILLIS = 5;

function watch(): void {
  const [schedstat, line] = [openSync('/proc/thread-self/schedstat', 'r'), Buffer.alloc(64)];
  const threadMillis = (): number =>
    Number.parseInt(line.toString('latin1', 0, readSync(schedstat, line, 0, line.length, 0)), 10) / 1e6;
  // No timer runs during a long stretch, so the heap's peak is taken from the collections.
  const collections = new GCProfiler();
  let [last, stretchMillis] = [threadMillis(), 0];
  const tick = (): void => {
    const now = threadMillis();
    [last, stretchMillis] = [now, Math.max(stretchMillis, now - last)];
  };
  collections.start();
  setInterval(tick, TICK_MILLIS).unref();
  // A run that is interrupted must not leave its gateway behind.
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && process.exit(1), 1000).unref();
  process.on('SIGUSR2', () => {
    tick();
    const peakHeapBytes = collections
      .stop()
      .statistics.reduce(
        (peak, { beforeGC }) => Math.max(peak, beforeGC.heapStatistics.usedHeapSize),
        getHeapStatistics().used_heap_size,
      );
    globalThis.gc?.();
    globalThis.gc?.();
    const spaces = getHeapSpaceStatistics().filter(({ space_name }) => !space_name.startsWith('code'));
    const heapBytes = spaces.reduce((sum, space) => sum + space.space_used_size, 0);
    const reading: Reading = { stretchMillis, peakHeapBytes, heapBytes, externalBytes: process.memoryUsage().external };
    collections.start();
    console.log(`probe ${JSON.stringify(reading)}`);
    [last, stretchMillis] = [threadMillis(), 0];
  });
}

if (isMainThread) watch();
