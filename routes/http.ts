import type { OutgoingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { UNCOUNTED_BYTES } from '../src/access/budget.ts';
import type { Request, Response } from '../src/restconf/exchange.ts';
import { paced } from '../src/runtime/pace.ts';
import { callerOf } from './budget.ts';
import { lingerUntilSent } from './lingering.ts';

export function toRequest(request: FastifyRequest): Request {
  const { method, url, headers, body, base } = request;
  return { method, url, headers, origin: base, body: body as Buffer | undefined, caller: callerOf(request) };
}

export function send(reply: FastifyReply, { status, headers, body = [] }: Response): FastifyReply {
  if (!reply.request.raw.complete) lingerUntilSent(reply.request.raw);
  // RFC 8040 §5.5: a device's data changes at any time.
  const all: OutgoingHttpHeaders = {
    ...(reply.getHeaders() as OutgoingHttpHeaders),
    'cache-control': 'no-cache',
    ...headers,
  };
  if (status === 429 || status === 503) all['retry-after'] = '1';
  const length = body.reduce((bytes, chunk) => bytes + Buffer.byteLength(chunk), 0);
  if (status !== 204 && status !== 304) all['content-length'] = length;
  if (length >= UNCOUNTED_BYTES || !body.every((chunk) => typeof chunk === 'string'))
    return reply
      .code(status)
      .headers(all)
      .send(Readable.from(paced(body)));
  // Fastify is bypassed, since it would add a charset that these media types lack. Headers and body also go in one write.
  reply.raw.writeHead(status, all).end(body.join(''));
  reply.request.claim?.release();
  return reply;
}
