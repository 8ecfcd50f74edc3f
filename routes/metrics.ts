import type { FastifyInstance } from 'fastify';
import { demand } from '../src/access/rules.ts';
import type { GatewayParts } from '../src/gateway/parts.ts';

/** `/metrics`, which counts the whole fleet, and so needs the role `read-only`. */
export function metricsRoute(
  app: FastifyInstance,
  { metrics, topology }: Pick<GatewayParts, 'metrics' | 'topology'>,
): void {
  app.addHook('onReady', async () => metrics.start());
  app.addHook('onClose', async () => metrics.stop());
  app.get(
    '/metrics',
    { schema: { tags: ['gateway'], summary: 'Figures for Prometheus' } },
    async ({ caller }, reply) => {
      demand(caller, 'read-only', "reading the gateway's metrics");
      return reply.type(metrics.contentType).send(await metrics.scrape(topology.allMounts));
    },
  );
}
