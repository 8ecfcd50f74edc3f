import type { Path, PathStep } from '../../data/path/path.ts';
import { selectionOf } from '../../data/query.ts';
import { type Readable, readTree } from '../../data/read/readable.ts';
import { type Difference, findingDifferences, isVacant } from '../../data/tree/diff.ts';
import { type DataNode, idOf, stepOf } from '../../data/tree/tree.ts';
import { Warnings } from '../../data/warnings.ts';
import { printable } from '../../data/xml/escape.ts';
import { type Interruptible, runPaced } from '../../runtime/interruptible.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import type { Schema } from '../../yang/schema.ts';
import type { Channel, EventFeed } from '../core/channel.ts';
import { gapNotice } from '../core/notice.ts';
import { type ChangedInstance, changeNotice } from './change-notice.ts';

export const SCOPES = ['BASE', 'ONE', 'SUBTREE'] as const;
export type ChangeScope = (typeof SCOPES)[number];

/** The data that a feed watches. */
export interface WatchedData {
  /**
   * Throws while the data cannot be read. This is called for each read, since a device may reconnect with another
   * schema.
   */
  locate(): { readonly source: Readable; readonly path: Path };
  readonly mountPoint: Path | undefined;
  readonly content: 'config' | 'all';
  readonly scope: ChangeScope;
  /** Calls `changed` whenever the data may have changed, until the returned function is called. */
  watch(changed: () => void): () => void;
  /** Watching the data puts load on a device, so the feed pauses while nobody listens. */
  readonly isCostly: boolean;
}

const LEVELS: Readonly<Record<ChangeScope, number>> = { BASE: 0, ONE: 1, SUBTREE: Number.POSITIVE_INFINITY };

/** Reads the watched data whenever it may have changed, and publishes what differs from the last read. */
export class ChangeFeed implements EventFeed {
  private readFailure: string | undefined;
  /** What the last read has left out, as the reason of a gap. */
  private blindSpot: string | undefined;
  private last: { readonly schema: Schema; readonly tree: DataNode } | undefined;
  private reading: Promise<void> | undefined;
  private next: Promise<void> | undefined;
  private unwatch: (() => void) | undefined;

  constructor(
    private readonly channel: Channel,
    private readonly watched: WatchedData,
    private readonly log: Log,
  ) {
    if (!watched.isCostly) this.unwatch = watched.watch(this.changed);
  }

  get failure(): string | undefined {
    return this.readFailure ?? this.blindSpot;
  }

  /** After a pause, this read finds the changes that resuming listeners have missed. */
  async ready(): Promise<void> {
    if (this.last && this.unwatch) return;
    await this.refresh().catch((error) => {
      if (!this.last) throw error;
      this.fail(error);
    });
  }

  setListening(isListening: boolean): void {
    if (!this.watched.isCostly) return;
    this.stop();
    if (isListening) this.unwatch = this.watched.watch(this.changed);
  }

  stop(): void {
    this.unwatch?.();
    this.unwatch = undefined;
  }

  /** A failed read loses no change, because the next read is compared with the last one that worked. */
  private readonly changed = (): void => {
    this.refresh().catch((error) => this.unwatch && this.fail(error));
  };

  private fail(error: unknown): void {
    const isNews = this.readFailure === undefined;
    this.readFailure = `the watched data cannot be read: ${printable(messageOf(error))}`;
    if (!isNews) return;
    this.log.warn({}, this.readFailure);
    this.channel.publish(gapNotice(this.readFailure));
  }

  /** Runs one read at a time. Any number of calls during a read lead to one more read. */
  private refresh(): Promise<void> {
    if (!this.reading) {
      this.reading = this.read().finally(() => {
        this.reading = undefined;
      });
      return this.reading;
    }
    const again = (): Promise<void> => {
      this.next = undefined;
      return this.refresh();
    };
    this.next ??= this.reading.then(again, again);
    return this.next;
  }

  private async read(): Promise<void> {
    const { content, scope, mountPoint } = this.watched;
    const { source, path } = this.watched.locate();
    source.checkReadable?.(path);
    const { schema } = source;
    const warnings = new Warnings();
    const tree = await readTree(source, content, selectionOf({ path }), warnings.add);
    const { last, blindSpot } = this;
    this.last = { schema, tree };
    this.readFailure = undefined;
    this.blindSpot = warnings.texts && printable(`some changes cannot be seen: ${warnings.texts.sort().join('; ')}`);
    if (!last) return;
    if (this.blindSpot && this.blindSpot !== blindSpot) this.channel.publish(gapNotice(this.blindSpot));
    if (last.schema !== schema) {
      this.channel.publish(
        gapNotice("the device's modules have changed, so its data cannot be compared with what it was"),
      );
      return;
    }
    const changed = await runPaced(changesAt(path, last.tree, tree, LEVELS[scope]));
    if (changed.length === 0) return;
    const notice = await runPaced(changeNotice(changed, { schema, mountPoint }));
    await runPaced(this.channel.publishing(notice));
  }
}

/** The instances that a path names in either tree. A list without keys stands for each of its entries. */
function* instancesOf(wanted: Path, level: number, { path, before, after }: Difference): Generator<Difference> {
  const step = wanted[level];
  if (!step) {
    yield { path, before: isVacant(before) ? undefined : before, after: isVacant(after) ? undefined : after };
    return;
  }
  for (const [id, member] of membersOfEither(before, after, step)) {
    if (member.schema !== step.node) continue;
    const pair = { path: [...path, stepOf(member)], before: before?.children.get(id), after: after?.children.get(id) };
    yield* instancesOf(wanted, level + 1, pair);
  }
}

/** The children that may be what `step` names, in their later form if they have one. */
function* membersOfEither(
  before: DataNode | undefined,
  after: DataNode | undefined,
  step: PathStep,
): Generator<[string, DataNode]> {
  for (const id of step.keys ? [idOf(step)] : (before?.children.keys() ?? [])) {
    const member = after?.children.get(id) ?? before?.children.get(id);
    if (member) yield [id, member];
  }
  if (!step.keys) for (const entry of after?.children ?? []) if (!before?.children.has(entry[0])) yield entry;
}

/** The instances at `path` that have changed no more than `levels` below themselves. */
function* changesAt(path: Path, before: DataNode, after: DataNode, levels: number): Interruptible<ChangedInstance[]> {
  const changed: ChangedInstance[] = [];
  for (const instance of instancesOf(path, 0, { path: [], before, after })) {
    const topmost = yield* findingDifferences(instance.before, instance.after, instance.path);
    if (topmost.some((difference) => difference.path.length - path.length <= levels))
      changed.push({ ...instance, topmost });
  }
  return changed;
}
