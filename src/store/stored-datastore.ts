import { type Datastore, type EditOptions, type EditResult, queryTree } from '../data/datastore.ts';
import { applyEdits, type Edit, instancesAt, updateAt } from '../data/edit.ts';
import { errorAt, rpcError } from '../data/errors.ts';
import { formatPath, overlaps, type Path, startsWith } from '../data/path.ts';
import { type Query, type Selection, selected, selectionOf } from '../data/query.ts';
import type { DataSink } from '../data/sink.ts';
import { branchOf, type DataNode, idOf, stepOf } from '../data/tree.ts';
import { pacer } from '../runtime/pace.ts';
import { SerialQueue } from '../runtime/queue.ts';
import type { Schema } from '../yang/schema.ts';
import { attachmentKey, decodeRecord, encodeRecord, recordKey } from './records.ts';
import { type Change, type Entry, type Expectation, MAX_KEY_BYTES, type Store } from './store.ts';

/** A list that is stored with one key for each entry, so that a write costs the same however long the list is. */
export interface Collection {
  /** The list, without keys. */
  readonly path: Path;
  /** Otherwise its ancestors always exist. */
  readonly isHiddenIfEmpty?: boolean;
  /** Checks an entry that is being written, and returns it as it is to be stored. `before` is what it amends, if anything. */
  prepare(entry: DataNode, before: DataNode | undefined, path: Path): DataNode;
  withState(entry: DataNode): DataNode;
}

/** The gateway's own data. Each request loads just the entries that it touches. */
export class StoredDatastore implements Omit<Datastore, 'invoke'> {
  private readonly writes = new SerialQueue();

  constructor(
    readonly schema: Schema,
    private readonly store: Store,
    private readonly collections: readonly Collection[],
  ) {}

  async read(query: Query, sink: DataSink): Promise<void> {
    const selection = selectionOf(query);
    let tree = branchOf(this.schema.root);
    for (const collection of this.collections) {
      const records = await this.fetch(selectedIn(collection.path, selection));
      tree = await this.graft(tree, collection, records, query.content !== 'config');
    }
    queryTree(tree, query, sink);
  }

  edit(edits: readonly Edit[], options: EditOptions = {}): Promise<EditResult> {
    return this.writes.run(async () => {
      for (;;) {
        const result = await this.tryEdit(edits, options);
        if (result) return result;
      }
    });
  }

  /** Gives nothing if what it read has changed by the time that it writes. */
  private async tryEdit(edits: readonly Edit[], { precondition }: EditOptions): Promise<EditResult | undefined> {
    const revisions = new Map<string, number>();
    let before = branchOf(this.schema.root);
    for (const collection of this.collections) {
      const touched = edits.filter(({ path }) => overlaps(path, collection.path));
      const depth = collection.path.length;
      const records = await this.fetch(
        touched.map(({ path }) => (path.length < depth ? collection.path : path.slice(0, depth))),
      );
      for (const { key, revision } of records) revisions.set(key, revision);
      before = await this.graft(before, collection, records, false);
    }
    await precondition?.(this);
    const after = applyEdits(before, edits);
    this.checkStorable(after, []);
    const changes: Change[] = [];
    const expected: Expectation[] = [];
    for (const collection of this.collections) {
      for (const change of this.changesOf(collection, before, after, edits)) {
        changes.push(
          change,
          ...(change.value === undefined ? [{ key: attachmentKey(change.key), value: undefined }] : []),
        );
        expected.push({ key: change.key, revision: revisions.get(change.key) });
      }
    }
    if (changes.length > 0 && !(await this.store.commit(changes, expected))) return undefined;
    return { created: instancesAt(before, edits[0]?.path ?? []).length === 0 };
  }

  private *changesOf(
    collection: Collection,
    before: DataNode,
    after: DataNode,
    edits: readonly Edit[],
  ): Iterable<Change> {
    const pathOf = (entry: DataNode): Path => [...collection.path.slice(0, -1), stepOf(entry)];
    const old = new Map(instancesAt(before, collection.path).map((entry) => [idOf(stepOf(entry)), entry]));
    const fresh = edits.filter(({ operation }) => operation !== 'merge');
    for (const entry of instancesAt(after, collection.path)) {
      const path = pathOf(entry);
      const previous = old.get(idOf(stepOf(entry)));
      old.delete(idOf(stepOf(entry)));
      if (previous === entry) continue;
      const key = recordKey(path);
      if (Buffer.byteLength(attachmentKey(key)) > MAX_KEY_BYTES) {
        throw errorAt(
          collection.path,
          'too-big',
          `an entry's URL may have at most ${MAX_KEY_BYTES - attachmentKey('data/').length} bytes`,
        );
      }
      const amended = previous && !fresh.some((edit) => startsWith(path, edit.path)) ? previous : undefined;
      yield { key, value: encodeRecord(this.schema, collection.prepare(entry, amended, path)) };
    }
    for (const entry of old.values()) yield { key: recordKey(pathOf(entry)), value: undefined };
  }

  /** Refuses what lies outside every collection, which would be acknowledged and then lost. */
  private checkStorable(data: DataNode, path: Path): void {
    for (const member of data.children.values()) {
      const here = [...path, stepOf(member)];
      const isKey = data.schema.keys.some((key) => key === member.schema);
      if (isKey || this.collections.some((collection) => startsWith(here, collection.path))) continue;
      if (!this.collections.some((collection) => startsWith(collection.path, here))) {
        const known = this.collections.map((collection) => formatPath(collection.path)).join(', ');
        throw rpcError('application', 'invalid-value', `${formatPath(here)}: the gateway stores only ${known}`);
      }
      this.checkStorable(member, here);
    }
  }

  private async fetch(paths: readonly Path[]): Promise<Entry[]> {
    const whole = paths.find((path) => !path.at(-1)?.keys);
    if (whole) return this.store.list(recordKey(whole));
    const found = await Promise.all([...new Set(paths.map(recordKey))].map((key) => this.store.get(key)));
    return found.filter((entry) => entry !== undefined);
  }

  private async graft(
    tree: DataNode,
    collection: Collection,
    records: readonly Entry[],
    withState: boolean,
  ): Promise<DataNode> {
    if (records.length === 0 && collection.isHiddenIfEmpty) return tree;
    const pause = pacer();
    const entries: DataNode[] = [];
    for (const { value } of records) {
      const entry = decodeRecord(this.schema, collection.path, value);
      entries.push(withState ? collection.withState(entry) : entry);
      await pause();
    }
    return updateAt(tree, collection.path.slice(0, -1), (parent) =>
      branchOf(parent.schema, [...parent.children.values(), ...entries]),
    );
  }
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
