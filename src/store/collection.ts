import type { Path } from '../data/path/path.ts';
import type { DataNode } from '../data/tree/tree.ts';

/** An entry that is being written. */
export interface WrittenEntry {
  readonly entry: DataNode;
  readonly path: Path;
  /** What is stored under the entry's key now. */
  readonly stored: DataNode | undefined;
  /** Like `stored`, but undefined if the edit replaces the whole entry. */
  readonly amended: DataNode | undefined;
}

/**
 * A list or container of the gateway's own data. A list has a key in the store for each entry, so that a write costs the
 * same however long the list is. A container is stored whole.
 */
export interface Collection {
  /** The path of the container, or of the whole list. */
  readonly path: Path;
  /** The collection's ancestors exist even while it has no entries. */
  readonly isAlwaysThere?: boolean;
  /** The audit line of an edit names the entries that it has changed, unless its path does. */
  readonly isAuditedByName?: boolean;
  /** Checks an entry, and returns it as it is to be stored. */
  prepare?(written: WrittenEntry): DataNode | Promise<DataNode>;
  /** Checks all that one edit does to the collection: each entry as prepared, or undefined if deleted, by its key in the store. */
  checkTogether?(changes: ReadonlyMap<string, DataNode | undefined>): void;
  /** The keys of the records that must be deleted along with the entry. */
  dependants?(entry: DataNode): readonly string[];
  /** Removes from an entry what no read may show. */
  conceal?(entry: DataNode): DataNode;
  /** Fetches what `withState` needs, before each read of state. */
  loadState?(): Promise<void>;
  withState?(entry: DataNode): DataNode;
  /** Entries that are only state, by the key that they would have in the store. Each is made when it is read. */
  readonly unstored?: ReadonlyMap<string, () => DataNode>;
}
