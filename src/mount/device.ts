import type { Call, Datastore, EditOptions, EditResult } from '../data/datastore.ts';
import type { Edit } from '../data/edit.ts';
import { Pruner } from '../data/pruner.ts';
import { type Query, type Selection, selectionOf } from '../data/query.ts';
import { chunksToString, type DataSink } from '../data/sink.ts';
import { emitChildren } from '../data/tree.ts';
import { XmlDecoder } from '../data/xml/decoder.ts';
import { NETCONF_NAMESPACE, YANG_NAMESPACE } from '../data/xml/namespaces.ts';
import type { XmlTag } from '../data/xml/scanner.ts';
import { XmlWriter } from '../data/xml/writer.ts';
import { outcomeUnknown, Unanswered } from '../netconf/unanswered.ts';
import { messageOf } from '../runtime/log.ts';
import { SerialQueue } from '../runtime/queue.ts';
import { descendant, type Schema, type SchemaNode } from '../yang/schema.ts';
import { subtreeFilter } from './filter.ts';
import { type TransactionContext, Transactions } from './transactions.ts';

const MAX_UNKNOWN_LOGGED = 100;

/** A device as a datastore, for the length of one session. Reads are pipelined; writes take turns. */
export class Device implements Datastore {
  private readonly writes = new SerialQueue();
  private readonly transactions: Transactions;
  private readonly unknownLogged = new Set<string>();

  constructor(
    readonly schema: Schema,
    private readonly context: TransactionContext,
  ) {
    this.transactions = new Transactions(this, context);
    this.writes
      .run(() => this.transactions.recover())
      .catch((error) => context.log.warn({}, `an unfinished edit may be left in the candidate: ${messageOf(error)}`));
  }

  read(query: Query, sink: DataSink): Promise<void> {
    const { schema } = this;
    const all = selectionOf(query);
    const selection = all && query.content === 'config' ? configOnly(all) : all;
    const filter = selection ? subtreeFilter(schema, selection) : '';
    const operation =
      query.content === 'config'
        ? `<get-config><source><running/></source>${filter}</get-config>`
        : `<get>${filter}</get>`;
    const content = new XmlDecoder(schema, schema.root, new Pruner(query, sink), this.logUnknown);
    return this.context.session.call({ operation, expect: 'data', content, schema });
  }

  edit(edits: readonly Edit[], options: EditOptions = {}): Promise<EditResult> {
    return this.writes.run(() => this.transactions.run(edits, options));
  }

  async invoke({ path, input }: Call, sink: DataSink): Promise<void> {
    const { schema } = this;
    const node = path.at(-1)?.node as SchemaNode;
    const writer = new XmlWriter(schema);
    for (const step of path) writer.enter(step.node, step.keys ?? []);
    emitChildren(input, writer);
    for (const _ of path) writer.leave();
    const xml = chunksToString(writer.finish());
    const operation = node.kind === 'action' ? `<action xmlns="${YANG_NAMESPACE}">${xml}</action>` : xml;
    const content = new XmlDecoder(schema, descendant(node, 'output'), sink, this.logUnknown);
    const call = (): Promise<void> => this.context.session.call({ operation, expect: 'output', content, schema });
    try {
      // A user's own `commit` or `discard-changes` must not land in the middle of another user's transaction.
      await (node.module.namespace === NETCONF_NAMESPACE ? this.writes.run(call) : call());
    } catch (error) {
      throw error instanceof Unanswered && error.sent ? outcomeUnknown(error, `${node.name} was carried out`) : error;
    }
  }

  /** Settles once the writes accepted so far have. */
  drain(): Promise<unknown> {
    return this.writes.idle();
  }

  private readonly logUnknown = (parent: SchemaNode, { name, namespace }: XmlTag): void => {
    const element = `<${name} xmlns="${namespace}"> in ${parent.name || 'the root'}`;
    if (this.unknownLogged.size >= MAX_UNKNOWN_LOGGED || this.unknownLogged.has(element)) return;
    this.unknownLogged.add(element);
    this.context.log.warn({}, `left out of replies, since no loaded module has it: ${element}`);
  };
}

/** Some devices refuse a `get-config` whose filter names state data. */
function configOnly(selection: readonly Selection[]): Selection[] {
  return selection
    .filter(({ node }) => node.config)
    .map((entry) => (entry.children ? { ...entry, children: configOnly(entry.children) } : entry));
}
