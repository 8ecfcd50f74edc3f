import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import type { IRequestOp } from 'etcd3';
import { type Log, messageOf } from '../runtime/log.ts';
import { TOO_LARGE } from '../store/etcd/store.ts';
import type { Membership } from './membership.ts';

const BATCH = 60;
const RETRY_MILLIS = 200;

/** Gives the operation as it should be at that moment, or nothing if none is needed any more. */
export type Errand = (member: string) => IRequestOp | undefined;

/** Writes to etcd in the background, many in one transaction, until they get through. For each key, the last one counts. */
export class Outbox {
  private readonly errands = new Map<string, Errand>();
  /** Settles when all that is queued has been written. */
  idle: Promise<void> = Promise.resolve();
  private readonly underWay = new Set<string>();
  private isRunning = false;
  private isClosed = false;

  constructor(
    private readonly membership: Membership,
    private readonly log: Log,
  ) {}

  put(key: string, errand: Errand): void {
    this.errands.set(key, errand);
    if (this.isRunning) return;
    this.isRunning = true;
    this.idle = this.run();
  }

  has(key: string): boolean {
    return this.errands.has(key) || this.underWay.has(key);
  }

  close(): void {
    this.isClosed = true;
  }

  private async run(): Promise<void> {
    await setImmediate();
    for (let size = BATCH; this.errands.size > 0 && !this.isClosed; ) {
      const batch: [string, Errand][] = [];
      for (const [key, errand] of this.errands) {
        this.errands.delete(key);
        this.underWay.add(key);
        if (batch.push([key, errand]) === size) break;
      }
      try {
        const { id } = this.membership;
        if (id === undefined) throw new Error('this member has no lease');
        const operations = batch.flatMap(([, errand]) => errand(id) ?? []);
        if (operations.length > 0) await this.membership.write(id, operations);
      } catch (error) {
        const isTooLarge = TOO_LARGE.test(messageOf(error));
        // One that can never be written must not hold up the rest.
        if (isTooLarge && batch.length === 1)
          this.log.warn({ key: batch.pop()?.[0] }, 'this is too large for etcd, so the other members do not learn it');
        else if (isTooLarge) size = Math.ceil(batch.length / 2);
        else this.log.debug({}, `a write to etcd is put off: ${messageOf(error)}`);
        for (const [key, errand] of batch) if (!this.errands.has(key)) this.errands.set(key, errand);
        await sleep(RETRY_MILLIS);
      }
      this.underWay.clear();
    }
    this.isRunning = false;
  }
}
