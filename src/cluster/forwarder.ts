import { EventEmitter } from 'node:events';
import type { Dispatcher } from 'undici';
import type { PendingRequest } from '../data/caller.ts';
import { rpcError } from '../data/errors.ts';
import { OwnedElsewhere } from '../inventory/devices.ts';
import { abandoned, outcomeUnknown, UNAVAILABLE } from '../netconf/unanswered.ts';
import type { RequestHeaders } from '../restconf/request-headers.ts';
import { messageOf } from '../runtime/log.ts';
import { settlesWithin } from '../runtime/timer.ts';
import type { Cluster } from './cluster.ts';
import { wasNotSent } from './not-sent.ts';
import { MISDIRECTED } from './peer-protocol.ts';
import type { PeerRequest } from './signatures.ts';

const PATIENCE_MILLIS = 3000;
const RETRY_MILLIS = 100;
const MOUNTED_DATA = /^\/\w+\/\w+\/network-topology:/;
const NODE_IN_URL = /\/node[=/]([^/]*)\/yang-ext(?::|%3a)mount/i;

/** A request that this member has received, from a client or from another member. */
export interface ReceivedRequest extends Omit<PeerRequest, 'body'> {
  /** A `Buffer`, if there is a body. */
  readonly body?: unknown;
  readonly isFromPeer: boolean;
  readonly claim?: PendingRequest | undefined;
}

/** The owner's reply to a forwarded request. The body has not been read yet. */
export class Forwarded {
  constructor(readonly response: Dispatcher.ResponseData) {}
}

/** Has each request served by the member that owns its device. */
export class Forwarder {
  constructor(private readonly cluster: Pick<Cluster, 'owners' | 'peers' | 'catchUp' | 'beforeEdits'>) {}

  /** Runs `serve`, and forwards the request if that throws `OwnedElsewhere`. `headers` replace those of the request. */
  async route<T>(
    request: ReceivedRequest,
    serve: () => Promise<T>,
    headers: RequestHeaders = request.headers,
  ): Promise<T | Forwarded> {
    const { owners } = this.cluster;
    const isRead = request.method === 'GET' || request.method === 'HEAD';
    const id = guessNodeIn(request.url);
    if (!isRead) await this.cluster.beforeEdits(id ? [id] : []);
    else if (!id || !owners.memberOf(id)) await this.cluster.catchUp();
    const end = performance.now() + PATIENCE_MILLIS;
    // A read is forwarded on a guess, which saves an eighth of its cost. The owner parses the URL properly.
    // A node that may be hidden from the caller is not guessed at, since a failure of its owner would give it away.
    const mayGuess = isRead && !request.isFromPeer && request.caller.role !== 'none';
    let guess = mayGuess && id && MOUNTED_DATA.test(request.url) && owners.otherOwnerOf(id) ? id : undefined;
    for (; ; guess = undefined) {
      const remoteId = guess ?? (await this.tryHere(request, serve));
      if (typeof remoteId !== 'string') return remoteId.served;
      const reply = await this.forward(remoteId, request, headers, isRead);
      if (typeof reply !== 'string') return new Forwarded(reply);
      if (performance.now() > end) throw rpcError('transport', UNAVAILABLE, `${remoteId} is not connected: ${reply}`);
      await this.waitForNewOwner(remoteId);
    }
  }

  /** Gives the node's id if another member owns the node. */
  private async tryHere<T>(request: ReceivedRequest, serve: () => Promise<T>): Promise<{ served: T } | string> {
    try {
      return { served: await serve() };
    } catch (error) {
      if (!(error instanceof OwnedElsewhere) || request.isFromPeer) throw error;
      return error.nodeId;
    }
  }

  /** Gives the owner's reply or, for a failure after which it is safe to try again, the reason. */
  private async forward(
    id: string,
    { method, url, caller, base, body, claim }: ReceivedRequest,
    headers: RequestHeaders,
    isRead: boolean,
  ): Promise<Dispatcher.ResponseData | string> {
    const owner = this.cluster.owners.otherOwnerOf(id);
    if (!owner) return 'no member has it at present';
    if (claim?.isAbandoned) throw abandoned();
    // The owner learns that the client has gone when this member hangs up too. An `AbortController` would cost far more.
    const signal = new EventEmitter();
    const stopWatching = claim?.onHangUp(() => signal.emit('abort'));
    try {
      const request = { method, url, caller, base, headers, body: body as Buffer | undefined };
      const response = await this.cluster.peers.call(owner, request, signal);
      if (response.statusCode !== MISDIRECTED) return response;
      await response.body.dump();
      return 'it is moving to another member';
    } catch (error) {
      const problem = `its owner, ${owner.url}, did not answer (${messageOf(error)})`;
      if (isRead || wasNotSent(error)) return problem;
      throw outcomeUnknown(
        rpcError('transport', 'operation-failed', `${id}: ${problem}`),
        'the request was carried out',
      );
    } finally {
      stopWatching?.();
    }
  }

  private async waitForNewOwner(id: string): Promise<void> {
    let unwatch = (): void => {};
    const changed = new Promise<void>((resolve) => {
      unwatch = this.cluster.owners.watch((other) => other === id && resolve());
    });
    await settlesWithin(changed, RETRY_MILLIS);
    unwatch();
  }
}

function guessNodeIn(url: string): string | undefined {
  const written = NODE_IN_URL.exec(url)?.[1];
  return written?.includes('%')
    ? (new URLSearchParams(`id=${written.replaceAll('+', '%2B')}`).get('id') ?? undefined)
    : written;
}
