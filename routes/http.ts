import { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Request, Response } from '../src/restconf/exchange.ts';
import { paced } from '../src/runtime/pace.ts';

export function toRequest(request: FastifyRequest): Request {
  const { method, url, headers, body, base, caller } = request;
  return { method, url, headers, origin: base, body: body as Buffer | undefined, caller };
}

export function send(reply: FastifyReply, { status, headers, body }: Response): FastifyReply {
  // RFC 8040 §5.5: a device's data changes at any time.
  reply.code(status).header('cache-control', 'no-cache');
  if (status === 429 || status === 503) reply.header('retry-after', '1');
  if (headers) reply.headers(headers);
  if (!body) return reply.send();
  // Sent as bytes, or Fastify would add a charset, which these media types do not have.
  if (body.every((chunk) => typeof chunk === 'string')) return reply.send(Buffer.from(body.join('')));
  reply.header(
    'content-length',
    body.reduce((bytes, chunk) => bytes + Buffer.byteLength(chunk), 0),
  );
  return reply.send(Readable.from(paced(body)));
}
