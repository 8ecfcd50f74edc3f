import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Tickets } from '../src/access/tickets.ts';
import { Forwarded, type Forwarder } from '../src/cluster/forwarder.ts';
import type { Response } from '../src/restconf/exchange.ts';
import type { Restconf } from '../src/restconf/service.ts';
import type { Meters } from '../src/runtime/meters.ts';
import { sendForwarded } from './forward.ts';
import { send, toRequest } from './http.ts';
import { withTicket } from './stream-tickets.ts';

/** Hands RESTCONF every URL that no other route has, still encoded, since list keys must be split before they are decoded. */
export function restconfRoutes(
  app: FastifyInstance,
  restconf: Restconf,
  meters: Meters,
  tickets: Tickets,
  forwarder: Forwarder | undefined,
): void {
  // The handler returns no promise to Fastify: waiting for a reply to end is costly beside a small read.
  const handler = (request: FastifyRequest, reply: FastifyReply): void => {
    const start = performance.now();
    const serve = (): Promise<Response> => restconf.handle(toRequest(request));
    const respond = (served: Response | Forwarded): Promise<void> | undefined => {
      const response = withTicket(tickets, request, served);
      if (response instanceof Forwarded) return sendForwarded(reply, response);
      send(reply, response);
      return void meters.request(request.method, response.status, performance.now() - start);
    };
    (forwarder ? forwarder.route(request, serve) : serve()).then(respond).catch((error) => void reply.send(error));
  };
  app.all('/*', handler);
  app.setNotFoundHandler(handler);
}
