import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { BODY_WEIGHT, Claim, type MemoryBudget } from '../access/budget.ts';
import { Guarded } from '../access/guard.ts';
import type { Login, Logins } from '../access/logins.ts';
import { demand, GATEWAY } from '../access/rules.ts';
import type { SecretBox } from '../access/secret-box.ts';
import { visibleTo } from '../access/visibility.ts';
import { type Caller, hasRole, type PendingRequest, type Role } from '../data/caller.ts';
import type { Extensions } from '../data/extensions.ts';
import type { Edit } from '../data/tree/edit.ts';
import { branchOf } from '../data/tree/tree.ts';
import type { Devices } from '../inventory/devices.ts';
import { ownScope } from '../inventory/own-scope.ts';
import { CAPABILITY } from '../netconf/hello.ts';
import { serveSession } from '../netconf/server/connection.ts';
import type { ServerLocks } from '../netconf/server/locks.ts';
import type { ServerManners } from '../netconf/server/manners.ts';
import { EventLog } from '../netconf/server/notifications.ts';
import { NetconfServer, type SessionRights } from '../netconf/server/server.ts';
import { sshTransport } from '../netconf/server/transports.ts';
import { hostKeyFrom } from '../netconf/transport/host-keys.ts';
import { type Address, peerOf } from '../netconf/transport/link.ts';
import { acceptConnections, type Listener } from '../netconf/transport/listener.ts';
import { moduleSetId } from '../restconf/library.ts';
import type { Log } from '../runtime/log.ts';
import type { StoredDatastore } from '../store/stored-datastore.ts';
import { servedDatastore } from './northbound-datastore.ts';

/** The store keeps what was written, whether or not that is the default: the basic mode `explicit` of RFC 6243 §2.3. */
const WITH_DEFAULTS = `${CAPABILITY}with-defaults:1.0?basic-mode=explicit&also-supported=report-all,report-all-tagged,trim`;

export interface NorthboundContext {
  readonly stored: StoredDatastore;
  readonly locks: ServerLocks;
  readonly extensions: Extensions;
  readonly secrets: SecretBox;
  readonly logins: Logins;
  readonly devices: Pick<Devices, 'directory'>;
  readonly audit: Log;
  /** The time that a client has from connecting until its hello. */
  readonly handshakeTimeoutMillis: number;
  readonly maxRequestBytes: number;
  readonly sendTimeoutMillis: number;
  readonly budget: MemoryBudget;
  readonly manners: ServerManners;
}

/** The gateway's own NETCONF server. All of its ports share one candidate and its locks, which bind RESTCONF too. */
export class Northbound {
  /** Derived from the gateway's secret, so the key needs no file and is the same after a restart. */
  readonly hostKey: string;
  private readonly server: NetconfServer;

  constructor(private readonly context: NorthboundContext) {
    const { stored, extensions, secrets } = context;
    const { schema } = stored;
    const library = `${CAPABILITY}yang-library:1.0?revision=${schema.modules.get('ietf-yang-library')?.revision}&module-set-id=${moduleSetId(schema)}`;
    const server = new NetconfServer(servedDatastore(stored, extensions, secrets), 'both', new EventLog(schema), {
      capabilities: [library, WITH_DEFAULTS],
      isShared: true,
      locks: context.locks,
      manners: context.manners,
    });
    stored.watch((edits, by) =>
      server.announce(
        edits.map(asAllMaySee),
        by && { username: by.name, id: by.session ?? 0, host: by.address || undefined },
      ),
    );
    this.server = server;
    this.hostKey = hostKeyFrom(secrets.derive('NETCONF host key'));
  }

  listenSsh(address: Address): Promise<Listener> {
    const { logins, handshakeTimeoutMillis } = this.context;
    const passed = new WeakMap<Socket, Login>();
    const transport = sshTransport({
      hostKey: this.hostKey,
      async accepts(username, password, socket) {
        const login = await logins.byPassword(username, password, peerOf(socket).host);
        if (login && !socket.destroyed) {
          passed.set(socket, login);
          socket.once(
            'close',
            logins.hold(login, () => socket.destroy()),
          );
        }
        return login !== undefined;
      },
    });
    return acceptConnections(address, { handshakeTimeoutMillis }, (socket, admitted) =>
      transport(socket, (stream) => this.serve(stream, (passed.get(socket) as Login).caller, admitted)),
    );
  }

  /** Bare TCP has no login, so it is served on loopback alone, and everyone has the same role. */
  listenTcp(port: number, role: Role): Promise<Listener> {
    const options = { handshakeTimeoutMillis: this.context.handshakeTimeoutMillis, allowHalfOpen: true };
    return acceptConnections({ host: '127.0.0.1', port }, options, (socket, admitted) => {
      // A web page can POST to this port, with a hello in its body.
      socket.once('data', (bytes: Buffer) => /^[A-Z]+ /.test(bytes.toString('latin1', 0, 10)) && socket.destroy());
      this.serve(socket, { name: 'netconf-tcp', role, address: peerOf(socket).host }, admitted);
    });
  }

  private serve(stream: Duplex, caller: Caller, onHello: () => void): void {
    const { audit, maxRequestBytes, sendTimeoutMillis, budget } = this.context;
    const memory = { bodyWeight: BODY_WEIGHT, claim: () => new Claim(budget, caller.name, stream) };
    const scope = ownScope(caller, this.context.devices.directory, this.server.datastore.schema);
    let served: PendingRequest | undefined;
    const onRequest = (request: PendingRequest): void => {
      served = request;
    };
    const rightsOf = (session: number): SessionRights => {
      const datastore = new Guarded(this.server.datastore, {
        caller: {
          ...caller,
          session,
          get request() {
            return served;
          },
        },
        scope,
        policy: GATEWAY,
        node: undefined,
        audit,
      });
      return {
        datastore,
        readableView: (source) => visibleTo(caller, GATEWAY, source, scope),
        // Every listener gets the same events, which name any node.
        checkMayListen: () => demand(caller, 'read-only', 'listening on this port'),
        // A change that reaches running is audited as an edit. So only a refusal and kill-session are audited here.
        async checkMayChange(operation) {
          if (!hasRole(caller, GATEWAY.owner) || operation === 'kill-session')
            await datastore.change([operation], async () => {});
        },
      };
    };
    serveSession(
      this.server,
      stream,
      { username: caller.name, host: caller.address || undefined, rightsOf },
      { maxRequestBytes, sendTimeoutMillis, memory, onHello, onRequest },
    );
  }
}

/** Every role gets the same events, so an edit of a hidden node is reported as a change of an ancestor (RFC 6470). */
function asAllMaySee(edit: Edit): Edit {
  const hiddenAt = edit.path.findIndex(({ node }) => GATEWAY.isHidden(node));
  const path = edit.path.slice(0, Math.max(hiddenAt, 1));
  const ancestor = hiddenAt >= 0 && path.length < edit.path.length ? path.at(-1) : undefined;
  return ancestor ? { operation: 'merge', path, data: branchOf(ancestor.node, []) } : edit;
}
