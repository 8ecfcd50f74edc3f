import type { Datastore } from '../../data/datastore.ts';
import type { Query } from '../../data/query.ts';
import { type Readable, readTree } from '../../data/read/readable.ts';
import type { DataSink } from '../../data/sink.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { queryingTree } from '../../data/tree/query-tree.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import type { Schema } from '../../yang/schema.ts';

/** A datastore that can also try edits without making them, which a candidate needs. */
export interface ServedDatastore extends Datastore {
  /** The configuration after the edits. Throws for an edit that must be refused at once; `validate` finds the rest. */
  preview(config: DataNode, edits: readonly Edit[]): DataNode | Promise<DataNode>;
  /** A preview without what no read may show. */
  concealed?(config: DataNode): DataNode;
  /** Throws whatever `edit` would throw, and changes nothing. */
  validate(edits: readonly Edit[]): Promise<void>;
  /** Returns a function that restores the present configuration. Confirmed commit is offered only with this. */
  checkpoint?(): () => void;
}

/** The candidate configuration (RFC 6241 §8.3): edits that wait to be made on a datastore. */
export class Candidate implements Readable {
  private pending: Edit[] = [];
  private tree: DataNode | undefined;

  constructor(private readonly running: ServedDatastore) {}

  get schema(): Schema {
    return this.running.schema;
  }

  get isModified(): boolean {
    return this.tree !== undefined;
  }

  async read(query: Query, sink: DataSink): Promise<void> {
    if (this.tree) await runPaced(queryingTree(this.running.concealed?.(this.tree) ?? this.tree, query, sink));
    else await this.running.read(query, sink);
  }

  /** The whole configuration, with the secrets that were written into it. It is for copying, never for a reply. */
  async contents(): Promise<DataNode> {
    return this.tree ?? readTree(this.running, 'config', undefined);
  }

  async edit(edits: readonly Edit[]): Promise<void> {
    this.tree = await this.running.preview(await this.contents(), edits);
    for (const edit of edits) this.pending.push(edit);
  }

  validate(further: readonly Edit[]): Promise<void> {
    return this.running.validate([...this.pending, ...further]);
  }

  /** Makes the pending edits through `running`, which has the committer's rights, and returns them. */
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
