import { rpcError } from '../data/errors.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';

/** How many reads, and how many writes, may wait for one device. */
export const MAX_WAITING = 2000;

/** Bounds the requests that wait for one device. The two kinds count apart, so that neither can shut the other out. */
export class Backlog {
  private readonly waiting = { reads: 0, writes: 0 };

  /** If the queue is full, `request` is never started. */
  async admit<T>(kind: 'reads' | 'writes', request: () => Promise<T>): Promise<T> {
    if (this.waiting[kind] >= MAX_WAITING) {
      const problem = `the device's queue is full: ${MAX_WAITING} ${kind} are waiting for it`;
      throw rpcError('protocol', UNAVAILABLE, `${problem}; this request was not sent, so try it again later`);
    }
    this.waiting[kind]++;
    try {
      return await request();
    } finally {
      this.waiting[kind]--;
    }
  }
}
