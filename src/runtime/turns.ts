/** Runs synchronous steps a few at a time, so that a crowd of them cannot hold up the event loop. */
export class Turns {
  private readonly waiting = new Map<string, (() => void)[]>();
  private isScheduled = false;

  /** Once steps have run for `sliceMillis`, the rest wait for the next round of the event loop. */
  constructor(private readonly sliceMillis: number) {}

  /** Parties take turns, so one party's many steps delay another's by one step only. A step must not throw. */
  add(party: string, step: () => void): void {
    const steps = this.waiting.get(party);
    if (steps) steps.push(step);
    else this.waiting.set(party, [step]);
    this.schedule();
  }

  private schedule(): void {
    if (this.isScheduled || this.waiting.size === 0) return;
    this.isScheduled = true;
    setImmediate(() => this.runSlice());
  }

  private runSlice(): void {
    const end = performance.now() + this.sliceMillis;
    for (const [party, steps] of this.waiting) {
      const step = steps.shift();
      this.waiting.delete(party);
      if (steps.length > 0) this.waiting.set(party, steps);
      step?.();
      if (performance.now() >= end) break;
    }
    this.isScheduled = false;
    this.schedule();
  }
}
