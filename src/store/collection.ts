import type { Path } from '../data/path/path.ts';
import type { DataNode } from '../data/tree/tree.ts';

/** An entry that is being written. */
export interface WrittenEntry {
  readonly entry: DataNode;
  readonly path: Path;
  /** What is stored under its key now. */
  readonly stored: DataNode | undefined;
  /** The same, unless the edit replaces it whole. */
  readonly amended: DataNode | undefined;
}

/** A list that is stored with one key for each entry, so that a write costs the same however long the list is; or a container, stored whole. */
export interface Collection {
  /** A list's has no keys. */
  readonly path: Path;
  /** Otherwise its ancestors exist only while it has entries. */
  readonly isAlwaysThere?: boolean;
  /** Checks an entry, and returns it as it is to be stored. */
  prepare?(written: WrittenEntry): DataNode | Promise<DataNode>;
  /** Checks all that one edit does to the collection: each entry as prepared, or undefined if deleted, by its key in the store. */
  checkTogether?(changes: ReadonlyMap<string, DataNode | undefined>): void;
  /** The keys of what must be deleted along with the entry of that name. */
  dependants?(entry: DataNode): readonly string[];
  /** An entry in the form that every read gives. */
  conceal?(entry: DataNode): DataNode;
  withState?(entry: DataNode): DataNode;
  /** Entries that are only state, by the key that they would have in the store. Each is made when it is read. */
  readonly unstored?: ReadonlyMap<string, () => DataNode>;
}
