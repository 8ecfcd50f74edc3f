import type { Duplex } from 'node:stream';
import type { PendingRequest } from '../data/caller.ts';
import type { RpcError } from '../data/errors.ts';
import { UNAVAILABLE, Unanswered } from '../netconf/unanswered.ts';

/** A body that has been parsed, checked and written for a device takes about this many times its bytes. */
export const BODY_WEIGHT = 32;
/** A request that takes less is not counted. So small requests pay nothing, and are served however full the budget is. */
export const UNCOUNTED_BYTES = 128 * 1024;
const PATIENCE_MILLIS = 2000;

class NoRoom extends Unanswered {}

/** The memory for all bodies and replies in flight. One user may have half of it. */
export class MemoryBudget {
  /** No request counts for more, so any request fits when it is alone, and leaves its user some room. */
  readonly largestClaim: number;
  private readonly share: number;
  private used = 0;
  private readonly usedBy = new Map<string, number>();
  /** Each tries to get its room, oldest first. */
  private readonly waiting = new Set<() => void>();

  constructor(private readonly limit: number) {
    this.share = Math.floor(limit / 2);
    this.largestClaim = Math.floor(this.share * 0.75);
  }

  hasRoom(user: string, bytes: number): boolean {
    return this.used + bytes <= this.limit && (this.usedBy.get(user) ?? 0) + bytes <= this.share;
  }

  /** Negative `bytes` give room back. */
  count(user: string, bytes: number): void {
    const own = (this.usedBy.get(user) ?? 0) + bytes;
    this.used += bytes;
    if (own > 0) this.usedBy.set(user, own);
    else this.usedBy.delete(user);
    if (bytes < 0) for (const retry of this.waiting) retry();
  }

  /** Calls `attempt` whenever room is given back, until it succeeds or a short time has passed. */
  retry(attempt: () => boolean): Promise<boolean> {
    return new Promise((resolve) => {
      const end = (hasSucceeded: boolean): void => {
        clearTimeout(timer);
        this.waiting.delete(retry);
        resolve(hasSucceeded);
      };
      const retry = (): void => void (attempt() && end(true));
      const timer = setTimeout(end, PATIENCE_MILLIS, false);
      this.waiting.add(retry);
    });
  }

  refusal(): RpcError {
    const limit = `${this.limit} bytes, and half of that for one user (the setting max-in-flight-bytes)`;
    const problem = `the gateway is busy: bodies and replies in flight are at the limit of ${limit}`;
    return new NoRoom(`${problem}; try again later`, false, UNAVAILABLE);
  }
}

/** One request's part of the budget, from its first byte until its reply has left. */
export class Claim implements PendingRequest {
  private bytes = 0;
  private counted = 0;
  private isReleased = false;
  /** One wait serves all reads of the request, so that a read of many devices waits no longer than that of one. */
  private room: Promise<boolean> | undefined;
  private lastingWork: Promise<void> | undefined;

  constructor(
    private readonly budget: MemoryBudget,
    private readonly user: string,
    private readonly connection: Duplex,
  ) {}

  get isAbandoned(): boolean {
    return this.isReleased || !this.connection.writable;
  }

  onHangUp(listener: () => void): () => void {
    // A client may have any number of requests under way on one connection.
    this.connection.setMaxListeners(0).once('close', listener);
    return () => void this.connection.off('close', listener);
  }

  take(bytes: number, isForced = false): RpcError | undefined {
    return this.resize(this.bytes + bytes, isForced) ? undefined : this.budget.refusal();
  }

  /** The size of a reply is not known beforehand, so the room is that of the largest. */
  async makeRoomAfter(error: unknown): Promise<boolean> {
    if (!(error instanceof NoRoom)) return false;
    this.room ??= this.waitFor(this.budget.largestClaim).then((refusal) => !refusal);
    return this.room;
  }

  holdUntil(work: Promise<void>): void {
    this.lastingWork = work.then(() => {
      this.lastingWork = undefined;
    });
  }

  /** Like `take`, but waits briefly for room. */
  async waitFor(bytes: number): Promise<RpcError | undefined> {
    const attempt = (): boolean => this.resize(this.bytes + bytes);
    return attempt() || (await this.budget.retry(attempt)) ? undefined : this.budget.refusal();
  }

  /** From now on the request holds its reply alone. That is counted even without room, since it exists already. */
  keepReply(bytes: number): void {
    this.resize(bytes, true);
  }

  release(): void {
    if (this.lastingWork) {
      void this.lastingWork.then(() => this.release());
      return;
    }
    this.resize(0);
    this.isReleased = true;
  }

  private resize(bytes: number, isForced = false): boolean {
    if (this.isReleased) return true;
    const { budget, user } = this;
    const more = (bytes < UNCOUNTED_BYTES ? 0 : Math.min(bytes, budget.largestClaim)) - this.counted;
    if (more > 0 && !isForced && !budget.hasRoom(user, more)) return false;
    this.bytes = bytes;
    this.counted += more;
    if (more !== 0) budget.count(user, more);
    return true;
  }
}
