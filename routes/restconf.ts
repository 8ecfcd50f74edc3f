import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Restconf } from '../src/restconf/service.ts';
import { send, toRequest } from './http.ts';

/** Hands RESTCONF every URL that no other route has, as it was sent: its keys must be split before they are decoded. */
export function restconfRoutes(app: FastifyInstance, restconf: Restconf): void {
  const handler = async (request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> =>
    send(reply, await restconf.handle(toRequest(request)));
  app.all('/*', handler);
  app.setNotFoundHandler(handler);
}
