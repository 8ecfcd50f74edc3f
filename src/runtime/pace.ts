import { setImmediate } from 'node:timers/promises';

const SLICE_MILLIS = 10;
const WRITE_SLICE_MILLIS = 3;

/** For long work: await the returned function often, and other requests get a turn every few milliseconds. */
export function pacer(sliceMillis = SLICE_MILLIS): () => Promise<void> | undefined {
  let sliceStart = performance.now();
  return () => {
    if (performance.now() - sliceStart < sliceMillis) return undefined;
    return setImmediate().then(() => {
      sliceStart = performance.now();
    });
  };
}

/** Paces a large reply. A fast client never fills its socket, so writing alone would never yield to others. */
export async function* paced<T>(items: Iterable<T>): AsyncIterable<T> {
  const pause = pacer(WRITE_SLICE_MILLIS);
  for (const item of items) {
    yield item;
    await pause();
  }
}
