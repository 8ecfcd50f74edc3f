import { newId } from '../../history/ids.ts';
import { type Archive, deleteUnder, entriesIn, under } from '../../store/archive/archive.ts';
import type { Store } from '../../store/store.ts';
import { newEvent, type WebhookEvent } from './event.ts';
import type { LeasedMembers } from './sender.ts';

export interface RunsContext {
  readonly archive: Archive;
  readonly store: Pick<Store, 'sync'>;
  /** Undefined for a gateway that runs alone. */
  readonly members: LeasedMembers | undefined;
  /** Resolves to whether the event is on disk. */
  publishGap(gap: WebhookEvent): Promise<boolean>;
}

const RUNS = 'webhook-run/';
const REASON = 'a gateway has not stopped cleanly';

/**
 * Each process that makes events has a mark in the archive, which a clean stop removes. A mark whose process is gone is
 * reported as a gap, since notifications and the steps of rollouts wait in memory until they are queued.
 */
export class Runs {
  private readonly idIfAlone = newId();
  private marked: string | undefined;
  private reviewing: Promise<void> | undefined;

  constructor(private readonly context: RunsContext) {}

  static forget(archive: Archive): Promise<void> {
    return deleteUnder(archive, RUNS);
  }

  /** Call this from time to time, since a member may go at any moment, and the archive may be down. */
  review(): void {
    this.reviewing ??= this.reviewOnce()
      .catch(() => {})
      .finally(() => {
        this.reviewing = undefined;
      });
  }

  async idle(): Promise<void> {
    await this.reviewing;
  }

  /** Call this only once every event is queued, and no review is under way. */
  async end(): Promise<void> {
    if (this.marked) await this.context.archive.write([{ key: RUNS + this.marked, value: undefined }]).catch(() => {});
  }

  private async reviewOnce(): Promise<void> {
    const { archive, store, members, publishGap } = this.context;
    const own = members ? members.id : this.idIfAlone;
    const isLive = (id: string): boolean => (members ? members.members.has(id) : id === own);
    if (own === undefined || !isLive(own)) return;
    if (this.marked !== own) await archive.write([{ key: RUNS + own, value: Buffer.alloc(0) }]);
    this.marked = own;
    // One member reports for all.
    if (members && [...members.members.keys()].some((id) => id < own)) return;
    for await (const { key } of entriesIn(archive, under(RUNS))) {
      const id = key.slice(RUNS.length);
      if (isLive(id)) continue;
      // The mark may be that of a member which has just joined, or has just stopped cleanly.
      await store.sync();
      if (isLive(id) || !(await archive.get(key))) continue;
      const summary = `notifications and steps of rollouts may be missing: ${REASON}`;
      const gap = { ...newEvent({ kind: 'gap', summary, details: { reason: REASON } }), id: `${id}-gap` };
      if (await publishGap(gap)) await archive.write([{ key, value: undefined }]);
    }
  }
}
