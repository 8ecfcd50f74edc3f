import { setTimeout as sleep } from 'node:timers/promises';
import { type ErrorDetail, RpcError } from '../../data/errors.ts';
import { childText, elementOf } from '../../data/xml/element.ts';
import { killSession, LOCK, type Operation, UNLOCK, type WritableDatastore } from '../../netconf/client/operations.ts';
import type { Session } from '../../netconf/client/session.ts';
import { Unanswered } from '../../netconf/unanswered.ts';
import { messageOf } from '../../runtime/log.ts';
import type { RecoveryState } from '../recovery.ts';

/** How long a lock is retried: long enough for another client's transaction, but not for a person's lock. */
const PATIENCE_MILLIS = 2000;
const RETRY_MILLIS = 40;

/** Holds a device's datastore locks for the length of a transaction. */
export class Locks {
  private firstDenial = 0;
  private lastDenial = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly session: Session,
    private readonly targets: readonly WritableDatastore[],
    private readonly recovery: RecoveryState,
  ) {}

  async during<T>(work: () => Promise<T>): Promise<T> {
    const unlock = await this.take();
    return work().finally(unlock);
  }

  /** Takes all of the locks or none, and gives the way to unlock, which never rejects. */
  async take(): Promise<() => Promise<void>> {
    const held: WritableDatastore[] = [];
    const unlock = async (): Promise<void> => {
      for (const target of held) {
        // Ending the session is the other way to give a lock back.
        await this.session
          .call(UNLOCK[target])
          .catch((error) => this.session.drop(`unlock failed: ${messageOf(error)}`));
      }
    };
    try {
      for (const target of this.targets) {
        await this.lock(target);
        held.unshift(target);
      }
    } catch (error) {
      await unlock();
      throw error;
    }
    this.lastDenial = Number.NEGATIVE_INFINITY;
    return unlock;
  }

  /** The operations, with those that lock before them and those that unlock after them. */
  around(operations: readonly Operation[]): Operation[] {
    const { targets } = this;
    return [
      ...targets.map((target) => LOCK[target]),
      ...operations,
      ...targets.map((target) => UNLOCK[target]).reverse(),
    ];
  }

  private async lock(target: WritableDatastore): Promise<void> {
    for (;;) {
      try {
        return await this.session.call(LOCK[target]);
      } catch (error) {
        if (error instanceof Unanswered && error.sent) this.session.drop(`lock failed: ${error.message}`);
        if (!(error instanceof RpcError) || error instanceof Unanswered) throw error;
        if (await this.evictOrphan(error)) continue;
        if (!this.isWorthRetrying(error)) throw explain(error, target, (await this.session.hello).sessionId);
        await sleep(RETRY_MILLIS * Math.random());
      }
    }
  }

  /** Only the very session that a dead owner had is killed, and only if it is in the way. */
  private async evictOrphan(error: RpcError): Promise<boolean> {
    const { orphan } = this.recovery;
    if (orphan === undefined || !isLockedOut(error)) return false;
    const isHolder = holderIn(error.details[0]) === orphan;
    this.recovery.orphan = undefined;
    if (isHolder) await this.session.call(killSession(orphan)).catch(() => {});
    return isHolder;
  }

  private isWorthRetrying(error: RpcError): boolean {
    const now = performance.now();
    if (now - this.lastDenial > PATIENCE_MILLIS) this.firstDenial = now;
    this.lastDenial = now;
    return isLockedOut(error) && now - this.firstDenial < PATIENCE_MILLIS;
  }
}

export function isLockedOut(error: unknown): boolean {
  return error instanceof RpcError && (error.tag === 'lock-denied' || error.tag === 'in-use');
}

function holderIn({ info = [] }: ErrorDetail): number {
  return Number(childText(elementOf('error-info', '', info), 'session-id'));
}

function explain(error: RpcError, target: WritableDatastore, ownId: number | undefined): RpcError {
  return error.map((detail) => {
    const holder = holderIn(detail);
    const isBusy = ['lock-denied', 'in-use', 'resource-denied'].includes(detail.tag);
    const hint = holder
      ? `NETCONF session ${holder} holds the lock${holder === ownId ? ", which is the gateway's own: someone invoked lock through it" : ''}`
      : isBusy
        ? `someone may have left uncommitted changes there, which ofgate never discards`
        : 'if this device has no locks, set lock-datastore to false';
    return { ...detail, message: `${target} could not be locked: ${detail.message} (${hint})` };
  });
}
