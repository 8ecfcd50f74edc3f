import type { FastifyInstance } from 'fastify';
import type { DeviceMetrics } from '../src/alerts/metrics/device-metrics.ts';
import { EXPOSITION_TYPE } from '../src/alerts/metrics/exposition.ts';
import { parseScrapeRequest } from '../src/alerts/metrics/request.ts';
import { callerOf } from './budget.ts';
import { send } from './http.ts';

const SCHEMA = {
  tags: ['gateway'],
  summary: "The devices' ports and controllers, and the metrics of ofgate:metrics, for Prometheus",
  querystring: {
    type: 'object',
    properties: {
      select: { type: 'string', description: 'A selector of labels. Without it, all nodes.' },
      'max-age': { type: 'number', description: 'The seconds for which a reading of a device may be used again.' },
    },
  },
  response: {
    200: { description: "In Prometheus's text format.", content: { 'text/plain': { schema: { type: 'string' } } } },
  },
};

/** `/metrics/devices`, which has the series of all that the caller may read. */
export function deviceMetricsRoute(app: FastifyInstance, metrics: DeviceMetrics): void {
  app.get('/metrics/devices', { schema: SCHEMA }, async (request, reply) => {
    const timeout = request.headers['x-prometheus-scrape-timeout-seconds']?.toString();
    const asked = parseScrapeRequest(request.url.split(/\?(.*)/s)[1] ?? '', timeout);
    const body = await metrics.scrape(asked, callerOf(request));
    return send(reply, { status: 200, headers: { 'content-type': EXPOSITION_TYPE }, body });
  });
}
