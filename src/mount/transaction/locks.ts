import { setTimeout as sleep } from 'node:timers/promises';
import { type ErrorDetail, RpcError } from '../../data/errors.ts';
import { childText, elementOf } from '../../data/xml/element.ts';
import type { Session } from '../../netconf/client/session.ts';
import { Unanswered } from '../../netconf/unanswered.ts';
import { messageOf } from '../../runtime/log.ts';

export type Target = 'running' | 'candidate';

/** Another client's transaction is soon over; a person's lock is not, and the writers behind it should hear so. */
const PATIENCE_MILLIS = 2000;
const RETRY_MILLIS = 40;

/** Holds a device's datastore locks for the length of a transaction. */
export class Locks {
  private firstDenial = 0;
  private lastDenial = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly session: Session,
    private readonly targets: readonly Target[],
    private readonly recovery: { orphan?: number | undefined },
  ) {}

  async during<T>(work: () => Promise<T>): Promise<T> {
    const unlock = await this.take();
    return work().finally(unlock);
  }

  /** Takes all of the locks or none, and gives the way to unlock, which never rejects. */
  async take(): Promise<() => Promise<void>> {
    const held: Target[] = [];
    const unlock = async (): Promise<void> => {
      for (const target of held) {
        // Ending the session is the other way to give a lock back.
        await this.call('unlock', target).catch((error) => this.session.drop(`unlock failed: ${messageOf(error)}`));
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

  /** Those operations, with the ones that lock and unlock. */
  operationsAround(operations: readonly string[]): string[] {
    const unlocks = this.targets.map((target) => operationOf('unlock', target)).reverse();
    return [...this.targets.map((target) => operationOf('lock', target)), ...operations, ...unlocks];
  }

  private async lock(target: Target): Promise<void> {
    for (;;) {
      try {
        return await this.call('lock', target);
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
    if (isHolder)
      await this.session
        .call({ operation: `<kill-session><session-id>${orphan}</session-id></kill-session>`, expect: 'ok' })
        .catch(() => {});
    return isHolder;
  }

  private isWorthRetrying(error: RpcError): boolean {
    const now = performance.now();
    if (now - this.lastDenial > PATIENCE_MILLIS) this.firstDenial = now;
    this.lastDenial = now;
    return isLockedOut(error) && now - this.firstDenial < PATIENCE_MILLIS;
  }

  private call(operation: 'lock' | 'unlock', target: Target): Promise<void> {
    return this.session.call({ operation: operationOf(operation, target), expect: 'ok' });
  }
}

function operationOf(name: 'lock' | 'unlock', target: Target): string {
  return `<${name}><target><${target}/></target></${name}>`;
}

export function isLockedOut(error: unknown): boolean {
  return error instanceof RpcError && (error.tag === 'lock-denied' || error.tag === 'in-use');
}

function holderIn({ info = [] }: ErrorDetail): number {
  return Number(childText(elementOf('error-info', '', info), 'session-id'));
}

function explain(error: RpcError, target: Target, ownId: number | undefined): RpcError {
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
