import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Restconf } from '../src/restconf/service.ts';
import type { Meters } from '../src/runtime/meters.ts';
import { send, toRequest } from './http.ts';

/** Hands RESTCONF every URL that no other route has, as it was sent: its keys must be split before they are decoded. */
export function restconfRoutes(app: FastifyInstance, restconf: Restconf, meters: Meters): void {
  const handler = async (request: FastifyRequest, reply: FastifyReply): Promise<void> => {
    const start = performance.now();
    const response = await restconf.handle(toRequest(request));
    meters.request(request.method, response.status, performance.now() - start);
    await send(reply, response);
  };
  app.all('/*', handler);
  app.setNotFoundHandler(handler);
}
