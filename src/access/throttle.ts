import { setTimeout as sleep } from 'node:timers/promises';
import { type RpcError, rpcError } from '../data/errors.ts';
import { SerialQueue } from '../runtime/queue.ts';

const FREE_FAILURES = 3;
const FIRST_DELAY_MILLIS = 100;
const LONGEST_DELAY_MILLIS = 10_000;
const FORGET_MILLIS = 15 * 60_000;
/** The most attempts that may wait for one name from one address. */
const MAX_WAITING = 8;
const MAX_REMEMBERED = 10_000;

interface History {
  readonly queue: SerialQueue;
  waiting: number;
  failures: number;
  failedAt: number;
}

export function tooManyAttempts(): RpcError {
  return rpcError(
    'protocol',
    'resource-denied',
    'too many logins from this address are waiting; try again shortly',
    'throttled',
  );
}

/** Slows the guessing of passwords. Failures count for one name from one address, so they delay nobody else. */
export class Throttle {
  private readonly histories = new Map<string, History>();

  constructor(
    private readonly wait: (millis: number) => Promise<unknown> = (millis) => sleep(millis, undefined, { ref: false }),
  ) {}

  /** Runs `check` in its turn, and counts undefined as a failure. A right guess waits as long as a wrong one. */
  async attempt<T>(key: string, check: () => Promise<T | undefined>): Promise<T | undefined> {
    const history = this.histories.get(key) ?? { queue: new SerialQueue(), waiting: 0, failures: 0, failedAt: 0 };
    if (history.waiting >= MAX_WAITING) throw tooManyAttempts();
    this.histories.delete(key);
    this.histories.set(key, history);
    if (this.histories.size > MAX_REMEMBERED) this.histories.delete(this.histories.keys().next().value ?? '');
    history.waiting++;
    try {
      return await history.queue.run(() => this.inTurn(history, check));
    } finally {
      if (--history.waiting === 0 && history.failures === 0) this.histories.delete(key);
    }
  }

  private async inTurn<T>(history: History, check: () => Promise<T | undefined>): Promise<T | undefined> {
    if (performance.now() - history.failedAt > FORGET_MILLIS) history.failures = 0;
    const excess = history.failures - FREE_FAILURES;
    if (excess >= 0) await this.wait(Math.min(FIRST_DELAY_MILLIS * 2 ** excess, LONGEST_DELAY_MILLIS));
    const result = await check();
    history.failures = result === undefined ? history.failures + 1 : 0;
    history.failedAt = performance.now();
    return result;
  }
}
