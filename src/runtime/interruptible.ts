import { pacer } from './pace.ts';

/** A long computation, which yields wherever it may be interrupted. */
export type Interruptible<T = void> = Generator<void, T, void>;

const STEPS_PER_YIELD = 128;

let steps = 0;

/**
 * Tells a loop of tiny steps when to yield: only now and then, since a yield from deep in a tree costs more than a
 * step.
 */
export function shouldYield(): boolean {
  steps = (steps + 1) % STEPS_PER_YIELD;
  return steps === 0;
}

/** Short work, in a place that takes work of any length. */
export function* oneStep<T>(work: () => T): Interruptible<T> {
  if (shouldYield()) yield;
  return work();
}

/** Like `map`, with a chance to be interrupted after each item. */
export function* mapping<T, U>(items: Iterable<T>, convert: (item: T, index: number) => U): Interruptible<U[]> {
  const results: U[] = [];
  for (const item of items) {
    results.push(convert(item, results.length));
    yield;
  }
  return results;
}

/** Like `filter`, with a chance to be interrupted after each item. */
export function* filtering<T>(items: Iterable<T>, test: (item: T) => boolean): Interruptible<T[]> {
  const kept: T[] = [];
  for (const item of items) {
    if (test(item)) kept.push(item);
    yield;
  }
  return kept;
}

/** Like `mapping`, where the work on one item may be long too. */
export function* sequence<T, U>(
  items: Iterable<T>,
  work: (item: T, index: number) => Interruptible<U>,
): Interruptible<U[]> {
  const results: U[] = [];
  for (const item of items) {
    results.push(yield* work(item, results.length));
    yield;
  }
  return results;
}

export function runAtOnce<T>(work: Interruptible<T>): T {
  // Work that cannot be interrupted must not use up the yields of the loop that calls it.
  const outerSteps = steps;
  let step = work.next();
  while (!step.done) step = work.next();
  steps = outerSteps;
  return step.value;
}

/** Gives other requests a turn every few milliseconds. Short work ends within the present turn of the event loop. */
export async function runPaced<T>(work: Interruptible<T>): Promise<T> {
  const pause = pacer();
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
    const turn = pause();
    if (turn) await turn;
  }
}
