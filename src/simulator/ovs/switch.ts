import type { Duplex } from 'node:stream';
import { RpcError } from '../../data/errors.ts';
import { decodeBody } from '../../data/patch/body.ts';
import { DEFAULTS_MODES } from '../../data/query.ts';
import { readWithDefaults } from '../../data/read/defaults.ts';
import type { Readable } from '../../data/read/readable.ts';
import { chunksToString } from '../../data/sink.ts';
import { checkReferences, checkRequired } from '../../data/tree/constraints.ts';
import { queryTree } from '../../data/tree/query-tree.ts';
import { branchOf, type DataNode, emitChildren } from '../../data/tree/tree.ts';
import { childElement, childElements, childText, parseXml, type XmlElement } from '../../data/xml/element.ts';
import { xmlSyntax } from '../../data/xml/syntax.ts';
import { XmlWriter } from '../../data/xml/writer.ts';
import { CAPABILITY } from '../../netconf/hello.ts';
import type { ServedDatastore } from '../../netconf/server/candidate.ts';
import { serveSession } from '../../netconf/server/connection.ts';
import { parseConfig } from '../../netconf/server/edit-config.ts';
import type { ServedDatastoreName } from '../../netconf/server/locks.ts';
import { EventLog } from '../../netconf/server/notifications.ts';
import { perform, retrieve, targetOf } from '../../netconf/server/operations.ts';
import { NetconfServer, type ServerSession } from '../../netconf/server/server.ts';
import { messageOf } from '../../runtime/log.ts';
import type { Schema } from '../../yang/schema.ts';
import type { SimulatedModel } from '../device.ts';
import { itemsOf, uncheckedTree } from './document.ts';
import { applyEdit } from './edit.ts';
import { report } from './report.ts';
import { emptyState } from './state.ts';
import { ovsError, Transaction } from './transaction.ts';

const CAPABILITIES = [
  'startup:1.0',
  'with-defaults:1.0?basic-mode=explicit&also-supported=report-all,report-all-tagged,trim,explicit',
  'url:1.0?scheme=scp,file',
]
  .map((name) => CAPABILITY + name)
  .concat('urn:cesnet:params:xml:ns:libnetconf:notifications');

class ServerWithStartup extends NetconfServer {
  override readonly targets: readonly ServedDatastoreName[] = ['running', 'candidate', 'startup'];
}

/** An OF-CONFIG switch that misbehaves as Open vSwitch's `ofc-server` does. */
export class OvsSwitch {
  readonly state = emptyState();
  private readonly schema: Schema;
  /** Serves sessions, locks, schemas and notifications. All that touches a datastore is done here. */
  private readonly server: NetconfServer;
  private readonly saved: Record<'candidate' | 'startup', DataNode>;
  private failure: 'hung' | 'crashed' | undefined;

  constructor(
    private readonly model: SimulatedModel,
    index: number,
  ) {
    const { schema } = model;
    this.schema = schema;
    this.saved = { candidate: branchOf(schema.root), startup: model.initialConfig(index) };
    const unsupported = (): never => {
      throw ovsError('operation-not-supported', 'the switch has no such operation');
    };
    const datastore: ServedDatastore = {
      ...this.readable(() => report(this.state, true)),
      edit: unsupported,
      invoke: unsupported,
      preview: unsupported,
      validate: unsupported,
    };
    this.server = new ServerWithStartup(datastore, 'both', new EventLog(schema), { capabilities: CAPABILITIES });
    this.rebuild(this.contentOf('startup'));
  }

  /** SSH outlives the server, so a client can still log in, and then gets no hello. */
  serve(stream: Duplex, username: string): void {
    if (this.failure) stream.on('error', () => stream.destroy()).resume();
    else serveSession(this.server, stream, { username }, { perform: this.perform });
  }

  private readonly perform: typeof perform = async (_, request, session) => {
    const reply = this.failure ? undefined : this.dispatch(request, session);
    if (this.failure === 'crashed') throw ovsError('operation-failed', 'the server has crashed');
    return this.failure === 'hung' ? new Promise(() => {}) : reply;
  };

  private dispatch(request: XmlElement, session: ServerSession): Promise<string | undefined> | undefined {
    const { server } = this;
    const source = (): XmlElement =>
      childElement(request, 'source', 'config') ?? this.contentOf(targetOf(server, request, 'source'));
    const writable = (target = targetOf(server, request, 'target')): ServedDatastoreName => {
      server.locks.checkUnlocked(target, session.id);
      return target;
    };
    const { database } = this.state;
    switch (request.name) {
      case 'get':
        return retrieve(server, withDefaults(server.datastore, request), 'all', request);
      case 'get-config':
        return retrieve(server, withDefaults(this.readable(source), request), 'config', request);
      case 'validate':
        this.validate(source());
        break;
      case 'edit-config':
        this.edit(writable(), request);
        break;
      case 'copy-config':
        this.copy(source(), writable());
        break;
      case 'commit':
        this.copy(this.contentOf('candidate'), writable('running'));
        break;
      case 'discard-changes':
        this.copy(report(this.state), writable('candidate'));
        break;
      case 'delete-config':
        if (writable() === 'running') throw ovsError('operation-failed', 'running cannot be deleted');
        this.copy(parseXml('<config/>'), writable());
        break;
      default:
        return perform(server, request, session);
    }
    if (this.state.database !== database)
      server.announce([{ operation: 'merge', path: [], data: branchOf(this.schema.root) }], session);
    return undefined;
  }

  private edit(target: ServedDatastoreName, request: XmlElement): void {
    const config = childElement(request, 'config');
    if (!config || childElements(config).length === 0) throw ovsError('bad-element', 'the config is empty');
    const byDefault = childText(request, 'default-operation') ?? 'merge';
    const test = childText(request, 'test-option');
    if (target === 'running') {
      this.editRunning(config, byDefault, test);
      return;
    }
    let after: DataNode;
    try {
      after = this.model.apply(this.saved[target], parseConfig(this.schema, config, byDefault));
    } catch (error) {
      throw invalid(error);
    }
    if (test !== 'set') this.validate(this.elementOf(after));
    if (test !== 'test-only') this.saved[target] = after;
  }

  /** The server commits first and validates afterwards. Its only way back is to rebuild the switch. */
  private editRunning(config: XmlElement, byDefault: string, test: string | undefined): void {
    const { state, schema } = this;
    const before = report(state);
    const oldBridges = new Set([...state.database.bridges.values()].map(({ uuid }) => uuid));
    const edit = itemsOf(config, schema.root);
    applyEdit(state, itemsOf(before, schema.root), edit, byDefault);
    const newBridges = [...state.database.bridges].flatMap(([name, { uuid }]) => (oldBridges.has(uuid) ? [] : name));
    if (newBridges.some((name) => name.includes(':'))) this.failure = 'crashed';
    else if (newBridges.some((name) => name.includes('/')) || edit[0]?.operation === 'delete') this.failure = 'hung';
    if (this.failure) return;
    const after = report(state);
    if (test === 'set') return;
    try {
      this.validate(after);
      // The real switch loses this race nearly every time.
      if (newBridges.length > 0) throw invalid('a new bridge has no datapath-id yet');
    } catch (error) {
      this.rollBack(before);
      throw error;
    }
    if (test === 'test-only') this.rollBack(before);
  }

  /** A rebuild that fails leaves the switch empty, and the client is not told. */
  private rollBack(before: XmlElement): void {
    try {
      this.rebuild(before);
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
    }
  }

  private copy(content: XmlElement, target: ServedDatastoreName): void {
    if (target === 'running') this.rebuild(content);
    else this.saved[target] = uncheckedTree(this.schema, content);
  }

  /** Empties the switch and configures it anew. Whatever OF-CONFIG cannot see is lost. */
  private rebuild(content: XmlElement): void {
    new Transaction(this.state).emptySwitch();
    applyEdit(this.state, [], itemsOf(content, this.schema.root), 'merge');
  }

  private validate(content: XmlElement): void {
    try {
      const tree = decodeBody(xmlSyntax(this.schema), content, [], { node: this.schema.root });
      checkRequired(tree, []);
      checkReferences(tree);
    } catch (error) {
      throw invalid(error);
    }
  }

  private contentOf(name: ServedDatastoreName): XmlElement {
    return name === 'running' ? report(this.state) : this.elementOf(this.saved[name]);
  }

  private elementOf(tree: DataNode): XmlElement {
    const writer = new XmlWriter(this.schema);
    emitChildren(tree, writer);
    return parseXml(`<data>${chunksToString(writer.finish())}</data>`);
  }

  private readable(content: () => XmlElement): Readable {
    const { schema } = this;
    return { schema, read: async (query, sink) => queryTree(uncheckedTree(schema, content()), query, sink) };
  }
}

function withDefaults(source: Readable, request: XmlElement): Readable {
  const defaults = DEFAULTS_MODES.find((mode) => mode === childText(request, 'with-defaults'));
  return { schema: source.schema, read: (query, sink) => readWithDefaults(source, { ...query, defaults }, sink) };
}

function invalid(cause: unknown): Error {
  return ovsError('operation-failed', `Datastore fails to validate: ${messageOf(cause)}`);
}
