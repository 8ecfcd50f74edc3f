import type { Path } from '../data/path/path.ts';
import type { DataNode } from '../data/tree/tree.ts';
import type { Schema } from '../yang/schema.ts';
import { decodeRecord, nameInKey, recordKey } from './records.ts';
import type { Store, StoreChange } from './store.ts';

/** A collection's entries in memory, by their name, for what must be looked up at once. It follows the store. */
export class Mirror {
  readonly entries = new Map<string, DataNode>();

  constructor(
    private readonly schema: Schema,
    readonly path: Path,
    private readonly changed: (name: string) => void,
  ) {}

  /** Call it before the collection can be written. A container's name is empty. */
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
