import type { Caller } from '../data/caller.ts';
import type { Datastore, EditOptions, EditResult } from '../data/datastore.ts';
import { rpcError } from '../data/errors.ts';
import { refuseAnnotations } from '../data/patch/annotation-checks.ts';
import { formatPath, overlaps, type Path, type PathStep, startsWith } from '../data/path/path.ts';
import { type Query, type Selection, selected, selectionOf } from '../data/query.ts';
import type { DataSink } from '../data/sink.ts';
import { applyingEdits, type Edit, instancesAt, updateAt, withChild } from '../data/tree/edit.ts';
import { queryingTree } from '../data/tree/query-tree.ts';
import { branchOf, type DataNode, stepOf } from '../data/tree/tree.ts';
import { Warnings } from '../data/warnings.ts';
import { mapping, runPaced } from '../runtime/interruptible.ts';
import { SerialQueue } from '../runtime/queue.ts';
import { Watchers } from '../runtime/watchers.ts';
import type { Schema } from '../yang/schema.ts';
import { changesOf } from './changes.ts';
import type { Collection } from './collection.ts';
import type { Documents } from './documents.ts';
import { attachmentKey, decodeRecord, encodeRecord, nameInKey, recordKey } from './records.ts';
import type { Expectation, Store, StoreChange, StoreEntry } from './store.ts';

/** The records that an edit writes, or with undefined deletes, by their keys. */
export type RecordChanges = ReadonlyMap<string, string | undefined>;

/** What a commit must also expect and write, so that a check still holds when others commit at the same time. */
export interface CommitGuard {
  readonly changes: readonly StoreChange[];
  readonly expected: readonly Expectation[];
}

/** A rule that spans collections. */
export interface CommitRule {
  /** Throws if the changes would break the rule. */
  check(changes: RecordChanges): Promise<CommitGuard>;
}

/** The commit that an edit turns into. */
type PlannedCommit = EditResult & CommitGuard;

/** The gateway's own data. Each request loads just the entries that it touches. */
export class StoredDatastore implements Omit<Datastore, 'invoke'> {
  private readonly watchers = new Watchers<[edits: readonly Edit[], by: Caller | undefined]>();
  private readonly writes = new SerialQueue();

  constructor(
    readonly schema: Schema,
    private readonly store: Store,
    private readonly collections: readonly Collection[],
    private readonly documents: Documents,
    private readonly rule: CommitRule,
    /** Throws while another NETCONF session holds the lock on this data. */
    private readonly checkUnlocked: (by: Caller | undefined) => void,
  ) {}

  read(query: Query, sink: DataSink): Promise<void> {
    return this.readWith(false, query, sink);
  }

  /** As `read`, but the configuration has only what was written, and so no parent of a collection that is empty. */
  readWritten(query: Query, sink: DataSink): Promise<void> {
    return this.readWith(query.content === 'config', query, sink);
  }

  private async readWith(omitsEmpty: boolean, query: Query, sink: DataSink): Promise<void> {
    const selection = selectionOf(query);
    const hasState = query.content !== 'config';
    let tree = branchOf(this.schema.root);
    for (const collection of this.collections) {
      const paths = selectedIn(collection.path, selection);
      if (paths.length === 0 && !collection.isAlwaysThere) continue;
      const records = await this.fetch(paths);
      if (hasState && records.length > 0) await collection.loadState?.();
      const entries = await this.decode(collection, records, (stored) => {
        const entry = collection.conceal?.(stored) ?? stored;
        return hasState ? (collection.withState?.(entry) ?? entry) : entry;
      });
      if (omitsEmpty && entries.length === 0) continue;
      tree = graft(tree, collection, hasState ? [...unstoredAt(collection, paths, records), ...entries] : entries);
    }
    for (const document of this.documents.all) {
      const steps = selectedIn(document.path, selection).map((path) => path.at(-1) as PathStep);
      if (!steps.some((step) => !step.keys || (document.holds?.(step) ?? true))) continue;
      const { instances } = await this.documents.load(document);
      tree = graft(tree, document, (hasState && (await document.withState?.(instances))) || instances);
    }
    await runPaced(queryingTree(tree, query, sink));
  }

  edit(edits: readonly Edit[], { precondition, by }: EditOptions = {}): Promise<EditResult> {
    return this.writes.run(async () => {
      // The edit is planned again if an entry that it read has changed before the commit.
      for (;;) {
        const { changes, expected, ...result } = await this.plan(edits, precondition);
        this.checkUnlocked(by);
        if (changes.length === 0) return result;
        if (!(await this.store.commit(changes, expected))) continue;
        this.watchers.notify(edits, by);
        return result;
      }
    });
  }

  /** Tells of each edit that this process has stored, until the returned function is called. */
  watch(listener: (edits: readonly Edit[], by: Caller | undefined) => void): () => void {
    return this.watchers.add(listener);
  }

  /** Settles once the edits under way have finished. */
  idle(): Promise<unknown> {
    return this.writes.idle();
  }

  /** The tree without what no read may show. */
  concealed(tree: DataNode): DataNode {
    return this.collections.reduce((shown, { path, conceal }) => {
      const entries = conceal ? instancesAt(shown, path).map(conceal) : [];
      if (entries.length === 0) return shown;
      return updateAt(shown, path.slice(0, -1), (parent) => entries.reduce(withChild, parent));
    }, tree);
  }

  /** Throws the error that `edit` would, and changes nothing. */
  async validate(edits: readonly Edit[]): Promise<void> {
    await this.plan(edits, undefined);
  }

  private async plan(edits: readonly Edit[], precondition: EditOptions['precondition']): Promise<PlannedCommit> {
    for (const { data, path } of edits) refuseAnnotations(data, path, 'the gateway');
    const revisions = new Map<string, number>();
    let before = branchOf(this.schema.root);
    for (const collection of this.collections) {
      const records = await this.fetch(edits.flatMap((edit) => touchedBy(edit, collection.path)));
      for (const { key, revision } of records) revisions.set(key, revision);
      before = graft(before, collection, await this.decode(collection, records));
    }
    const documents = await this.documents.loadFor(edits);
    for (const { document, instances } of documents) before = graft(before, document, instances);
    await precondition?.(this);
    const after = await runPaced(applyingEdits(before, edits));
    this.checkStorable(after, []);
    const changes = new Map<string, string | undefined>();
    const expected: Expectation[] = documents.map(({ key, revision }) => ({ key, revision }));
    const warnings = new Warnings();
    for (const { key, value } of await this.documents.changes(documents, before, after, warnings.add))
      changes.set(key, value);
    const dependants: string[] = [];
    let nodes: string[] | undefined;
    for (const collection of this.collections) {
      const { written, deleted } = await changesOf(collection, before, after, edits);
      await runPaced(mapping(written, ([key, entry]) => changes.set(key, encodeRecord(this.schema, entry))));
      for (const [key, entry] of deleted)
        dependants.push(key, attachmentKey(key), ...(collection.dependants?.(entry) ?? []));
      const keys = [...written.keys(), ...deleted.keys()];
      for (const key of keys) expected.push({ key, revision: revisions.get(key) });
      const isNamed = edits.length === 1 && edits[0]?.path[collection.path.length - 1]?.keys;
      if (collection.isAuditedByName && keys.length > 0 && !isNamed) nodes = keys.map(nameInKey);
    }
    for (const key of dependants) changes.set(key, undefined);
    const guard = await this.rule.check(changes);
    const created = instancesAt(before, edits[0]?.path ?? []).length === 0;
    return {
      changes: [...[...changes].map(([key, value]) => ({ key, value })), ...guard.changes],
      expected: [...expected, ...guard.expected],
      created,
      nodes,
      warnings: warnings.texts ?? [],
    };
  }

  /** Refuses what lies outside every collection, which would be acknowledged and then lost. */
  private checkStorable(data: DataNode, path: Path): void {
    for (const member of data.children.values()) {
      const here = [...path, stepOf(member)];
      const isKey = data.schema.keys.some((key) => key === member.schema);
      if (
        isKey ||
        this.documents.covers(here) ||
        this.collections.some((collection) => startsWith(here, collection.path))
      )
        continue;
      if (!this.collections.some((collection) => startsWith(collection.path, here))) {
        const near = this.collections.filter((collection) => collection.path[0]?.node === here[0]?.node);
        const known = (near.length > 0 ? near : this.collections)
          .map((collection) => formatPath(collection.path))
          .join(', ');
        throw rpcError('application', 'invalid-value', `${formatPath(here)}: here the gateway stores only ${known}`);
      }
      this.checkStorable(member, here);
    }
  }

  private async fetch(paths: readonly Path[]): Promise<StoreEntry[]> {
    const whole = paths.find((path) => !path.at(-1)?.keys);
    if (whole) return this.store.list(recordKey(whole));
    const found = await Promise.all([...new Set(paths.map(recordKey))].map((key) => this.store.get(key)));
    return found.filter((entry) => entry !== undefined);
  }

  private decode(
    { path }: Collection,
    records: readonly StoreEntry[],
    show = (entry: DataNode): DataNode => entry,
  ): Promise<DataNode[]> {
    return runPaced(mapping(records, ({ value }) => show(decodeRecord(this.schema, path, value))));
  }
}

function graft(
  tree: DataNode,
  { path, isAlwaysThere }: Pick<Collection, 'path' | 'isAlwaysThere'>,
  entries: readonly DataNode[],
): DataNode {
  if (entries.length === 0 && !isAlwaysThere) return tree;
  return updateAt(tree, path.slice(0, -1), (parent) =>
    branchOf(parent.schema, [...parent.children.values(), ...entries]),
  );
}

function unstoredAt({ unstored }: Collection, paths: readonly Path[], records: readonly StoreEntry[]): DataNode[] {
  if (!unstored?.size) return [];
  const keys = new Set(paths.some((path) => !path.at(-1)?.keys) ? unstored.keys() : paths.map(recordKey));
  for (const { key } of records) keys.delete(key);
  return [...keys].flatMap((key) => unstored.get(key)?.() ?? []);
}

/** The entries of `list` that an edit can change, or the list itself if it can change them all. */
function touchedBy({ operation, path, data }: Edit, list: Path): Path[] {
  if (!overlaps(path, list)) return [];
  if (path.length >= list.length) return [path.slice(0, list.length)];
  if (operation !== 'merge') return [list];
  return instancesAt(data, list.slice(path.length)).map((entry) => [...list.slice(0, -1), stepOf(entry)]);
}

/** The entries of `list` that a selection reaches, or the list itself if it reaches them all. */
function selectedIn(list: Path, selection: readonly Selection[] | undefined): Path[] {
  let level = selection;
  for (const { node, keys = [] } of list.slice(0, -1)) {
    if (!level) break;
    const next = selected(level, node, keys);
    if (!next) return [];
    level = next.children;
  }
  if (!level) return [list];
  return level
    .filter(({ node }) => node === list.at(-1)?.node)
    .map(({ node, keys }) => [...list.slice(0, -1), { node, keys }]);
}
