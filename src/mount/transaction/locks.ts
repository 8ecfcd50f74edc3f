import { setTimeout as sleep } from 'node:timers/promises';
import { type ErrorDetail, RpcError } from '../../data/errors.ts';
import { childText, elementOf } from '../../data/xml/element.ts';
import { killSession, LOCK, type Operation, UNLOCK, type WritableDatastore } from '../../netconf/client/operations.ts';
import type { Session } from '../../netconf/client/session.ts';
import { Unanswered } from '../../netconf/unanswered.ts';
import { messageOf } from '../../runtime/log.ts';
import type { RecoveryState } from '../recovery.ts';

/** The pause between attempts is a tenth of the wait so far, within these bounds, and then jittered. */
const MIN_PAUSE_MILLIS = 40;
const MAX_PAUSE_MILLIS = 400;
/** Denials this close together share one wait, so that the edits queued behind a lasting lock do not each sit it out. */
const SAME_WAIT_MILLIS = 2000;

/** Holds a device's datastore locks for the length of a transaction. */
export class Locks {
  private firstDenial = 0;
  private lastDenial = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly session: Session,
    private readonly targets: readonly WritableDatastore[],
    private readonly recovery: RecoveryState,
    private readonly waitMillis = SAME_WAIT_MILLIS,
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

  /** Sends an RPC again while it is denied for a lock, as an edit can be when the gateway holds none or the device is busy. */
  async waitingOut(send: () => Promise<void>): Promise<void> {
    for (let wasDenied = false; ; wasDenied = true) {
      try {
        await send();
        if (wasDenied) this.lastDenial = Number.NEGATIVE_INFINITY;
        return;
      } catch (error) {
        // To an edit, `in-use` may mean that something else uses the data, and part of the edit may have been made.
        const isDenied = error instanceof RpcError && error.details.every(({ tag }) => tag === 'lock-denied');
        if (!isDenied || !(await this.pause())) throw error;
      }
    }
  }

  private async lock(target: WritableDatastore): Promise<void> {
    for (;;) {
      try {
        return await this.session.call(LOCK[target]);
      } catch (error) {
        if (error instanceof Unanswered && error.sent) this.session.drop(`lock failed: ${error.message}`);
        if (!(error instanceof RpcError) || error instanceof Unanswered) throw error;
        if (await this.evictOrphan(error)) continue;
        if (!isLockedOut(error) || !(await this.pause()))
          throw explain(error, target, (await this.session.hello).sessionId);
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

  /** Called after a denial. Gives false if the wait is over. */
  private async pause(): Promise<boolean> {
    const now = performance.now();
    if (now - this.lastDenial > SAME_WAIT_MILLIS) this.firstDenial = now;
    this.lastDenial = now;
    const waited = now - this.firstDenial;
    if (waited >= this.waitMillis) return false;
    await sleep(Math.min(Math.max(waited / 10, MIN_PAUSE_MILLIS), MAX_PAUSE_MILLIS) * Math.random());
    return true;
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
