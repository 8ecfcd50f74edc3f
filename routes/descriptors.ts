import type { FastifyInstance } from 'fastify';
import { rpcError } from '../src/data/errors.ts';
import { UNAVAILABLE } from '../src/netconf/unanswered.ts';
import { hasSpareDescriptors, OUT_OF_DESCRIPTORS } from '../src/runtime/descriptors.ts';
import type { Log } from '../src/runtime/log.ts';

const SPARE = 4;
const LOG_EVERY_MILLIS = 10_000;

/**
 * With no descriptor left, Node closes each new connection and tells nobody. So while only a few are left, the log
 * and each client are told why, and the client's connection is closed to free a descriptor.
 */
export function refuseWithoutDescriptors(app: FastifyInstance, log: Log): void {
  let isShort = false;
  let loggedAt = Number.NEGATIVE_INFINITY;
  app.server.on('connection', () => {
    isShort = !hasSpareDescriptors(SPARE);
    if (!isShort || performance.now() - loggedAt < LOG_EVERY_MILLIS) return;
    loggedAt = performance.now();
    log.error({}, `HTTP clients are being turned away: ${OUT_OF_DESCRIPTORS}`);
  });
  app.addHook('onRequest', (_request, reply, done) => {
    isShort &&= !hasSpareDescriptors(SPARE);
    if (!isShort) return done();
    reply.header('connection', 'close');
    done(rpcError('transport', UNAVAILABLE, OUT_OF_DESCRIPTORS));
  });
}
