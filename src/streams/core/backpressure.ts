/** How many bytes are sent before the feed waits for them to leave. */
const WINDOW_BYTES = 256 * 1024;
/**
 * The longest that a feed waits for a client. A slower client falls behind, and is dropped like any other slow
 * listener.
 */
export const PATIENCE_MILLIS = 20_000;

export interface Backpressure {
  /**
   * Counts the bytes of a frame. If a function is returned, the feed is paused until the caller calls it, once the
   * frame has left.
   */
  count(bytes: number): (() => void) | undefined;
  stop(): void;
}

/** Slows a feed that serves one client to the speed at which that client reads. */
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
