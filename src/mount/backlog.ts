import type { Caller } from '../data/caller.ts';
import { type RpcError, rpcError } from '../data/errors.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';

/** How many reads, and how many writes, may wait for one device. */
const MAX_WAITING = 4000;
const MAX_WAITING_OF_USER = MAX_WAITING / 2;

type Kind = 'reads' | 'writes';

interface Waiting {
  total: number;
  readonly byUser: Map<string | undefined, number>;
}

/** Bounds the requests that wait for one device. Kinds and users count apart, so that none can shut another out. */
export class Backlog {
  private readonly waiting: Record<Kind, Waiting> = {
    reads: { total: 0, byUser: new Map() },
    writes: { total: 0, byUser: new Map() },
  };
  private staged = 0;

  /** Whether there is a write that is no part of an apply or of a dry run. */
  get hasPlainWrite(): boolean {
    return this.waiting.writes.total > this.staged;
  }

  /** If the queue is full, `request` is never started. */
  async admit<T>(kind: Kind, by: Caller | undefined, request: () => Promise<T>): Promise<T> {
    const waiting = this.waiting[kind];
    const [user, { byUser }] = [by?.name, waiting];
    const own = byUser.get(user) ?? 0;
    if (own >= MAX_WAITING_OF_USER) throw full(`${MAX_WAITING_OF_USER} ${kind} of this user`);
    if (waiting.total >= MAX_WAITING) throw full(`${MAX_WAITING} ${kind}`);
    waiting.total++;
    byUser.set(user, own + 1);
    try {
      return await request();
    } finally {
      waiting.total--;
      byUser.set(user, (byUser.get(user) as number) - 1);
    }
  }

  /** Admits a write that is part of an apply or of a dry run, or a read that keeps writes out. */
  admitStaged<T>(by: Caller | undefined, request: () => Promise<T>): Promise<T> {
    return this.admit('writes', by, () => {
      this.staged++;
      return request().finally(() => this.staged--);
    });
  }
}

function full(what: string): RpcError {
  const problem = `the device's queue is full: ${what} are waiting for it`;
  return rpcError('protocol', UNAVAILABLE, `${problem}; this request was not sent, so try it again later`);
}
