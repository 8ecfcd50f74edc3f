import {
  type Call,
  type Datastore,
  type EditOptions,
  type EditResult,
  type Readable,
  readTree,
  type Schemaless,
} from '../data/datastore.ts';
import { rpcError } from '../data/errors.ts';
import { DEFAULTS_MODES, type DefaultsMode, type Query, type Selection, selectionOf } from '../data/query.ts';
import { Pruner } from '../data/read/pruner.ts';
import { chunksToString, type DataSink } from '../data/sink.ts';
import type { StagedEdit, StageOptions } from '../data/staging.ts';
import type { Edit } from '../data/tree/edit.ts';
import { emitChildren, find } from '../data/tree/tree.ts';
import { XmlDecoder } from '../data/xml/decoder.ts';
import { ElementBuilder, formatElement } from '../data/xml/element.ts';
import { NETCONF_NAMESPACE, YANG_NAMESPACE } from '../data/xml/namespaces.ts';
import type { XmlHandler } from '../data/xml/scanner.ts';
import type { XmlTag } from '../data/xml/tag.ts';
import { XmlWriter } from '../data/xml/writer.ts';
import { subtreeFilter } from '../netconf/client/subtree-filter.ts';
import { findCapability } from '../netconf/hello.ts';
import { outcomeUnknown, Unanswered } from '../netconf/unanswered.ts';
import { messageOf } from '../runtime/log.ts';
import type { SerialQueue } from '../runtime/queue.ts';
import { descendant, type Schema, type SchemaNode } from '../yang/schema.ts';
import type { Backlog } from './backlog.ts';
import { idPath, refusal } from './profiles/profile.ts';
import type { TransactionContext } from './transaction/editor.ts';
import { StagedTransaction } from './transaction/staged.ts';
import { Transactions } from './transaction/transactions.ts';
import { WithoutEntries } from './without-entries.ts';

export interface DeviceContext extends TransactionContext {
  /** These two are the session's, which may outlast this schema. */
  readonly writes: SerialQueue;
  readonly backlog: Backlog;
  readonly isSchemaless: boolean;
}

const MAX_UNKNOWN_LOGGED = 100;
const SUBSCRIPTION_REFUSED =
  'it would take over the session that all requests share; listen at /rests/streams/xml/node=ID';
const WITH_DEFAULTS_NAMESPACE = 'urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults';

/** A device as a datastore, for the length of one session. Reads are pipelined; writes take turns. */
export class Device implements Datastore {
  readonly defaultsModes: readonly DefaultsMode[];
  readonly schemaless: Schemaless | undefined;
  /** How many elements have been left out of its replies. */
  private unknownElements = 0;
  /** For reads on behalf of a request that has been let in, which a full queue must not break off. */
  private readonly unqueued: Readable;
  private readonly transactions: Transactions;
  private readonly unknownLogged = new Set<string>();
  /** Its replies cannot be told apart from ones in which every default was set by hand, or none. */
  private readonly hidesExplicit: boolean;

  constructor(
    readonly schema: Schema,
    private readonly context: DeviceContext,
  ) {
    const offer = findCapability(context.capabilities, 'with-defaults');
    const offered = [offer?.get('basic-mode'), ...(offer?.get('also-supported')?.split(',') ?? [])];
    this.hidesExplicit = offered[0] === 'report-all' && !offered.includes('explicit');
    this.defaultsModes = DEFAULTS_MODES.filter(
      (mode) => offered.includes(mode) || (mode === 'explicit' && this.hidesExplicit),
    );
    this.schemaless = context.isSchemaless ? this.asSchemaless() : undefined;
    this.unqueued = { schema, read: (query, sink) => this.readNow(query, sink) };
    this.transactions = new Transactions(this.unqueued, () => this.unknownElements, context);
    context.writes
      .run(() => this.transactions.recover())
      .catch((error) => context.log.warn({}, `an unfinished edit may be left in the candidate: ${messageOf(error)}`));
  }

  read(query: Query, sink: DataSink): Promise<void> {
    return this.context.backlog.admit('reads', () => this.readNow(query, sink));
  }

  private readNow(query: Query, sink: DataSink): Promise<void> {
    const { schema } = this;
    const { takesFilters, madeUp } = this.context.profile;
    const { content, defaults } = query;
    if (defaults === 'explicit' && this.hidesExplicit) {
      const problem = 'the device reports every default as set, so with-defaults cannot be explicit; use trim';
      return Promise.reject(rpcError('protocol', 'invalid-value', problem));
    }
    const all = takesFilters ? selectionOf(query) : undefined;
    const filter = all ? subtreeFilter(schema, content === 'config' ? configOnly(all) : all) : '';
    const mode = defaults ? `<with-defaults xmlns="${WITH_DEFAULTS_NAMESPACE}">${defaults}</with-defaults>` : '';
    const pruner = new Pruner(query, sink);
    const kept = madeUp && content === 'config' ? new WithoutEntries(madeUp, pruner) : pruner;
    return this.retrieve(content, filter + mode, new XmlDecoder(schema, schema.root, kept, this.logUnknown));
  }

  async whyAbsent(): Promise<string | undefined> {
    const { withoutId } = this.context.profile;
    const path = withoutId && idPath(this.schema);
    return path && !find(await readTree(this.unqueued, 'config', selectionOf({ path })), path) ? withoutId : undefined;
  }

  async edit(edits: readonly Edit[], options: EditOptions = {}): Promise<EditResult> {
    const result = await this.inTurn(() => this.transactions.run(edits, options));
    for (const warning of result.warnings ?? []) this.context.log.warn({}, warning);
    return result;
  }

  stage(edits: readonly Edit[], options: StageOptions): Promise<StagedEdit> {
    return new Promise((resolve, reject) => {
      const hold = (endTurn: () => void): void =>
        resolve(new StagedTransaction(this.transactions, this.context, edits, options, endTurn));
      this.inTurn(() => new Promise<void>(hold)).catch(reject);
    });
  }

  invoke({ path, input }: Call, sink: DataSink): Promise<void> {
    const { schema } = this;
    const node = path.at(-1)?.node as SchemaNode;
    const writer = new XmlWriter(schema);
    for (const step of path) writer.enter(step.node, step.keys ?? []);
    emitChildren(input, writer);
    for (const _ of path) writer.leave();
    const xml = chunksToString(writer.finish());
    const operation = node.kind === 'action' ? `<action xmlns="${YANG_NAMESPACE}">${xml}</action>` : xml;
    const content = new XmlDecoder(schema, descendant(node, 'output'), sink, this.logUnknown);
    return this.perform({ name: node.name, namespace: node.module.namespace }, operation, content);
  }

  private inTurn<T>(write: () => Promise<T>): Promise<T> {
    const { backlog, writes } = this.context;
    return backlog.admit('writes', () => writes.run(write));
  }

  private retrieve(which: Query['content'], parameters: string, content: XmlHandler): Promise<void> {
    const { session, profile } = this.context;
    const operation =
      which === 'config'
        ? `<get-config><source><running/></source>${parameters}</get-config>`
        : `<get>${parameters}</get>`;
    return session.call({
      operation,
      expect: 'data',
      content,
      schema: this.schema,
      explanations: profile.explanations,
    });
  }

  private async perform(
    { name, namespace }: Pick<XmlTag, 'name' | 'namespace'>,
    operation: string,
    content: XmlHandler,
  ): Promise<void> {
    const { session, profile, backlog } = this.context;
    const reason = name === 'create-subscription' ? SUBSCRIPTION_REFUSED : profile.refusedRpcs?.get(name);
    if (reason) throw refusal([], `${name} is refused: ${reason}`);
    const call = (): Promise<void> =>
      session.call({ operation, expect: 'output', content, schema: this.schema, explanations: profile.explanations });
    try {
      // A user's own `commit` or `discard-changes` must not land in the middle of another user's transaction.
      await (namespace === NETCONF_NAMESPACE ? this.inTurn(call) : backlog.admit('reads', call));
    } catch (error) {
      throw error instanceof Unanswered && error.sent ? outcomeUnknown(error, `${name} was carried out`) : error;
    }
  }

  private asSchemaless(): Schemaless {
    return {
      read: async (which, filter) => {
        const content = new ElementBuilder();
        // An element with no namespace selects its name in any (RFC 6241 §6.2.1).
        const narrowed = filter && this.context.profile.takesFilters && formatElement(filter, NETCONF_NAMESPACE);
        const parameters = narrowed ? `<filter type="subtree">${narrowed}</filter>` : '';
        await this.context.backlog.admit('reads', () => this.retrieve(which, parameters, content));
        return content.elements;
      },
      call: async (operation) => {
        const content = new ElementBuilder();
        // Written without a namespace, it takes NETCONF's from the <rpc> around it.
        const named = { name: operation.name, namespace: operation.namespace || NETCONF_NAMESPACE };
        await this.perform(named, formatElement(operation), content);
        return content.elements;
      },
    };
  }

  private readonly logUnknown = (parent: SchemaNode, { name, namespace }: XmlTag): void => {
    this.unknownElements++;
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
