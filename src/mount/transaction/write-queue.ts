import type { Caller } from '../../data/caller.ts';
import { rpcError } from '../../data/errors.ts';
import { childElement, childText, parseXml } from '../../data/xml/element.ts';
import { NETCONF_NAMESPACE } from '../../data/xml/namespaces.ts';
import type { ElementName, Operation } from '../../netconf/client/operations.ts';
import { SerialQueue } from '../../runtime/queue.ts';
import { quote } from '../../runtime/suggest.ts';
import { formatMillis } from '../../runtime/timer.ts';
import type { Profile } from '../profiles/profile.ts';
import type { RecoveryState, UnconfirmedCommit } from '../recovery.ts';
import { isInDoubt } from './editor.ts';

/** RFC 6241 §8.4.5.1. */
const DEFAULT_CONFIRM_SECONDS = 600;
/** How long after its confirm-timeout a device may take to roll back, unless its profile says more. */
const ROLLBACK_LAG_MILLIS = 500;

/** An RPC that a user has invoked, and that may change the device. */
export interface UserWrite extends ElementName {
  readonly operation: Operation;
  readonly by: Caller | undefined;
  readonly profile: Pick<Profile, 'rollbackLagMillis' | 'ownCommit'>;
}

/**
 * Gives the writes on one session their turns. All users share that session, so the device cannot keep their work
 * apart: any commit would confirm a confirmed commit that someone has made by hand. Such a commit therefore keeps
 * transactions out until it is confirmed, is cancelled or lapses.
 */
export class DeviceWriteQueue {
  private readonly turns = new SerialQueue();
  private unconfirmed: UnconfirmedCommit | undefined;

  constructor(private readonly recovery: RecoveryState) {
    this.unconfirmed = recovery.persistentCommit;
  }

  /** A turn for clearing up after an earlier session, which commits nothing. */
  cleanUp(work: () => Promise<void>): Promise<void> {
    return this.turns.run(work);
  }

  /** `work` has the turn until it settles. */
  transaction<T>(work: () => Promise<T>): Promise<T> {
    return this.turns.run(() => {
      this.refuseWhileUnconfirmed();
      return work();
    });
  }

  /** Whoever made a confirmed commit may go on with it. Others may only settle it. */
  userWrite<T>(write: UserWrite, send: () => Promise<T>): Promise<T> {
    const isCommit =
      write.name === write.profile.ownCommit?.name ||
      (write.namespace === NETCONF_NAMESPACE && (write.name === 'commit' || write.name === 'cancel-commit'));
    return this.turns.run(async () => {
      const settles = isCommit && !childElement(parseXml(write.operation.xml), 'confirmed');
      if (!settles && this.unconfirmed?.user !== write.by?.name) this.refuseWhileUnconfirmed();
      if (!isCommit) return send();
      try {
        const output = await send();
        this.follow(write, true);
        return output;
      } catch (error) {
        if (isInDoubt(error)) this.follow(write, false);
        throw error;
      }
    });
  }

  /** Settles once the writes that were accepted so far are done. */
  idle(): Promise<unknown> {
    return this.turns.idle();
  }

  /** Notes a commit or a cancellation. One that got no answer may have started a timer, but need not have stopped one. */
  private follow({ name, operation, by, profile }: UserWrite, isAnswered: boolean): void {
    const { rollbackLagMillis = ROLLBACK_LAG_MILLIS, ownCommit } = profile;
    const isOwn = name === ownCommit?.name;
    const request = parseXml(operation.xml);
    const isConfirmed = childElement(request, 'confirmed') !== undefined;
    if (!isConfirmed && !isAnswered) return;
    const seconds =
      Number(childText(request, 'confirm-timeout')) * (isOwn ? ownCommit.timeoutUnitSeconds : 1) ||
      DEFAULT_CONFIRM_SECONDS;
    const lapsesAt = performance.now() + seconds * 1000 + rollbackLagMillis;
    this.unconfirmed = isConfirmed ? { user: by?.name, lapsesAt } : undefined;
    const persists = childElement(request, 'persist') ?? childElement(request, 'persist-id');
    // The timer of a vendor's commit runs on when the session ends.
    this.recovery.persistentCommit = persists || isOwn ? this.unconfirmed : undefined;
  }

  private refuseWhileUnconfirmed(): void {
    if (!this.unconfirmed) return;
    const { user, lapsesAt } = this.unconfirmed;
    const left = lapsesAt - performance.now();
    if (left <= 0) return;
    const problem = `a confirmed commit${user ? ` by ${quote(user)}` : ''} is pending, and this write could confirm it`;
    const advice = `invoke commit or cancel-commit first, or wait ${formatMillis(left)} for it to lapse`;
    throw rpcError('protocol', 'in-use', `${problem}; ${advice}`);
  }
}
