import { createContext, Script } from 'node:vm';
import type { FuzzTarget, Shape } from './target.ts';

export interface Measurement {
  readonly isAccepted: boolean;
  /** Processor time, so that other work on the machine does not count. */
  readonly millis: number;
  readonly fault?: string;
}

export interface Finding {
  readonly fault: string;
  readonly input: string;
}

const HANG_MILLIS = 30_000;
const GROWTH = 8;
/**
 * How much slower than linear a parser may be; quadratic time would give `GROWTH`. The slack is for caches and garbage
 * collection.
 */
const MAX_EXCESS = 3;
/** Shorter times are mostly noise. */
const MIN_MILLIS = 40;
const REPEATS = 3;

// Only a script's time-out can interrupt a loop, or a regular expression, that never yields.
const CALL = new Script('work()');
const context = createContext({});

export function attempt(target: FuzzTarget, input: string, hangMillis = HANG_MILLIS): Measurement {
  const before = process.cpuUsage();
  const millis = (): number => {
    // Only the sum is exact: the kernel splits it into user and system time by sampling.
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000;
  };
  context.work = (): void => target.run(input);
  try {
    CALL.runInContext(context, { timeout: hangMillis, displayErrors: false });
    return { isAccepted: true, millis: millis() };
  } catch (error) {
    const refused = { isAccepted: false, millis: millis() };
    if (target.isRefusal(error)) return refused;
    const { code, stack = String(error) } = error as NodeJS.ErrnoException;
    if (code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return { ...refused, fault: `hang: no end in ${hangMillis} ms` };
    const place = /^ +at .*\.ts:.*/m.exec(stack)?.[0].trim() ?? '';
    return { ...refused, fault: `crash: ${stack.split('\n', 1)[0]?.slice(0, 200)} ${place}` };
  }
}

/** Times a shape at two sizes. A shape that looks too slow is timed again, and the best times count. */
export function checkGrowth(target: FuzzTarget, shape: Shape, size: number, measure = attempt): Finding | undefined {
  const [small, input] = [shape(size), shape(size * GROWTH)];
  const factor = input.length / small.length;
  let [short, long] = [Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
  for (let round = 0; round < REPEATS; round++) {
    const large = measure(target, input);
    if (large.fault) return { fault: large.fault, input };
    long = Math.min(long, large.millis);
    if (long < MIN_MILLIS) return undefined;
    short = Math.min(short, measure(target, small).millis);
    if (long < short * factor * MAX_EXCESS) return undefined;
  }
  const fault = `growth: ${short.toFixed(1)} ms for ${small.length} characters, ${long.toFixed(1)} ms for ${input.length}`;
  return { fault, input };
}
