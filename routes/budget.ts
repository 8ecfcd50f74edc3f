import { type Readable, Transform } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { BODY_WEIGHT, Claim, type MemoryBudget, UNCOUNTED_BYTES } from '../src/access/budget.ts';
import type { Caller } from '../src/data/caller.ts';
import type { Settings } from '../src/gateway/settings-schema.ts';
import { abandoned } from '../src/netconf/unanswered.ts';

declare module 'fastify' {
  interface FastifyRequest {
    /** Set once there is a caller. */
    claim: Claim | undefined;
  }
}

/** Counts each body against the budget before it is read, and drops a client that does not read its reply. */
export function keepWithinBudget(app: FastifyInstance, budget: MemoryBudget, settings: Settings): void {
  app.decorateRequest('claim');
  app.addHook('preParsing', (request, _reply, payload, proceed) => {
    const { caller, headers } = request;
    if (!caller) return proceed();
    const claim = new Claim(budget, caller.name, request.socket);
    request.claim = claim;
    if (request.method === 'GET' || request.method === 'HEAD') return proceed();
    // Fastify would wait for ever for the body of a client that has gone.
    if (claim.isAbandoned) return proceed(abandoned());
    if (headers['transfer-encoding']) return proceed(null, countedAsItComes(payload, claim));
    const length = Number(headers['content-length'] ?? 0);
    // A body that is too large is refused unread, and should not wait for that.
    if (length * BODY_WEIGHT < UNCOUNTED_BYTES || length > request.routeOptions.bodyLimit) return proceed();
    void claim.waitFor(length * BODY_WEIGHT).then((refusal) => proceed(claim.isAbandoned ? abandoned() : refusal));
  });
  // Only small replies bypass this hook, and the kernel takes those whether or not the client reads.
  app.addHook('onSend', (request, reply, payload, proceed) => {
    // Node counts a write that makes progress as activity, and destroys a socket that has timed out.
    reply.raw.setTimeout(settings['send-timeout']).prependOnceListener('finish', () => request.socket.setTimeout(0));
    const length = typeof payload === 'string' ? payload.length : Number(reply.getHeader('content-length') ?? 0);
    holdUntilSent(request, reply, length);
    proceed();
  });
}

/** The caller, with the means for those who work for it to count memory and to see whether the client has gone. */
export function callerOf({ caller, claim }: FastifyRequest): Caller {
  return { request: claim, ...caller };
}

function holdUntilSent({ claim }: FastifyRequest, { raw }: FastifyReply, bytes: number): void {
  if (bytes < UNCOUNTED_BYTES || !claim || claim.isAbandoned) {
    claim?.release();
    return;
  }
  claim.keepReply(bytes);
  // A reply that waits behind another on its connection is not told when that closes.
  const stopWatching = claim.onHangUp(() => claim.release());
  raw.once('close', () => {
    stopWatching();
    claim.release();
  });
}

function countedAsItComes(body: Readable, claim: Claim): Readable {
  const counted = new Transform({
    transform: (bytes: Buffer, _encoding, done) =>
      void claim.waitFor(bytes.length * BODY_WEIGHT).then((refusal) => done(refusal, bytes)),
  });
  // `pipeline` would destroy the connection at a refusal, before the client has been told.
  body.on('error', (error) => counted.destroy(error));
  // Fastify stops listening for errors once it has refused the body.
  return body.pipe(counted).on('error', () => body.resume());
}
