import type { Query } from '../../data/query.ts';
import type { Readable } from '../../data/read/readable.ts';
import type { DataSink } from '../../data/sink.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { queryTree } from '../../data/tree/query-tree.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import type { Schema } from '../../yang/schema.ts';
import type { ServedDatastore } from './candidate.ts';

/** The startup configuration (RFC 6241 §8.7) of a datastore whose running configuration is a tree in memory. */
export class Startup implements Readable {
  private readonly factory: DataNode;
  private tree: DataNode;

  /** The present configuration of `running` counts as the factory's. */
  constructor(private readonly running: ServedDatastore & { readonly config: DataNode }) {
    this.factory = running.config;
    this.tree = running.config;
  }

  get schema(): Schema {
    return this.running.schema;
  }

  async read(query: Query, sink: DataSink): Promise<void> {
    queryTree(this.tree, query, sink);
  }

  /** Copies running. The two share one tree, so saving after each edit costs nothing. */
  save(): void {
    this.tree = this.running.config;
  }

  /** Takes the edits of a `copy-config`, which replace the root. A device must be able to boot from the result. */
  async replace(edits: readonly Edit[]): Promise<void> {
    await this.running.validate(edits);
    this.tree = await this.running.preview(this.running.config, edits);
  }

  validate(): Promise<void> {
    return this.running.validate([{ operation: 'replace', path: [], data: this.tree }]);
  }

  /** RFC 6241 §8.7.5.1: deleting startup resets the device to its factory defaults. */
  reset(): void {
    this.tree = this.factory;
  }
}
