import { type Datastore, type Readable, readTree } from '../../data/datastore.ts';
import type { Query } from '../../data/query.ts';
import type { DataSink } from '../../data/sink.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { queryTree } from '../../data/tree/query-tree.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import type { Schema } from '../../yang/schema.ts';

/** A datastore that can also judge edits without making them, which a candidate needs. */
export interface ServedDatastore extends Datastore {
  /** The configuration after the edits. It throws what must be refused at once, and leaves the rest to `validate`. */
  preview(config: DataNode, edits: readonly Edit[]): DataNode;
  /** Throws what `edit` would. */
  validate(edits: readonly Edit[]): Promise<void>;
  /** Gives the way back to its present configuration. With it, the server offers confirmed commit. */
  checkpoint?(): () => void;
}

/** The candidate configuration (RFC 6241 §8.3): edits that wait to be made on a datastore. */
export class Candidate implements Readable {
  private pending: readonly Edit[] = [];
  private tree: DataNode | undefined;

  constructor(private readonly running: ServedDatastore) {}

  get schema(): Schema {
    return this.running.schema;
  }

  get isModified(): boolean {
    return this.tree !== undefined;
  }

  async read(query: Query, sink: DataSink): Promise<void> {
    if (this.tree) queryTree(this.tree, query, sink);
    else await this.running.read(query, sink);
  }

  async edit(edits: readonly Edit[]): Promise<void> {
    this.tree = this.running.preview(this.tree ?? (await readTree(this.running, 'config', undefined)), edits);
    this.pending = [...this.pending, ...edits];
  }

  validate(further: readonly Edit[]): Promise<void> {
    return this.running.validate([...this.pending, ...further]);
  }

  /** Makes its edits through `running`, the committer's view of the datastore, and gives them. */
  async commit(running: Pick<Datastore, 'edit'>): Promise<readonly Edit[]> {
    const { pending } = this;
    if (pending.length > 0) await running.edit(pending);
    this.discard();
    return pending;
  }

  discard(): void {
    this.pending = [];
    this.tree = undefined;
  }
}
