import { pacer } from '../runtime/pace.ts';

/** A long computation, which yields wherever it may be interrupted. */
export type Interruptible<T = void> = Generator<void, T, void>;

const STEPS_PER_YIELD = 128;

/**
 * Tells a loop of tiny steps when to yield: only now and then, since a yield from deep in a tree costs more than a
 * step.
 */
export function yieldCounter(): () => boolean {
  let steps = 0;
  return () => ++steps % STEPS_PER_YIELD === 0;
}

export function runAtOnce<T>(work: Interruptible<T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Gives other requests a turn every few milliseconds. */
export async function runPaced<T>(work: Interruptible<T>): Promise<T> {
  const pause = pacer();
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
    const turn = pause();
    if (turn) await turn;
  }
}
