import type { FastifyInstance } from 'fastify';
import { rpcError } from '../src/data/errors.ts';
import { UNAVAILABLE } from '../src/netconf/unanswered.ts';

/** Answers 503 on the connections that are still open while the server closes. Fastify's own 503 is not RESTCONF's. */
export function refuseWhileClosing(app: FastifyInstance): void {
  let isClosing = false;
  app.addHook('preClose', (proceed) => {
    isClosing = true;
    proceed();
  });
  app.addHook('onRequest', (_request, _reply, proceed) =>
    proceed(isClosing ? rpcError('transport', UNAVAILABLE, 'the gateway is stopping') : undefined),
  );
}
