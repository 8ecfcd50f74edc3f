import { setImmediate } from 'node:timers/promises';
import { SerialQueue } from './queue.ts';

/** Another request needs several turns of the event loop, and waits for one slice in each. */
const SLICE_MILLIS = 3;

/** One piece of long work goes on in each turn of the event loop, so twenty delay a request no more than one does. */
const paused = new SerialQueue();

/** For long work: await the returned function often, and other requests get a turn every few milliseconds. */
export function pacer(): () => Promise<void> | undefined {
  let sliceStart = performance.now();
  return () => {
    if (performance.now() - sliceStart < SLICE_MILLIS) return undefined;
    return paused.run(setImmediate).then(() => {
      sliceStart = performance.now();
    });
  };
}

/** Paces a large reply. A fast client never fills its socket, so writing alone would never yield to others. */
export async function* paced<T>(items: Iterable<T>): AsyncIterable<T> {
  const pause = pacer();
  for (const item of items) {
    yield item;
    await pause();
  }
}
