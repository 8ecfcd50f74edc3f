import { replaying } from '../data/tree/replay.ts';
import type { DataNode } from '../data/tree/tree.ts';
import type { Warn } from '../data/warnings.ts';
import { runPaced } from '../runtime/interruptible.ts';
import { pacer } from '../runtime/pace.ts';
import type { Schema } from '../yang/schema.ts';
import type { ChangeRecord } from './changes.ts';
import type { History } from './history.ts';
import { justAfter, KEYS } from './keys.ts';
import type { Snapshot } from './snapshots.ts';

/** A node's configuration at some turn, as far as the history can tell. */
export interface Version {
  /** The last snapshot, with the gateway's own changes since. */
  readonly baseline: DataNode;
  /** That, with the drift that was last found. */
  readonly tree: DataNode;
  /** The snapshot itself, which shows what secrets the device gives. */
  readonly reading: DataNode;
}

/** One node's past configurations in the terms of one schema. They are worked out from snapshots and changes. */
export class Versions {
  private readonly pause = pacer();

  constructor(
    private readonly history: History,
    private readonly node: string,
    private readonly schema: Schema,
    private readonly warn: Warn,
  ) {}

  /** Just before `turn`, from the snapshot before it. Undefined without one, or if a change after that is no longer kept. */
  async sinceSnapshot(turn?: string): Promise<Version | undefined> {
    const { snapshots, changes } = this.history;
    const snapshot = await snapshots.latest(this.node, { to: turn });
    if (!snapshot || snapshot.turn < (await this.floor())) return undefined;
    let version = await this.of(snapshot);
    for await (const record of changes.ofNode(this.node, { from: snapshot.turn, to: turn }))
      version = await this.after(version, record);
    return version;
  }

  /** Just before `turn`. With no snapshot before it, later changes are taken back from the next snapshot, or from `live`. */
  async before(turn: string, live: () => Promise<DataNode>): Promise<Version> {
    const known = await this.sinceSnapshot(turn);
    if (known) return known;
    const { snapshots, changes } = this.history;
    const floor = await this.floor();
    if (turn < floor)
      this.warn('the changes of that time are no longer kept, so this is the oldest state that is known');
    const next = await snapshots.latest(this.node, { from: turn > floor ? turn : floor, isReverse: false });
    const reading = next ? (await this.of(next)).tree : await live();
    let tree = reading;
    for await (const record of changes.ofNode(this.node, { from: turn, to: next?.turn, isReverse: true }))
      if (record.kind !== 'drift') tree = await this.replayed(tree, record, 'undo');
    return { baseline: tree, tree, reading };
  }

  /** The changes that the device has, and the snapshots, after `turn` and in their order; each with the version that it left. */
  async *following(turn: string, start: Version): AsyncGenerator<[ChangeRecord | Snapshot, Version]> {
    const span = { from: turn && justAfter(turn) };
    const snapshots = this.history.snapshots.ofNode(this.node, span);
    let [version, next] = [start, await snapshots.next()];
    const take = async function* (this: Versions, until: string): AsyncGenerator<[Snapshot, Version]> {
      for (; !next.done && next.value.turn < until; next = await snapshots.next()) {
        version = await this.of(next.value);
        yield [next.value, version];
      }
    }.bind(this);
    for await (const record of this.history.changes.ofNode(this.node, span)) {
      yield* take(record.turn);
      version = await this.after(version, record);
      if (record.outcome === 'applied' && record.rpc === undefined) yield [record, version];
    }
    yield* take('~');
  }

  async of(snapshot: Snapshot): Promise<Version> {
    const tree = await this.history.snapshots.treeOf(snapshot, this.schema, this.warn);
    return { baseline: tree, tree, reading: tree };
  }

  private async after(version: Version, record: ChangeRecord): Promise<Version> {
    // A restore sends nothing where the device has the snapshot's value already, as when it has lost an unsaved change.
    const restored = await this.restoredBy(record);
    if (restored) return this.of(restored);
    const baseline = await this.replayed(version.baseline, record, 'redo');
    if (record.kind === 'drift') return { ...version, tree: baseline };
    const tree = version.tree === version.baseline ? baseline : await this.replayed(version.tree, record, 'redo');
    return { ...version, baseline, tree };
  }

  private async restoredBy({ kind, outcome, source = '', turn }: ChangeRecord): Promise<Snapshot | undefined> {
    if (kind !== 'restore' || outcome !== 'applied') return undefined;
    const snapshot = await this.history.snapshots.find(this.node, source);
    // The name may have moved to a later snapshot.
    return snapshot && snapshot.turn < turn ? snapshot : undefined;
  }

  private async replayed(tree: DataNode, record: ChangeRecord, way: 'redo' | 'undo'): Promise<DataNode> {
    if (record.outcome === 'unknown')
      this.warn(`the change ${record.id} has an unknown outcome, and counts as not made`);
    if (record.outcome !== 'applied') return tree;
    await this.pause();
    const delta = await this.history.changes.deltaOf(record, this.schema, this.warn);
    return (await runPaced(replaying(tree, delta[way]))).tree;
  }

  private async floor(): Promise<string> {
    return String((await this.history.archive.get(KEYS.floor(this.node))) ?? '');
  }
}
