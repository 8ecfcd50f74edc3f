import type { Path } from '../data/path/path.ts';
import type { DataNode } from '../data/tree/tree.ts';
import type { Schema } from '../yang/schema.ts';
import { decodeRecord, nameInKey, recordKey } from './records.ts';
import type { Store, StoreChange } from './store.ts';

/** A live copy of a collection's entries by name, for lookups that cannot wait for the store. */
export class Mirror {
  readonly entries = new Map<string, DataNode>();

  constructor(
    private readonly schema: Schema,
    readonly path: Path,
    private readonly changed: (name: string) => void,
  ) {}

  /** Call this before the collection can be written. A container is kept under the empty name. */
  async follow(store: Store): Promise<void> {
    const take = ({ key, value }: StoreChange): void => {
      const entry = value === undefined ? undefined : decodeRecord(this.schema, this.path, value);
      const name = nameInKey(key);
      if (entry) this.entries.set(name, entry);
      else this.entries.delete(name);
      this.changed(name);
    };
    store.watch(recordKey(this.path), take);
    for (const entry of await store.list(recordKey(this.path))) take(entry);
  }
}
