import type { FastifyInstance } from 'fastify';
import type { Cluster } from '../src/cluster/cluster.ts';
import { rpcError } from '../src/data/errors.ts';

/** A message holds a request's edits as JSON strings, and the ids that its patterns have matched. */
const GROWTH = 8;

/** Where one member of a cluster has another do its part of `ofgate:read` and `ofgate:apply`. */
export function fleetRoute(app: FastifyInstance, { fleetUrl, hosted }: Cluster, maxBodyBytes: number): void {
  app.post(
    fleetUrl,
    {
      bodyLimit: GROWTH * Math.max(maxBodyBytes, 2 ** 20),
      schema: { hide: true },
      onRequest: async ({ isFromPeer }) => {
        if (!isFromPeer) throw rpcError('protocol', 'access-denied', 'only members of the cluster call this');
      },
    },
    async ({ body, caller }, reply) =>
      reply.type('application/json').send(JSON.stringify(await hosted.handle(JSON.parse(String(body)), caller))),
  );
}
