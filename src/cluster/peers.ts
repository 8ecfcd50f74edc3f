import { createHmac, timingSafeEqual } from 'node:crypto';
import { createSecureContext, type SecureContext, type SecureContextOptions } from 'node:tls';
import { type Dispatcher, Pool } from 'undici';
import type { Caller } from '../data/caller.ts';
import type { Member, Membership } from './membership.ts';

const PEER_HEADER = 'ofgate-peer';

/** What one member vouches for when it calls another. */
export interface Voucher {
  readonly caller: Caller;
  /** The gateway's URL as the client knows it. */
  readonly base: string;
  /** The id of the member that it is for. */
  readonly to: string;
}

export interface PeerRequest extends Omit<Voucher, 'to'> {
  readonly method: string;
  readonly url: string;
  readonly headers: Record<string, string | string[] | undefined>;
  readonly body?: Buffer | undefined;
  readonly signal?: AbortSignal;
}

const CONNECT_MILLIS = 2000;

/** Calls between members, each signed with a key that follows from OFGATE_SECRET. */
export class Peers {
  private readonly pools = new Map<string, Pool>();
  /** Made once: reading the authorities for each connection would stall other requests. */
  private readonly secureContext: SecureContext | undefined;

  constructor(
    private readonly key: Buffer,
    private readonly membership: Membership,
    tls: SecureContextOptions | undefined,
  ) {
    this.secureContext = tls && createSecureContext(tls);
  }

  call(
    member: Member,
    { caller, base, method, url, headers, body, signal }: PeerRequest,
  ): Promise<Dispatcher.ResponseData> {
    const voucher = Buffer.from(JSON.stringify({ caller, base, to: member.id })).toString('base64url');
    let pool = this.pools.get(member.id);
    if (!pool) {
      // A device may take its time. A member that hangs loses its lease, which ends the wait.
      pool = new Pool(member.url, {
        headersTimeout: 0,
        bodyTimeout: 0,
        connect: { secureContext: this.secureContext, timeout: CONNECT_MILLIS },
      });
      this.pools.set(member.id, pool);
    }
    headers[PEER_HEADER] = `${voucher}.${this.sign(method, url, voucher)}`;
    return pool.request({ method, path: url, headers, body, signal, idempotent: false });
  }

  /** Undefined unless a member has signed it for that very request. */
  verify(header: string, method: string, url: string): Voucher | undefined {
    const [voucher = '', signature = ''] = header.split('.');
    const [given, expected] = [Buffer.from(signature), Buffer.from(this.sign(method, url, voucher))];
    return given.length === expected.length && timingSafeEqual(given, expected)
      ? JSON.parse(Buffer.from(voucher, 'base64url').toString())
      : undefined;
  }

  /** Ends the calls to members that are gone or, with `all`, to every one. */
  prune(all = false): void {
    for (const [id, pool] of this.pools) {
      if (!all && this.membership.members.has(id)) continue;
      this.pools.delete(id);
      void pool.destroy(new Error('it has left the cluster'));
    }
  }

  private sign(method: string, url: string, voucher: string): string {
    return createHmac('sha256', this.key).update(`${method} ${url} ${voucher}`).digest('base64url');
  }
}
