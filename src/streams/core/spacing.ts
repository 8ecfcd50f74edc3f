export interface Spaced {
  /** Acts now, or else once at the end of the interval, however often it is asked meanwhile. */
  ask(): void;
  cancel(): void;
}

/** Keeps at least `millis` between two runs of `act`. */
export function spaced(millis: number, act: () => void): Spaced {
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
