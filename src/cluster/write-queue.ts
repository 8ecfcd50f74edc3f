import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { type Log, messageOf } from '../runtime/log.ts';
import { type LeasedChange, WriteTooLarge } from './coordinator.ts';
import type { Membership } from './membership.ts';

const BATCH = 60;
const RETRY_MILLIS = 200;

/** Called with this member's id just before sending. Gives the change as it should be by then, if one is still needed. */
export type PendingWrite = (member: string) => LeasedChange | undefined;

/** Sends this member's writes to the coordinator in batches, and retries them. A newer write of a key replaces an older. */
export class WriteQueue {
  private readonly pending = new Map<string, PendingWrite>();
  /** Settles when all that is queued has been written. */
  idle: Promise<void> = Promise.resolve();
  private readonly underWay = new Set<string>();
  private isRunning = false;
  private isClosed = false;

  constructor(
    private readonly membership: Membership,
    private readonly coordinatorName: string,
    private readonly log: Log,
  ) {}

  put(key: string, write: PendingWrite): void {
    this.pending.set(key, write);
    if (this.isRunning) return;
    this.isRunning = true;
    this.idle = this.run();
  }

  has(key: string): boolean {
    return this.pending.has(key) || this.underWay.has(key);
  }

  close(): void {
    this.isClosed = true;
  }

  private async run(): Promise<void> {
    await setImmediate();
    for (let size = BATCH; this.pending.size > 0 && !this.isClosed; ) {
      const batch: [string, PendingWrite][] = [];
      for (const [key, write] of this.pending) {
        this.pending.delete(key);
        this.underWay.add(key);
        if (batch.push([key, write]) === size) break;
      }
      try {
        const { id } = this.membership;
        if (id === undefined) throw new Error('this member has no lease');
        const changes = batch.flatMap(([, write]) => write(id) ?? []);
        if (changes.length > 0) await this.membership.write(id, changes);
      } catch (error) {
        const isTooLarge = error instanceof WriteTooLarge;
        // A change that can never be written must not hold up the rest.
        if (isTooLarge && batch.length === 1)
          this.log.warn(
            { key: batch.pop()?.[0] },
            `this is too large for ${this.coordinatorName}, so the other members do not learn it`,
          );
        else if (isTooLarge) size = Math.ceil(batch.length / 2);
        else this.log.debug({}, `a write to ${this.coordinatorName} is delayed: ${messageOf(error)}`);
        for (const [key, write] of batch) if (!this.pending.has(key)) this.pending.set(key, write);
        await sleep(RETRY_MILLIS);
      }
      this.underWay.clear();
    }
    this.isRunning = false;
  }
}
