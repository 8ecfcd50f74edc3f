import { type Log, messageOf } from '../runtime/log.ts';
import { type Archive, type ArchiveChange, entriesIn, under } from '../store/archive/archive.ts';
import type { ChangeLog } from './changes.ts';
import type { Contents } from './contents.ts';
import { idAt, millisOf } from './ids.ts';
import { ACTIVE_ROLLOUTS, JOURNAL, KEYS, OPEN, ROLLOUTS, rangeOf } from './keys.ts';
import type { Snapshots } from './snapshots.ts';

export interface RetentionContext {
  readonly archive: Archive;
  readonly contents: Contents;
  readonly changes: ChangeLog;
  readonly snapshots: Snapshots;
  readonly maxDays: number;
  readonly maxBytes: number;
  readonly log: Log;
}

const DAY_MILLIS = 86_400_000;
const PERIOD_MILLIS = 600_000;
/** Past its size, the archive loses its oldest entries in so many steps of time at most. */
const STEPS = 20;
/** The newest entries stay whatever their size, since a change that is under way needs its records. */
const SPARED_MILLIS = 3_600_000;
const BATCH = 500;

/** Deletes old changes and snapshots. Named snapshots stay, and so does each node's last. Any member may do this at any time. */
export class Retention {
  private isFull = false;
  private isStopped = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly context: RetentionContext) {}

  start(delayMillis = PERIOD_MILLIS / 10): void {
    const round = (): Promise<void> =>
      this.sweep()
        .catch(
          (error) => this.isStopped || this.context.log.warn({}, `old history was not deleted: ${messageOf(error)}`),
        )
        .then(() => this.start(PERIOD_MILLIS));
    if (!this.isStopped) this.timer = setTimeout(round, delayMillis).unref();
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
  }

  checkRoom(): void {
    if (this.isFull)
      throw new Error(
        `the archive is past archive-max-bytes (${this.context.maxBytes}), and holds nothing that may be deleted`,
      );
  }

  async sweep(now = Date.now()): Promise<void> {
    const { archive, maxDays, maxBytes } = this.context;
    await this.deleteBefore(now - maxDays * DAY_MILLIS, false);
    const isOver = async (): Promise<boolean> => (await archive.size()) > maxBytes;
    const [oldest, newest] = [(await this.oldestMillis()) ?? now, now - SPARED_MILLIS];
    for (let step = 1; step <= STEPS && oldest < newest && (await isOver()); step++)
      await this.deleteBefore(oldest + ((newest - oldest) * step) / STEPS, true);
    this.isFull = await isOver();
  }

  private async oldestMillis(): Promise<number | undefined> {
    const { changes, snapshots } = this.context;
    const firsts = await Promise.all([changes.entries({}).next(), snapshots.entries({}).next()]);
    const times = firsts.flatMap(({ value }) => (value ? millisOf(value.id) : []));
    return times.length > 0 ? Math.min(...times) : undefined;
  }

  private async deleteBefore(millis: number, sparesOpenParts: boolean): Promise<void> {
    const { archive, contents } = this.context;
    let batch: ArchiveChange[] = [];
    for await (const changes of this.deletions(idAt(millis), await this.idsInUse(sparesOpenParts))) {
      if (batch.push(...changes) < BATCH) continue;
      await archive.write(batch, { isLazy: true });
      batch = [];
    }
    if (batch.length > 0) await archive.write(batch, { isLazy: true });
    await contents.deleteUnused();
  }

  /** The rollouts that have not ended, which are undone by their records; and the turns and journal entries of open parts. */
  private async idsInUse(withOpenParts: boolean): Promise<Set<string>> {
    const { archive } = this.context;
    const ids = new Set<string>(JSON.parse(String((await archive.get(ACTIVE_ROLLOUTS)) ?? '[]')));
    if (!withOpenParts) return ids;
    for await (const { key, value } of entriesIn(archive, under(OPEN)))
      ids.add(key.slice(key.lastIndexOf('/') + 1)).add(String(value));
    return ids;
  }

  private async *deletions(to: string, inUse: ReadonlySet<string>): AsyncGenerator<ArchiveChange[]> {
    const { archive, changes, snapshots } = this.context;
    const floors = new Map<string, string>();
    for await (const entry of changes.entries({ to })) {
      if (inUse.has(entry.id) || inUse.has(entry.turn)) continue;
      const key = KEYS.floor(entry.node);
      const known = floors.get(key) ?? String((await archive.get(key)) ?? '');
      floors.set(key, known > entry.turn ? known : entry.turn);
      yield [...(await changes.deleting(entry)), { key, value: Buffer.from(floors.get(key) as string) }];
    }
    for (const prefix of [JOURNAL, ROLLOUTS]) {
      for await (const { key } of entriesIn(archive, rangeOf(prefix, { to })))
        if (!inUse.has(key.split('/')[1] as string)) yield [{ key, value: undefined }];
    }
    for await (const { id, node } of snapshots.entries({ to })) {
      const snapshot = await snapshots.find(node, id);
      if (!snapshot || (await snapshots.hasItsName(snapshot))) continue;
      if ((await snapshots.latest(node))?.turn !== snapshot.turn) yield await snapshots.deleting(snapshot);
    }
  }
}
