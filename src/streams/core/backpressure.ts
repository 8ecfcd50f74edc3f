/** How much is sent before the source waits for it to leave. */
const WINDOW_BYTES = 256 * 1024;
/** A client that takes longer over that is not waited for. It falls behind, and is dropped like any other. */
export const PATIENCE_MILLIS = 20_000;

export interface Backpressure {
  /** Counts a frame. If it gives a function, the source waits until that is called, once the frame has left. */
  count(bytes: number): (() => void) | undefined;
  stop(): void;
}

/** Keeps a source that serves one client to the speed at which the client reads. */
export function backpressure(maxBacklog: number, setBusy: (isBusy: boolean) => void): Backpressure {
  const window = Math.min(WINDOW_BYTES, maxBacklog / 4);
  let unconfirmed = 0;
  let timer: NodeJS.Timeout | undefined;
  const release = (): void => {
    clearTimeout(timer);
    timer = undefined;
    setBusy(false);
  };
  return {
    count(bytes) {
      unconfirmed += bytes;
      if (timer || unconfirmed < window) return undefined;
      unconfirmed = 0;
      timer = setTimeout(() => setBusy(false), PATIENCE_MILLIS);
      setBusy(true);
      return release;
    },
    stop: () => clearTimeout(timer),
  };
}
