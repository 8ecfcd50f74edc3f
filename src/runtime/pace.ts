import { setImmediate } from 'node:timers/promises';

const SLICE_MILLIS = 10;

/** For long work: await the returned function often, and other requests get a turn every few milliseconds. */
export function pacer(): () => Promise<void> | undefined {
  let sliceStart = performance.now();
  return () => {
    if (performance.now() - sliceStart < SLICE_MILLIS) return undefined;
    return setImmediate().then(() => {
      sliceStart = performance.now();
    });
  };
}
