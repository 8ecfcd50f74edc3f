export interface BackoffPolicy {
  readonly minMillis: number;
  readonly maxMillis: number;
  readonly multiplier: number;
  /** How far a delay may stray either way, as a fraction of it. */
  readonly jitter: number;
}

/** Keeps a node with a back-off of 0 from spinning on a refused connection. */
const SHORTEST_MILLIS = 10;

/** The wait after failure number `failures` (from 1). Jitter keeps the mounts of one outage from redialling as one. */
export function delayAfter(
  failures: number,
  { minMillis, maxMillis, multiplier, jitter }: BackoffPolicy,
  random = Math.random,
): number {
  const grown = Math.max(minMillis, SHORTEST_MILLIS) * multiplier ** (failures - 1);
  const spread = 1 - jitter + 2 * jitter * random();
  return Math.max(SHORTEST_MILLIS, Math.min(grown, Math.max(minMillis, maxMillis)) * spread);
}
