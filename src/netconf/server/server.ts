import type { Datastore } from '../../data/datastore.ts';
import { RpcError, rpcError } from '../../data/errors.ts';
import { formatJsonIdentifier, identifierOf } from '../../data/path/instance-identifier.ts';
import type { Readable } from '../../data/read/readable.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { stepOf } from '../../data/tree/tree.ts';
import { elementOf } from '../../data/xml/element.ts';
import { NETCONF_NAMESPACE } from '../../data/xml/namespaces.ts';
import { SerialQueue } from '../../runtime/queue.ts';
import { BASE_1_0, BASE_1_1, CAPABILITY, formatModuleCapability } from '../hello.ts';
import { Candidate, type ServedDatastore } from './candidate.ts';
import { ConfirmedCommit } from './confirmed-commit.ts';
import { type ServedDatastoreName, ServerLocks } from './locks.ts';
import { type ServerManners, STANDARD_MANNERS } from './manners.ts';
import type { EventLog } from './notifications.ts';
import type { Startup } from './startup.ts';

/** Which datastores take edits. */
export type WritableDatastores = 'running' | 'candidate' | 'both';

/** What one session may do. */
export interface SessionRights {
  /** The server's datastore, as the session may use it. */
  readonly datastore: Datastore;
  /** The part of other data, such as the candidate, that the session may read. */
  readableView(source: Readable): Readable;
  /** Throws unless the session may change what all sessions share: the candidate, the locks and the sessions. */
  checkMayChange(operation: string): Promise<void>;
  /** Throws unless the session may have the server's notifications. */
  checkMayListen?(): void;
}

/** The client of a session. */
export interface SessionPeer {
  readonly username: string;
  readonly host?: string | undefined;
  /** Without this, the session may do everything. */
  readonly rightsOf?: (sessionId: number) => SessionRights;
}

export interface ServerOptions {
  /** Capabilities to announce in addition to those of the protocol and the modules. */
  readonly capabilities?: readonly string[];
  /** Set if the datastore is also edited outside this server. The owner must then call `announce` for every edit. */
  readonly isShared?: boolean;
  /** For a datastore whose other writers must respect the server's locks. */
  readonly locks?: ServerLocks;
  /** Without this, the server has no startup datastore. */
  readonly startup?: Startup | undefined;
  readonly manners?: ServerManners;
}

export interface ServerSession extends SessionPeer {
  readonly id: number;
  readonly rights: SessionRights;
  readonly loginTime: string;
  /** Closes the session's connection. */
  readonly hangUp: () => void;
  /** Sends a message that is not a reply, such as a notification. */
  readonly send: (xml: string) => void;
  /** To be run once the reply under way has been sent. */
  afterReply?: (() => void) | undefined;
}

/** The modules that a served schema must have. */
export const SERVER_MODULES: readonly string[] = [
  'ietf-netconf-monitoring',
  'nc-notifications',
  'ietf-netconf-notifications',
];

/** What the sessions of one NETCONF server share: a datastore, its candidate and startup, and their locks. */
export class NetconfServer {
  readonly candidate: Candidate;
  readonly startup: Startup | undefined;
  readonly confirmed: ConfirmedCommit | undefined;
  readonly targets: readonly ServedDatastoreName[];
  readonly capabilities: readonly string[];
  readonly sessions = new Map<number, ServerSession>();
  readonly locks: ServerLocks;
  readonly manners: ServerManners;
  /** The base operations run one at a time, whichever session they come from. */
  readonly queue = new SerialQueue();
  private lastSessionId = 0;

  constructor(
    readonly datastore: ServedDatastore,
    private readonly writable: WritableDatastores,
    readonly events: EventLog,
    private readonly options: ServerOptions = {},
  ) {
    this.locks = options.locks ?? new ServerLocks();
    this.manners = options.manners ?? STANDARD_MANNERS;
    this.candidate = new Candidate(datastore);
    this.startup = options.startup;
    const targets: ServedDatastoreName[] = writable === 'running' ? ['running'] : ['running', 'candidate'];
    this.targets = this.startup ? [...targets, 'startup'] : targets;
    const features = ['rollback-on-error:1.0', 'validate:1.0', 'validate:1.1', 'notification:1.0', 'interleave:1.0'];
    if (writable !== 'running') features.push('candidate:1.0');
    if (writable !== 'candidate') features.push('writable-running:1.0');
    if (this.startup) features.push('startup:1.0');
    const checkpoint = writable === 'running' ? undefined : datastore.checkpoint?.bind(datastore);
    this.confirmed = checkpoint && new ConfirmedCommit(() => this.announcing(checkpoint()));
    if (checkpoint) features.push('confirmed-commit:1.0', 'confirmed-commit:1.1');
    const modules = [...datastore.schema.modules.values()].map(formatModuleCapability);
    this.capabilities = [
      BASE_1_0,
      BASE_1_1,
      ...features.map((feature) => CAPABILITY + feature),
      ...(options.capabilities ?? []),
      ...modules,
    ];
  }

  admit(peer: SessionPeer, connection: Pick<ServerSession, 'hangUp' | 'send'>): ServerSession {
    const id = ++this.lastSessionId;
    const rights = peer.rightsOf?.(id) ?? {
      datastore: this.datastore,
      readableView: (source) => source,
      async checkMayChange() {},
    };
    const session = { ...peer, id, rights, loginTime: new Date().toISOString(), ...connection };
    this.sessions.set(session.id, session);
    const who = identify(session);
    this.events.publish('netconf-session-start', () => who);
    return session;
  }

  /** Forgets a session and frees its locks. */
  release(session: ServerSession, reason: 'closed' | 'killed' | 'dropped', killedBy?: number): void {
    const { id } = session;
    if (!this.sessions.delete(id)) return;
    this.events.unsubscribe(id);
    this.confirmed?.sessionEnded(id);
    const ending = { ...identify(session), 'termination-reason': reason, 'killed-by': killedBy };
    this.events.publish('netconf-session-end', () => ending);
    for (const [target, lock] of this.locks) if (lock.session === id) this.unlock(target, id);
  }

  kill(victimId: number, sessionId: number): void {
    const victim = this.sessions.get(victimId);
    if (!victim || victimId === sessionId)
      throw rpcError('protocol', 'invalid-value', 'that is not the id of another session');
    this.release(victim, 'killed', sessionId);
    victim.hangUp();
  }

  lock(target: ServedDatastoreName, sessionId: number): void {
    const holder =
      this.locks.get(target)?.session ?? (target === 'candidate' && this.candidate.isModified ? 0 : undefined);
    if (holder !== undefined) {
      const message = holder
        ? `${target} is locked by session ${holder}`
        : 'the candidate has changes that are not committed';
      const info = [elementOf('session-id', NETCONF_NAMESPACE, [String(holder)])];
      throw new RpcError([{ type: 'protocol', tag: 'lock-denied', message, info }]);
    }
    this.locks.set(target, { session: sessionId, time: new Date().toISOString() });
  }

  unlock(target: ServedDatastoreName, sessionId: number): void {
    if (this.locks.get(target)?.session !== sessionId) {
      throw rpcError('protocol', 'operation-failed', `this session does not hold the lock on ${target}`);
    }
    this.locks.delete(target);
    // RFC 6241 §8.3.5.2: uncommitted changes are discarded when the lock is released.
    if (target === 'candidate') this.candidate.discard();
  }

  /** The candidate. Throws unless that session may change it. */
  candidateFor(sessionId: number): Candidate {
    if (this.writable === 'running')
      throw rpcError('protocol', 'operation-not-supported', 'this server has no candidate');
    this.locks.checkUnlocked('candidate', sessionId);
    return this.candidate;
  }

  /** The startup datastore. Throws unless that session may change it. */
  startupFor(sessionId: number): Startup {
    if (!this.startup) throw rpcError('protocol', 'operation-not-supported', 'this server has no startup datastore');
    this.locks.checkUnlocked('startup', sessionId);
    return this.startup;
  }

  async edit(target: ServedDatastoreName, edits: readonly Edit[], session: ServerSession): Promise<void> {
    if (target === 'startup') return this.startupFor(session.id).replace(edits);
    if (target === 'candidate') return this.candidateFor(session.id).edit(edits);
    if (this.writable === 'candidate') {
      throw rpcError('protocol', 'operation-not-supported', 'running is not writable; edit the candidate and commit');
    }
    this.locks.checkUnlocked(target, session.id);
    await session.rights.datastore.edit(edits);
    if (!this.options.isShared) this.announce(edits, session);
  }

  async commit(session: ServerSession): Promise<void> {
    this.locks.checkUnlocked('running', session.id);
    const edits = await this.candidateFor(session.id).commit(session.rights.datastore);
    if (!this.options.isShared) this.announce(edits, session);
  }

  private announcing(restore: () => void): () => void {
    return () => {
      restore();
      this.events.publish('netconf-config-change', () => ({ 'changed-by': { server: [null] }, datastore: 'running' }));
    };
  }

  /** Publishes `netconf-config-change` (RFC 6470). A change that did not come over NETCONF has the session id 0. */
  announce(edits: readonly Edit[], session: ChangeAuthor | undefined): void {
    const targets = edits.flatMap(({ operation, path, data }) => {
      // The ancestors of a nested operation arrive as a merge of the root, which is not worth reporting beside it.
      const isFrame = path.length === 0 && operation === 'merge' && edits.length > 1;
      const paths =
        path.length > 0
          ? [path]
          : isFrame
            ? []
            : [...(data?.children.values() ?? [])].map((member) => [stepOf(member)]);
      return paths.map((target) => ({ operation, target }));
    });
    if (edits.length === 0) return;
    const who = session ? identify(session) : { server: [null] };
    this.events.publish('netconf-config-change', () => ({
      'changed-by': who,
      datastore: 'running',
      edit: targets.map(({ operation, target }) => {
        // No instance-identifier can spell a key with both kinds of quote.
        const isSpellable = target.every(({ keys = [] }) =>
          keys.every(({ text }) => !(text.includes("'") && text.includes('"'))),
        );
        return { operation, target: isSpellable ? formatJsonIdentifier(identifierOf(target)) : undefined };
      }),
    }));
  }
}

type ChangeAuthor = Pick<ServerSession, 'username' | 'id' | 'host'>;

function identify({ username, id, host }: ChangeAuthor): object {
  return { username, 'session-id': id, 'source-host': host };
}
