import { errorAt } from '../data/errors.ts';
import type { Path } from '../data/path/path.ts';
import { PathSet } from '../data/path/path-set.ts';
import { type Edit, instancesAt } from '../data/tree/edit.ts';
import { type DataNode, stepOf } from '../data/tree/tree.ts';
import { pacer } from '../runtime/pace.ts';
import type { Collection } from './collection.ts';
import { attachmentKey, recordKey } from './records.ts';
import { MAX_KEY_BYTES } from './store.ts';

/** The entries that an edit writes and deletes, by their keys in the store. */
export interface CollectionChanges {
  /** The entries have been checked, and are in the form to be stored. */
  readonly written: ReadonlyMap<string, DataNode>;
  readonly deleted: ReadonlyMap<string, DataNode>;
}

/** What `edits`, which lead from one tree to the other, do to a collection. */
export async function changesOf(
  collection: Collection,
  before: DataNode,
  after: DataNode,
  edits: readonly Edit[],
): Promise<CollectionChanges> {
  const pathOf = (entry: DataNode): Path => [...collection.path.slice(0, -1), stepOf(entry)];
  const deleted = new Map(instancesAt(before, collection.path).map((entry) => [recordKey(pathOf(entry)), entry]));
  const written = new Map<string, DataNode>();
  const fresh = new PathSet(edits.flatMap(({ operation, path }) => (operation === 'merge' ? [] : [path])));
  const pause = pacer();
  for (const entry of instancesAt(after, collection.path)) {
    const path = pathOf(entry);
    const key = recordKey(path);
    const stored = deleted.get(key);
    deleted.delete(key);
    await pause();
    if (stored === entry) continue;
    if (Buffer.byteLength(attachmentKey(key)) > MAX_KEY_BYTES) {
      throw errorAt(
        collection.path,
        'too-big',
        `an entry's URL may have at most ${MAX_KEY_BYTES - attachmentKey('data/').length} bytes`,
      );
    }
    const amended = stored && !fresh.covers(path) && !fresh.hasListAbove(path) ? stored : undefined;
    written.set(key, (await collection.prepare?.({ entry, path, stored, amended })) ?? entry);
  }
  if (written.size > 0)
    collection.checkTogether?.(new Map([...[...deleted.keys()].map((key) => [key, undefined] as const), ...written]));
  return { written, deleted };
}
