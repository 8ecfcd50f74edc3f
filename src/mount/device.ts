import type { Caller, Requester } from '../data/caller.ts';
import type { Call, Datastore, EditOptions, EditResult, Schemaless } from '../data/datastore.ts';
import { rpcError } from '../data/errors.ts';
import { DEFAULTS_MODES, type DefaultsMode, type Query, type Selection, selectionOf } from '../data/query.ts';
import { Pruner } from '../data/read/pruner.ts';
import type { RecordWrite } from '../data/recording.ts';
import { chunksToString, type DataSink } from '../data/sink.ts';
import type { SettledConfig, StagedEdit, StageOptions } from '../data/staging.ts';
import type { Edit } from '../data/tree/edit.ts';
import { emittingChildren, find } from '../data/tree/tree.ts';
import { keyHasSpellings, spellingOf } from '../data/value.ts';
import type { Warn } from '../data/warnings.ts';
import { ElementBuilder, formatElement, formattingElement, parsingXml } from '../data/xml/element.ts';
import { NETCONF_NAMESPACE } from '../data/xml/namespaces.ts';
import { describeOmission, type Omission } from '../data/xml/omission.ts';
import { XmlWriter } from '../data/xml/writer.ts';
import {
  actionXml,
  type ElementName,
  get,
  getConfig,
  type Operation,
  userOperation,
} from '../netconf/client/operations.ts';
import { subtreeFilter } from '../netconf/client/subtree-filter.ts';
import { findCapability } from '../netconf/hello.ts';
import { maskingSecrets } from '../netconf/mask.ts';
import { abandoned, outcomeUnknown } from '../netconf/unanswered.ts';
import { runPaced } from '../runtime/interruptible.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { descendant, type Schema, type SchemaNode } from '../yang/schema.ts';
import type { Backlog } from './backlog.ts';
import { DataReply } from './data-reply.ts';
import { KeyedReader } from './keyed-read.ts';
import { OutputReply } from './output-reply.ts';
import { idPath, refusal } from './profiles/profile.ts';
import { respellerFor } from './profiles/shared-namespace.ts';
import { ConfigReader } from './transaction/config-reader.ts';
import type { TransactionContext } from './transaction/context.ts';
import { Editor, isInDoubt } from './transaction/editor.ts';
import { whileRecorded } from './transaction/intent.ts';
import { pathInDeviceSpelling } from './transaction/spellings.ts';
import { editsWithoutStamps } from './transaction/stamps.ts';
import { Transaction } from './transaction/transaction.ts';
import type { DeviceWriteQueue } from './transaction/write-queue.ts';

export interface DeviceContext extends Omit<TransactionContext, 'config' | 'respell'> {
  /** The two queues belong to the session, which may outlast this schema. */
  readonly writes: DeviceWriteQueue;
  readonly backlog: Backlog;
  readonly isSchemaless: boolean;
  /** Set if the device must not be sent a `get`. */
  readonly whyNoGet: string | undefined;
  readonly log: Log;
}

const MAX_LOGGED = 100;
const SUBSCRIPTION_REFUSED =
  'it would take over the session that all requests share; listen at /rests/streams/xml/node=ID';

/** A device as a datastore, for the length of one session. Reads are pipelined; writes take turns. */
export class MountedDevice implements Datastore {
  readonly defaultsModes: readonly DefaultsMode[];
  readonly schemaless: Schemaless | undefined;
  private readonly editor: Editor;
  private readonly keyed: KeyedReader;
  private readonly logged = new Set<string>();
  /** Whether the device reports every default as if it had been set by hand. */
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
    this.keyed = new KeyedReader(schema);
    const config = this.newConfigReader();
    this.editor = new Editor({ ...context, config, respell: respellerFor(context.profile.sharedNamespace, schema) });
    context.writes
      .cleanUp(() => this.editor.recover())
      .catch((error) => context.log.warn({}, `an unfinished edit may be left in the candidate: ${messageOf(error)}`));
  }

  read(query: Query, sink: DataSink): Promise<void> {
    return this.context.backlog.admit('reads', query.by, () => this.readNow(query, sink, query.by?.request));
  }

  async whyAbsent(): Promise<string | undefined> {
    const { withoutId } = this.context.profile;
    const path = withoutId && idPath(this.schema);
    return path && !find(await this.newConfigReader().treeAt([path]), path) ? withoutId : undefined;
  }

  async edit(edits: readonly Edit[], options: EditOptions = {}): Promise<EditResult> {
    const result = await (await this.begin(edits, options)).run();
    for (const warning of result.warnings ?? []) this.context.log.warn({}, warning);
    return result;
  }

  stage(edits: readonly Edit[], options: StageOptions): Promise<StagedEdit> {
    return this.begin(edits, options);
  }

  betweenWrites<T>(work: (config: SettledConfig) => Promise<T>, by?: Caller): Promise<T> {
    const { backlog, writes } = this.context;
    return backlog.admitStaged(by, () => writes.transaction(() => work(this.newConfigReader())));
  }

  async invoke({ path: written, input, by, warn, record }: Call, sink: DataSink): Promise<void> {
    const { schema } = this;
    const path = written.some(({ node, keys }) => node.config && keys?.some(keyHasSpellings))
      ? await this.context.backlog.admit('reads', by, () => pathInDeviceSpelling(written, this.newConfigReader()))
      : written;
    const node = path.at(-1)?.node as SchemaNode;
    const writer = new XmlWriter(schema, spellingOf);
    // In NETCONF the operation's own element stands for its input, and has the input's attributes.
    for (const step of path)
      writer.enter(step.node, step.keys ?? [], step.node === node ? input.annotations : undefined);
    await runPaced(emittingChildren(input, writer));
    for (const _ of path) writer.leave();
    const call = chunksToString(writer.finish());
    const xml = node.kind === 'action' ? actionXml(call) : call;
    const reply = new OutputReply(schema, this.context.profile, descendant(node, 'output'), this.loggingTo(warn));
    const rpc = { name: node.name, namespace: node.module.namespace };
    return this.sendUserRpc(rpc, xml, reply, (request) => runPaced(reply.decoding(request, sink)), {
      by,
      warn,
      record,
    });
  }

  /** The editor's reader is for the transaction that has the turn, and counts against that one's memory. */
  private newConfigReader(): ConfigReader {
    return new ConfigReader(this.schema, this.context.profile, this.keyed, (...read) => this.readNow(...read));
  }

  /** `onOmit` is given for the reads of a transaction, whose result then has the warnings about the reply. */
  private readNow(
    query: Query,
    sink: DataSink,
    requester: Requester | undefined,
    onOmit?: (omission: Omission) => void,
  ): Promise<void> {
    const { schema } = this;
    const { session, profile } = this.context;
    const { content, defaults } = query;
    if (defaults === 'explicit' && this.hidesExplicit) {
      const problem = 'the device reports every default as set, so with-defaults cannot be explicit; use trim';
      return Promise.reject(rpcError('protocol', 'invalid-value', problem));
    }
    const selection = profile.takesFilters ? selectionOf(query) : undefined;
    const pruner = new Pruner(query, sink);
    const report = (omission: Omission): void => {
      if (!pruner.asksFor(omission)) return;
      onOmit?.(omission);
      this.loggingTo(query.warn)(describeOmission(omission));
    };
    const operation = content !== 'config' && this.mayGet(query.warn) ? get : getConfig;
    const read = async (wanted: readonly Selection[] | undefined, into: DataSink): Promise<void> => {
      const filter = wanted && subtreeFilter(schema, content === 'config' ? configOnly(wanted) : wanted);
      const reply = new DataReply(schema, profile, into, report, onOmit ? this.editor.warnings.add : query.warn);
      await session.call(operation(filter && this.editor.context.respell(filter), defaults), reply, requester);
      return reply.finish();
    };
    const kept = profile.correctReplies?.(pruner) ?? pruner;
    return selection ? this.keyed.read(query, selection, read, kept) : read(undefined, kept);
  }

  /** Whether state data can be asked for. If not, the configuration has to do, and `warn` is told. */
  private mayGet(warn: Warn | undefined): boolean {
    const { whyNoGet } = this.context;
    if (whyNoGet) warn?.(`state data is missing: ${whyNoGet}`);
    return !whyNoGet;
  }

  /** Settles once the transaction has the turn to write, which it keeps until it ends. */
  private async begin(written: readonly Edit[], options: EditOptions | StageOptions): Promise<Transaction> {
    const { backlog, writes, profile } = this.context;
    const { by } = options;
    const edits = profile.isStamp ? await runPaced(editsWithoutStamps(written, profile)) : written;
    return new Promise((resolve, reject) => {
      const holdTurn = (): Promise<void> =>
        new Promise((endTurn) => {
          if (by?.request?.isAbandoned) throw abandoned();
          resolve(new Transaction(this.editor, edits, options, endTurn, () => backlog.hasPlainWrite));
        });
      const join = (): Promise<void> => writes.transaction(holdTurn);
      ('isDryRun' in options ? backlog.admitStaged(by, join) : backlog.admit('writes', by, join)).catch(reject);
    });
  }

  /** `conclude` reads the reply once it is whole, and throws if it shows no success. */
  private async sendUserRpc<T>(
    rpc: ElementName,
    xml: string,
    reply: OutputReply,
    conclude: (request: Operation) => T | Promise<T>,
    { by, warn, record }: Pick<Call, 'by' | 'warn' | 'record'>,
  ): Promise<T> {
    const { session, profile, backlog, writes } = this.context;
    const operation = userOperation(rpc, rpc.name !== 'get' || this.mayGet(warn) ? xml : getConfig().xml);
    const reason =
      operation.effect === 'subscribe' ? SUBSCRIPTION_REFUSED : profile.whyRefused?.(await runPaced(parsingXml(xml)));
    if (reason) throw refusal([], `${rpc.name} is refused: ${reason}`);
    const send = (): Promise<T> => session.call(operation, reply, by?.request).then(() => conclude(operation));
    const sendRecorded = (begin: RecordWrite) => async (): Promise<T> => {
      const { schema } = this;
      return whileRecorded(
        begin({ schema, rpc: rpc.name, xml: await runPaced(maskingSecrets(xml, schema)) }),
        send,
        warn,
      );
    };
    const write = { ...rpc, operation, by, profile };
    try {
      // A `commit`, or a vendor's RPC that saves or reloads, must not land in the middle of another user's transaction.
      if (operation.effect === 'read') return await backlog.admit('reads', by, send);
      return await backlog.admit('writes', by, () => writes.userWrite(write, record ? sendRecorded(record) : send));
    } catch (error) {
      throw isInDoubt(error) ? outcomeUnknown(error, `${rpc.name} was carried out`) : error;
    }
  }

  private asSchemaless(): Schemaless {
    const { schema } = this;
    const { session, profile, backlog } = this.context;
    return {
      read: async (which, filter, warn, by) => {
        const content = new ElementBuilder();
        // An element with no namespace selects its name in any (RFC 6241 §6.2.1).
        const subtree = filter && profile.takesFilters ? formatElement(filter, NETCONF_NAMESPACE) : undefined;
        const operation = (which !== 'config' && this.mayGet(warn) ? get : getConfig)(subtree);
        const { explanations } = profile;
        await backlog.admit('reads', by, () =>
          session.call(operation, { content, schema, explanations, warn }, by?.request),
        );
        return content.elements;
      },
      call: async (element, options = {}) => {
        const reply = new OutputReply(schema, profile, undefined, this.loggingTo(options.warn));
        // An element that is written without a namespace takes NETCONF's from the <rpc> around it.
        const rpc = { name: element.name, namespace: element.namespace || NETCONF_NAMESPACE };
        const xml = await runPaced(formattingElement(element));
        return this.sendUserRpc(rpc, xml, reply, (request) => reply.elements(request), options);
      },
    };
  }

  /** A misfit shows in every reply, so the log has each warning once. */
  private loggingTo(warn: Warn | undefined): Warn {
    return (text) => {
      warn?.(text);
      if (this.logged.size >= MAX_LOGGED || this.logged.has(text)) return;
      this.logged.add(text);
      this.context.log.warn({}, text);
    };
  }
}

/** Some devices refuse a `get-config` whose filter names state data. */
function configOnly(selection: readonly Selection[]): Selection[] {
  return selection
    .filter(({ node }) => node.config)
    .map((entry) => (entry.children ? { ...entry, children: configOnly(entry.children) } : entry));
}
