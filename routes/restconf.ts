import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Response } from '../src/restconf/exchange.ts';
import type { Restconf } from '../src/restconf/service.ts';
import type { Meters } from '../src/runtime/meters.ts';
import { answer, type Forwarder } from './forward.ts';
import { send, toRequest } from './http.ts';

/** Hands RESTCONF every URL that no other route has, as it was sent: its keys must be split before they are decoded. */
export function restconfRoutes(
  app: FastifyInstance,
  restconf: Restconf,
  meters: Meters,
  forwarder: Forwarder | undefined,
): void {
  const handler = (request: FastifyRequest, reply: FastifyReply): Promise<void> => {
    const start = performance.now();
    const respond = (response: Response): FastifyReply => {
      meters.request(request.method, response.status, performance.now() - start);
      return send(reply, response);
    };
    return answer(forwarder, request, reply, () => restconf.handle(toRequest(request)), respond);
  };
  app.all('/*', handler);
  app.setNotFoundHandler(handler);
}
