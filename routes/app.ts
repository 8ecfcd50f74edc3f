import type { IncomingMessage } from 'node:http';
import type { ServerOptions } from 'node:https';
import Fastify, { type FastifyError, type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import type { OpenApi } from '../openapi/service.ts';
import type { Logins } from '../src/access/logins.ts';
import { RpcError, rpcError } from '../src/data/errors.ts';
import { Elsewhere } from '../src/inventory/placement.ts';
import type { Restconf } from '../src/restconf/service.ts';
import type { Log } from '../src/runtime/log.ts';
import { refuseWithoutDescriptors } from './descriptors.ts';
import { discoveryRoutes } from './discovery.ts';
import { fleetRoute } from './fleet.ts';
import { MISDIRECTED } from './forward.ts';
import { healthRoute } from './health.ts';
import { send } from './http.ts';
import { requireLogin } from './login.ts';
import { collectFixedRoutes, openApiRoutes } from './openapi.ts';
import { lookBehindProxies, type ProxySettings } from './proxy.ts';
import { restconfRoutes } from './restconf.ts';
import { statusPageRoutes } from './status-page.ts';
import { type StreamRouteOptions, streamRoutes } from './streams.ts';
import { acceptWebSockets, HttpRequest } from './websocket.ts';
import { type Catalogue, yanglibRoutes } from './yanglib.ts';

export interface AppOptions {
  readonly restconf: Restconf;
  readonly catalogue: Catalogue;
  readonly openApi: OpenApi;
  readonly streaming: StreamRouteOptions;
  readonly logins: Logins;
  readonly proxy: ProxySettings;
  /** With these it serves HTTPS. */
  readonly tls: ServerOptions | undefined;
  /** For the TLS handshake, and again for a request's headers. */
  readonly patienceMillis: number;
  readonly maxBodyBytes: number;
  readonly log: Log;
}

/** How long a client may take to send its request. */
const REQUEST_TIMEOUT_MILLIS = 120_000;

export async function createApp(options: AppOptions): Promise<{ readonly app: FastifyInstance }> {
  const { restconf, catalogue, tls, patienceMillis, maxBodyBytes, log } = options;
  const { forwarder } = options.streaming;
  const refuse = (error: FastifyError, request: FastifyRequest, reply: FastifyReply): void => {
    if ((error as Error) instanceof Elsewhere) {
      send(reply, { status: MISDIRECTED });
      return;
    }
    if (error instanceof RpcError) {
      // Outside RESTCONF's own roots, no setting turns a 404 into a 409.
      send(reply, { ...restconf.refuse(request, error), ...(error.circumstance === 'absent' && { status: 404 }) });
      return;
    }
    const known = explain(error, maxBodyBytes);
    if (!known) log.error({ err: error, method: request.method }, 'a request failed unexpectedly');
    send(
      reply,
      restconf.refuse(
        request,
        known ?? rpcError('application', 'operation-failed', 'the gateway failed; its log says why'),
      ),
    );
  };
  const http = {
    IncomingMessage: HttpRequest as typeof IncomingMessage,
    headersTimeout: patienceMillis,
    connectionsCheckingInterval: Math.min(patienceMillis, 5000),
  };
  const app = Fastify({
    ...(tls ? { https: { ...http, ...tls, handshakeTimeout: patienceMillis } } : { http }),
    bodyLimit: maxBodyBytes,
    requestTimeout: REQUEST_TIMEOUT_MILLIS,
    frameworkErrors: refuse,
    routerOptions: { querystringParser: () => ({}), maxParamLength: 1000 },
  });
  app.setErrorHandler(refuse);
  // Bodies stay bytes, and may be empty whatever their type: RESTCONF decodes them, and explains what it refuses.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  await acceptWebSockets(app);
  await collectFixedRoutes(app);
  lookBehindProxies(app, options.proxy);
  refuseWithoutDescriptors(app, log);
  requireLogin(app, options.logins, forwarder?.cluster);
  streamRoutes(app, restconf, options.streaming, log);
  if (forwarder) fleetRoute(app, forwarder.cluster, maxBodyBytes);
  healthRoute(app);
  discoveryRoutes(app);
  yanglibRoutes(app, catalogue);
  openApiRoutes(app, options.openApi, forwarder);
  statusPageRoutes(app);
  restconfRoutes(app, restconf, options.streaming.meters, forwarder);
  // A Fastify instance is a thenable, so it cannot be a promise's value by itself.
  return { app };
}

/** Fastify's own refusals, in RESTCONF's terms. */
function explain({ code, statusCode = 500, message }: FastifyError, maxBodyBytes: number): RpcError | undefined {
  if (statusCode === 413) {
    return rpcError(
      'protocol',
      'too-big',
      `the body is larger than the limit of ${maxBodyBytes} bytes (the setting max-body-bytes)`,
    );
  }
  if (statusCode === 415)
    return rpcError('protocol', 'invalid-value', 'the Content-Type header is malformed', 'bad-media-type');
  if (code === 'FST_ERR_BAD_URL')
    return rpcError('protocol', 'malformed-message', 'the URL is not percent-encoded UTF-8; a "%" is written %25');
  return statusCode < 500 ? rpcError('protocol', 'malformed-message', message) : undefined;
}
