import type { FastifyInstance } from 'fastify';
import type { GatewayParts } from '../src/gateway/parts.ts';

/** `/metrics`, which any role may read. */
export function metricsRoute(
  app: FastifyInstance,
  { metrics, topology }: Pick<GatewayParts, 'metrics' | 'topology'>,
): void {
  app.addHook('onReady', async () => metrics.start());
  app.addHook('onClose', async () => metrics.stop());
  app.get('/metrics', { schema: { tags: ['gateway'], summary: 'Figures for Prometheus' } }, async (_request, reply) =>
    reply.type(metrics.contentType).send(await metrics.scrape(topology.allMounts)),
  );
}
