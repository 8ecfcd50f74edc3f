import type { FastifyInstance } from 'fastify';
import type { HostedParticipants } from '../src/cluster/hosted-participants.ts';
import { FLEET_URL } from '../src/cluster/peer-protocol.ts';
import { rpcError } from '../src/data/errors.ts';
import { callerOf } from './budget.ts';

/** A message outgrows the client's request: it holds the edits as JSON strings, and every id that a pattern matched. */
const GROWTH = 8;

/** Where one member of a cluster has another do its part of `ofgate:read` and `ofgate:apply`. */
export function fleetRoute(app: FastifyInstance, hosted: HostedParticipants, maxBodyBytes: number): void {
  app.post(
    FLEET_URL,
    {
      bodyLimit: GROWTH * Math.max(maxBodyBytes, 2 ** 20),
      schema: { hide: true },
      onRequest: async ({ isFromPeer }) => {
        if (!isFromPeer) throw rpcError('protocol', 'access-denied', 'only members of the cluster call this');
      },
    },
    async (request, reply) =>
      reply
        .type('application/json')
        .send(JSON.stringify(await hosted.handle(JSON.parse(String(request.body)), callerOf(request)))),
  );
}
