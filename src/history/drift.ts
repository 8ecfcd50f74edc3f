import type { SettledConfig } from '../data/staging.ts';
import type { Warn } from '../data/warnings.ts';
import { runPaced } from '../runtime/interruptible.ts';
import { Watchers } from '../runtime/watchers.ts';
import type { Store, StoreChange } from '../store/store.ts';
import type { Schema } from '../yang/schema.ts';
import type { Delta } from './delta.ts';
import type { History } from './history.ts';
import { newId } from './ids.ts';
import { type Reading, readingOf, type SnapshotLabel } from './snapshots.ts';
import { restoringTree, storingDelta } from './stored-data.ts';
import { deltaAsShown } from './unseen-secrets.ts';
import { Versions } from './versions.ts';

export interface DriftCheck {
  readonly status: 'in-sync' | 'drifted' | 'no-baseline';
  /** From the baseline to the device. */
  readonly delta?: Delta;
  /** The entry of the history that has the finding. */
  readonly id?: string;
}

/** What was last found on a node that has drifted. */
interface Finding {
  readonly id: string;
  readonly digest: string;
}

/** Findings are in the store, so that every member of a cluster hears of them. */
const FINDINGS = 'drift/';

/** Compares devices with their baselines. */
export class Drift {
  private readonly findings = new Map<string, Finding>();
  private readonly watchers = new Watchers<[node: string, changeId: string | undefined]>();

  constructor(
    private readonly history: History,
    private readonly store: Store,
  ) {}

  async start(): Promise<void> {
    const take = ({ key, value }: StoreChange): void => {
      const node = decodeURIComponent(key.slice(FINDINGS.length));
      if (value === undefined) this.findings.delete(node);
      else this.findings.set(node, JSON.parse(value));
      this.watchers.notify(node, this.findings.get(node)?.id);
    };
    this.store.watch(FINDINGS, take);
    for (const entry of await this.store.list(FINDINGS)) take(entry);
  }

  /** Tells of each new finding, and with no id of its end, until the returned function is called. */
  watch(listener: (node: string, changeId: string | undefined) => void): () => void {
    return this.watchers.add(listener);
  }

  hasDrifted(node: string): boolean {
    return this.findings.has(node);
  }

  /** The entry of the history that has the node's drift, if it has any. */
  findingOn(node: string): string | undefined {
    return this.findings.get(node)?.id;
  }

  /** A finding that is new is recorded. `reading` spares the device a second read. */
  async check(node: string, config: SettledConfig, warn: Warn, reading?: Reading): Promise<DriftCheck> {
    const { schema } = config;
    const version = await new Versions(this.history, node, schema, warn).sinceSnapshot();
    if (!version) return this.forget(node).then(() => ({ status: 'no-baseline' }));
    const { json, warnings = [] } = reading ?? (await readingOf(config));
    for (const text of warnings) warn(text);
    const live = await runPaced(restoringTree(json, schema, warn));
    const delta = await runPaced(deltaAsShown(version.baseline, live, [live, version.reading]));
    const id = await this.note(node, schema, delta);
    return delta.redo.length > 0 ? { status: 'drifted', delta, id } : { status: 'in-sync' };
  }

  /** A new snapshot accepts any drift. Gives whether the configuration differs from that of the last snapshot. */
  async accept(label: SnapshotLabel, node: string, reading: Reading): Promise<boolean> {
    this.history.retention.checkRoom();
    const isChanged = await this.history.snapshots.add(label, node, reading);
    await this.forget(node);
    return isChanged;
  }

  async forget(node: string): Promise<void> {
    if (this.findings.has(node)) await this.store.commit([{ key: keyOf(node), value: undefined }], []);
  }

  private async note(node: string, schema: Schema, delta: Delta): Promise<string | undefined> {
    const { changes, contents } = this.history;
    if (delta.redo.length === 0) return this.forget(node).then(() => undefined);
    const digest = await contents.digestOf(await runPaced(storingDelta({ redo: delta.redo, undo: [] }, schema)));
    const known = this.findings.get(node);
    if (known?.digest === digest) return known.id;
    const id = newId();
    await changes.add({ id, turn: id, node, kind: 'drift', user: undefined, outcome: 'applied' }, schema, delta);
    await this.store.commit([{ key: keyOf(node), value: JSON.stringify({ id, digest }) }], []);
    return id;
  }
}

function keyOf(node: string): string {
  return FINDINGS + encodeURIComponent(node);
}
