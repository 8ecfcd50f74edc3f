import type { IncomingMessage, ServerResponse } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { REQUEST_HEADERS } from '../src/restconf/request-headers.ts';
import { send } from './http.ts';

declare module 'fastify' {
  interface FastifyRequest {
    /** The request comes from a page whose origin is in the setting cors-origins. */
    isFromListedOrigin: boolean;
  }
}

const EXPOSED_HEADERS = 'Location, ETag, Warning, ofgate-change, Allow, Accept-Patch, Retry-After, WWW-Authenticate';

const PREFLIGHT_HEADERS = {
  'access-control-allow-methods': 'GET, HEAD, OPTIONS, POST, PUT, PATCH, DELETE',
  'access-control-allow-headers': ['authorization', 'cache-control', 'x-requested-with', ...REQUEST_HEADERS].join(', '),
  'access-control-max-age': '600',
};

/**
 * Lets the pages of those origins call the gateway (CORS). Credentials are not allowed, so a page must send a login of
 * its own. Call this before `requireLogin`, since a preflight has none.
 */
export function allowOrigins(app: FastifyInstance, origins: ReadonlySet<string>): void {
  app.decorateRequest('isFromListedOrigin', false);
  if (origins.size === 0) return;
  // The headers are set below Fastify, since streams, forwarded replies and the errors of its router bypass its hooks.
  app.server.prependListener('request', ({ headers: { origin = '' } }: IncomingMessage, response: ServerResponse) => {
    response.setHeader('vary', 'Origin');
    if (!origins.has(origin)) return;
    response.setHeader('access-control-allow-origin', origin);
    response.setHeader('access-control-expose-headers', EXPOSED_HEADERS);
  });
  app.addHook('onRequest', (request, reply, proceed) => {
    const { origin = '', 'access-control-request-method': asked } = request.headers;
    request.isFromListedOrigin = origins.has(origin);
    if (request.isFromListedOrigin && request.method === 'OPTIONS' && asked)
      send(reply, { status: 204, headers: PREFLIGHT_HEADERS });
    else proceed();
  });
}
