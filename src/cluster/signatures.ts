import { createHmac, hash, timingSafeEqual } from 'node:crypto';
import type { Caller } from '../data/caller.ts';
import { type RpcError, rpcError } from '../data/errors.ts';
import { OwnedElsewhere } from '../inventory/devices.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import { REQUEST_HEADERS, type RequestHeaders } from '../restconf/request-headers.ts';
import type { Log } from '../runtime/log.ts';
import { formatMillis } from '../runtime/timer.ts';
import type { Membership } from './membership.ts';

export interface SignatureSettings {
  /** Derived from OFGATE_SECRET, so every member has the same. */
  readonly key: Buffer;
  /** The setting accept-old-signatures. */
  readonly acceptsOldSignatures: boolean;
}

/** A request from one member to another. */
export interface PeerRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: RequestHeaders;
  readonly body?: Buffer | undefined;
  /** Who has logged in at the sending member. */
  readonly caller: Caller;
  /** The gateway's URL as the client knows it. */
  readonly base: string;
}

/**
 * The JSON in the signature header. The MAC covers the method, the URL and this JSON. Members of the previous release
 * send only the first three fields and ignore the rest, so they accept today's signatures, and nobody can turn a new
 * signature into an old one.
 */
export interface SignedFields extends Pick<PeerRequest, 'caller' | 'base'> {
  /** The id of the member that the request is for. */
  readonly to: string;
  /** In milliseconds since 1970. */
  readonly sentAt?: number;
  readonly headersDigest?: string;
  /** Empty for a request with no body. */
  readonly bodyDigest?: string;
}

const MAX_AGE_MILLIS = 60_000;
const LOG_EVERY_MILLIS = 10_000;

/** Signs the requests that this member sends to others, and checks those that it gets. */
export class Signatures {
  private loggedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly settings: SignatureSettings,
    private readonly membership: Pick<Membership, 'id' | 'url'>,
    private readonly log: Log,
  ) {}

  /** The value of the signature header, for a request to the member with the id `to`. */
  sign({ method, url, headers, body, caller, base }: PeerRequest, to: string): string {
    const fields: SignedFields = {
      caller: { ...caller, request: undefined },
      base,
      to,
      sentAt: Date.now(),
      headersDigest: digestOfHeaders(headers),
      bodyDigest: digestOfBody(body),
    };
    const encoded = Buffer.from(JSON.stringify(fields)).toString('base64url');
    return `${encoded}.${this.macOf(method, url, encoded)}`;
  }

  /** Checks all but the body, which has not been read yet. Throws if the request must be refused. */
  verify(signature: string, { method, url, headers }: Pick<PeerRequest, 'method' | 'url' | 'headers'>): SignedFields {
    const [encoded = '', mac = ''] = signature.split('.');
    const [given, expected] = [Buffer.from(mac), Buffer.from(this.macOf(method, url, encoded))];
    if (given.length !== expected.length || !timingSafeEqual(given, expected))
      throw this.notAuthentic("its signature was not made with this cluster's secret for this method and URL");
    const fields: SignedFields = JSON.parse(Buffer.from(encoded, 'base64url').toString());
    // A request for an earlier lease has waited while this member was frozen, and its sender has given up on it.
    if (fields.to !== this.membership.id) throw new OwnedElsewhere('');
    if (fields.sentAt === undefined) {
      if (this.settings.acceptsOldSignatures) return fields;
      throw this.misconfigured(
        'it is signed as the previous release signs, without its body and time; ' +
          'start this member with --accept-old-signatures true until every member is upgraded',
      );
    }
    const age = Date.now() - fields.sentAt;
    if (Math.abs(age) > MAX_AGE_MILLIS) {
      const when = age > 0 ? `${formatMillis(age)} ago` : `${formatMillis(-age)} in the future`;
      throw this.misconfigured(
        `it was signed ${when}, and the limit is ${formatMillis(MAX_AGE_MILLIS)}; check that the members' clocks agree`,
      );
    }
    if (fields.headersDigest !== digestOfHeaders(headers))
      throw this.notAuthentic(`one of its headers (${REQUEST_HEADERS.join(', ')}) was changed after it was signed`);
    return fields;
  }

  /** Throws unless the body is the one that was signed. */
  verifyBody({ sentAt, bodyDigest }: SignedFields, body: Buffer | undefined): void {
    if (sentAt !== undefined && bodyDigest !== digestOfBody(body))
      throw this.notAuthentic('its body was changed after it was signed');
  }

  private macOf(method: string, url: string, encodedFields: string): string {
    return createHmac('sha256', this.settings.key).update(`${method} ${url} ${encodedFields}`).digest('base64url');
  }

  private notAuthentic(cause: string): RpcError {
    return rpcError('protocol', 'access-denied', this.reportRefusal(cause), 'unauthenticated');
  }

  /** The sender passes this on to a client whose login was right, so the status is 503 and not 401. */
  private misconfigured(cause: string): RpcError {
    return rpcError('transport', UNAVAILABLE, this.reportRefusal(cause));
  }

  /** Gives the message for the reply. The log gets it too, since a member's own requests have no client to tell. */
  private reportRefusal(cause: string): string {
    const message = `${this.membership.url} refuses a request from another member: ${cause}`;
    if (performance.now() - this.loggedAt >= LOG_EVERY_MILLIS) {
      this.loggedAt = performance.now();
      this.log.warn({}, message);
    }
    return message;
  }
}

function digestOfHeaders(headers: RequestHeaders): string {
  return hash('sha256', JSON.stringify(REQUEST_HEADERS.map((name) => headers[name])), 'base64url');
}

function digestOfBody(body: Buffer | undefined): string {
  return body?.length ? hash('sha256', body, 'base64url') : '';
}
