import type { OutgoingHttpHeaders } from 'node:http';
import { setImmediate as endOfTurn } from 'node:timers/promises';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Dispatcher } from 'undici';
import type { Cluster } from '../src/cluster/cluster.ts';
import type { Member } from '../src/cluster/membership.ts';
import { wasNotSent } from '../src/cluster/not-sent.ts';
import { rpcError } from '../src/data/errors.ts';
import { Elsewhere } from '../src/inventory/placement.ts';
import { outcomeUnknown, UNAVAILABLE } from '../src/netconf/unanswered.ts';
import { messageOf } from '../src/runtime/log.ts';
import { settlesWithin } from '../src/runtime/timer.ts';

/** A member that is not the owner says so, and never hands a request on a second time. */
export const MISDIRECTED = 421;
const PATIENCE_MILLIS = 3000;
const RETRY_MILLIS = 100;
const SMALL_BYTES = 64 * 1024;
const PASSED = ['accept', 'content-type', 'if-match', 'if-none-match', 'last-event-id'] as const;
const OWN_HEADERS: ReadonlySet<string> = new Set(['connection', 'keep-alive', 'transfer-encoding', 'date']);
const MOUNTED_DATA = /^\/\w+\/\w+\/network-topology:/;
const NODE_IN_URL = /\/node[=/]([^/]*)\/yang-ext(?::|%3a)mount/i;

/** The owner's answer, not read yet. */
export class Forwarded {
  constructor(readonly response: Dispatcher.ResponseData) {}

  /** A large body is passed on as it comes. */
  async sendTo(reply: FastifyReply): Promise<void> {
    const { statusCode, headers, body } = this.response;
    const isSmall =
      Number(headers['content-length'] ?? Infinity) <= SMALL_BYTES || statusCode === 204 || statusCode === 304;
    const all = reply.getHeaders() as OutgoingHttpHeaders;
    for (const name in headers) if (!OWN_HEADERS.has(name)) all[name] = headers[name];
    if (!isSmall) return void reply.code(statusCode).headers(all).send(body);
    const content = await body.bytes();
    // The replies of one turn leave together, so that a client with many connections is woken once for all of them.
    await endOfTurn();
    reply.raw.writeHead(statusCode, all).end(content);
  }
}

/** Has each request served by the member that owns its device. */
export class Forwarder {
  constructor(readonly cluster: Cluster) {}

  /** Runs `serve` here. If that finds the device to be elsewhere, the request goes there. `headers` win over its own. */
  async route<T>(request: FastifyRequest, serve: () => Promise<T>, headers?: object): Promise<T | Forwarded> {
    const isRead = request.method === 'GET' || request.method === 'HEAD';
    const id = nodeIn(request.url);
    if (!isRead) await this.cluster.beforeEdits(id ? [id] : []);
    else if (!id || !this.cluster.ownership.memberOf(id)) await this.cluster.store.sync();
    const end = performance.now() + PATIENCE_MILLIS;
    // Parsing the URL here would cost an eighth of forwarding it. If the guess is wrong, that member serves it or says no.
    let guess =
      isRead && !request.isFromPeer && id && MOUNTED_DATA.test(request.url) && this.otherOwner(id) ? id : undefined;
    for (; ; guess = undefined) {
      const far = guess ?? (await this.tryHere(request, serve));
      if (typeof far !== 'string') return far.served;
      const outcome = await this.send(far, request, isRead, headers);
      if (typeof outcome !== 'string') return new Forwarded(outcome);
      if (performance.now() > end) throw rpcError('transport', UNAVAILABLE, `${far} is not connected: ${outcome}`);
      await this.ownerChange(far);
    }
  }

  /** Gives the node's id, if that is elsewhere. */
  private async tryHere<T>(request: FastifyRequest, serve: () => Promise<T>): Promise<{ served: T } | string> {
    try {
      return { served: await serve() };
    } catch (error) {
      if (!(error instanceof Elsewhere) || request.isFromPeer) throw error;
      return error.nodeId;
    }
  }

  private otherOwner(id: string): Member | undefined {
    const owner = this.cluster.ownership.memberOf(id);
    return owner?.id === this.cluster.membership.id ? undefined : owner;
  }

  /** Gives why not, if it is safe to try again. */
  private async send(
    id: string,
    request: FastifyRequest,
    isRead: boolean,
    more?: object,
  ): Promise<Dispatcher.ResponseData | string> {
    const owner = this.otherOwner(id);
    if (!owner) return 'no member has it at present';
    const headers: Record<string, string | string[] | undefined> = {};
    for (const name of PASSED) headers[name] = request.headers[name];
    const { method, url, caller, base, body } = request;
    try {
      const response = await this.cluster.peers.call(owner, {
        method,
        url,
        caller,
        base,
        headers: Object.assign(headers, more),
        body: body as Buffer | undefined,
      });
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
    }
  }

  private async ownerChange(id: string): Promise<void> {
    let unwatch = (): void => {};
    const changed = new Promise<void>((resolve) => {
      unwatch = this.cluster.ownership.watch((other) => other === id && resolve());
    });
    await settlesWithin(changed, RETRY_MILLIS);
    unwatch();
  }
}

/** Serves a request here or, in a cluster, wherever its device is. */
export async function answer<T>(
  forwarder: Forwarder | undefined,
  request: FastifyRequest,
  reply: FastifyReply,
  serve: () => Promise<T>,
  send: (result: T) => unknown,
): Promise<void> {
  const result = await (forwarder ? forwarder.route(request, serve) : serve());
  await (result instanceof Forwarded ? result.sendTo(reply) : send(result));
  await reply;
}

/** A guess, which only saves waiting: what decides is the URL's real meaning. */
function nodeIn(url: string): string | undefined {
  const written = NODE_IN_URL.exec(url)?.[1];
  return written?.includes('%')
    ? (new URLSearchParams(`id=${written.replaceAll('+', '%2B')}`).get('id') ?? undefined)
    : written;
}
