import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Response } from '../src/restconf/exchange.ts';
import type { Restconf } from '../src/restconf/service.ts';
import type { Meters } from '../src/runtime/meters.ts';
import { Forwarded, type Forwarder } from './forward.ts';
import { send, toRequest } from './http.ts';

/** Hands RESTCONF every URL that no other route has, as it was sent: its keys must be split before they are decoded. */
export function restconfRoutes(
  app: FastifyInstance,
  restconf: Restconf,
  meters: Meters,
  forwarder: Forwarder | undefined,
): void {
  // It gives Fastify no promise: waiting for a reply to end is costly beside a small read.
  const handler = (request: FastifyRequest, reply: FastifyReply): void => {
    const start = performance.now();
    const serve = (): Promise<Response> => restconf.handle(toRequest(request));
    const respond = (response: Response | Forwarded): Promise<void> | undefined => {
      if (response instanceof Forwarded) return response.sendTo(reply);
      send(reply, response);
      return void meters.request(request.method, response.status, performance.now() - start);
    };
    (forwarder ? forwarder.route(request, serve) : serve()).then(respond).catch((error) => void reply.send(error));
  };
  app.all('/*', handler);
  app.setNotFoundHandler(handler);
}
