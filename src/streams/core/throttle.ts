export interface ThrottledCall {
  /**
   * Acts at once if the interval has passed. Otherwise acts once at its end, however often this is called meanwhile.
   */
  ask(): void;
  cancel(): void;
}

/** Keeps at least `millis` between two runs of `act`. */
export function throttled(millis: number, act: () => void): ThrottledCall {
  let timer: NodeJS.Timeout | undefined;
  let isDue = false;
  let isCancelled = false;
  const ask = (): void => {
    isDue = timer !== undefined;
    if (isDue || isCancelled) return;
    timer = setTimeout(() => {
      timer = undefined;
      if (isDue) ask();
    }, millis);
    act();
  };
  return {
    ask,
    cancel() {
      isCancelled = true;
      clearTimeout(timer);
    },
  };
}
