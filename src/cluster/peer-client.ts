import type { EventEmitter } from 'node:events';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { buildConnector, type Dispatcher, Pool } from 'undici';
import { REQUEST_HEADERS } from '../restconf/request-headers.ts';
import type { Member, Membership } from './membership.ts';
import { SIGNATURE_HEADER } from './peer-protocol.ts';
import type { PeerRequest, Signatures } from './signatures.ts';

const CONNECT_MILLIS = 2000;

/** Sends signed requests to other members, over a pool of connections for each. */
export class PeerClient {
  private readonly pools = new Map<string, Pool>();
  private connect: buildConnector.connector;

  constructor(
    private readonly signatures: Signatures,
    membership: Membership,
    tls: SecureContextOptions | undefined,
  ) {
    this.connect = connectorWith(tls);
    membership.watch(() => {
      for (const id of this.pools.keys()) if (!membership.members.has(id)) this.disconnect(id);
    });
  }

  /** Only the headers in `REQUEST_HEADERS` are sent, so a client's login never leaves the member that checked it. */
  call(member: Member, request: PeerRequest, signal?: AbortSignal | EventEmitter): Promise<Dispatcher.ResponseData> {
    const headers: Record<string, string | string[] | undefined> = {
      [SIGNATURE_HEADER]: this.signatures.sign(request, member.id),
    };
    for (const name of REQUEST_HEADERS) headers[name] = request.headers[name];
    const { method, url, body } = request;
    return this.poolFor(member).request({ method, path: url, headers, body, signal, idempotent: false });
  }

  /** New connections use those certificates. Open ones stay. */
  renew(tls: SecureContextOptions): void {
    this.connect = connectorWith(tls);
  }

  close(): void {
    for (const id of this.pools.keys()) this.disconnect(id);
  }

  private poolFor({ id, url }: Member): Pool {
    let pool = this.pools.get(id);
    if (!pool) {
      // There is no time limit, since a device may be slow. A member that hangs loses its lease, which ends the wait.
      pool = new Pool(url, {
        headersTimeout: 0,
        bodyTimeout: 0,
        connect: (options, connected) => this.connect(options, connected),
      });
      this.pools.set(id, pool);
    }
    return pool;
  }

  private disconnect(id: string): void {
    void this.pools.get(id)?.destroy(new Error('it has left the cluster'));
    this.pools.delete(id);
  }
}

/** The context is made once: reading the authorities for each connection would stall other requests. */
function connectorWith(tls: SecureContextOptions | undefined): buildConnector.connector {
  return buildConnector({ secureContext: tls && createSecureContext(tls), timeout: CONNECT_MILLIS });
}
