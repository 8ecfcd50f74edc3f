const CHECK_MILLIS = 100;

/** Tells when an apply has kept a write waiting for some time, and has made no progress in all of that time. */
export class StallWatch {
  private readonly timer: NodeJS.Timeout;
  private since = performance.now();

  /** `onStall` is called at most once. */
  constructor(patienceMillis: number, keepsWriteWaiting: () => boolean, onStall: () => void) {
    this.timer = setInterval(() => {
      if (!keepsWriteWaiting()) this.noteProgress();
      else if (performance.now() - this.since >= patienceMillis) {
        this.stop();
        onStall();
      }
    }, CHECK_MILLIS).unref();
  }

  noteProgress(): void {
    this.since = performance.now();
  }

  stop(): void {
    clearInterval(this.timer);
  }
}
