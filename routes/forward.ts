import type { OutgoingHttpHeaders } from 'node:http';
import { setImmediate as endOfTurn } from 'node:timers/promises';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Forwarded, type Forwarder } from '../src/cluster/forwarder.ts';

const SMALL_BYTES = 64 * 1024;
/** Headers that describe the connection between the two members, and not the reply. */
const HOP_HEADERS: ReadonlySet<string> = new Set(['connection', 'keep-alive', 'transfer-encoding', 'date']);

/** Passes the owner's reply on to the client. A large body is streamed. */
export async function sendForwarded(reply: FastifyReply, { response }: Forwarded): Promise<void> {
  const { statusCode, headers, body } = response;
  const isSmall =
    Number(headers['content-length'] ?? Infinity) <= SMALL_BYTES || statusCode === 204 || statusCode === 304;
  const all = reply.getHeaders() as OutgoingHttpHeaders;
  for (const name in headers) if (!HOP_HEADERS.has(name)) all[name] = headers[name];
  if (!isSmall) return void reply.code(statusCode).headers(all).send(body);
  reply.request.claim?.release();
  const content = await body.bytes();
  // The replies of one turn leave together, so that a client with many connections is woken once for all of them.
  await endOfTurn();
  reply.raw.writeHead(statusCode, all).end(content);
}

/** Serves a request here or, in a cluster, at the member that owns its device. */
export async function serveOrForward<T>(
  forwarder: Forwarder | undefined,
  request: FastifyRequest,
  reply: FastifyReply,
  serve: () => Promise<T>,
  send: (result: T) => unknown,
): Promise<void> {
  const result = await (forwarder ? forwarder.route(request, serve) : serve());
  await (result instanceof Forwarded ? sendForwarded(reply, result) : send(result));
  await reply;
}
