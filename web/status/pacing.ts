/** Waits, and resolves early if the signal is aborted. */
export function pause(millis: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, signal?.aborted ? 0 : millis);
    signal?.addEventListener('abort', end);
  });
}

/**
 * Gives a function that asks for `work`. It runs at once, and then rests for `restMillis` or `restFactor` times as long
 * as it took, whichever is longer. Any number of calls meanwhile make one more run.
 */
export function coalesced(work: () => Promise<void> | void, restMillis: number, restFactor = 0): () => void {
  let [isDue, isBusy] = [false, false];
  const run = async (): Promise<void> => {
    isBusy = true;
    try {
      while (isDue) {
        isDue = false;
        const start = performance.now();
        await work();
        await pause(Math.max(restMillis, restFactor * (performance.now() - start)));
      }
    } finally {
      isBusy = false;
    }
  };
  return () => {
    isDue = true;
    if (!isBusy) void run();
  };
}
