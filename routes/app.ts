import type { IncomingMessage } from 'node:http';
import Fastify, { type FastifyError, type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { OpenApi } from '../openapi/service.ts';
import { MISDIRECTED } from '../src/cluster/peer-protocol.ts';
import { RpcError, rpcError } from '../src/data/errors.ts';
import { STANDARD_ROOT } from '../src/data/path/url.ts';
import type { NetworkSettings } from '../src/gateway/network.ts';
import type { GatewayParts } from '../src/gateway/parts.ts';
import type { Settings } from '../src/gateway/settings-schema.ts';
import { OwnedElsewhere } from '../src/inventory/devices.ts';
import { keepWithinBudget } from './budget.ts';
import { allowOrigins } from './cors.ts';
import { refuseWithoutDescriptors } from './descriptors.ts';
import { deviceMetricsRoute } from './device-metrics.ts';
import { discoveryRoutes } from './discovery.ts';
import { fleetRoute } from './fleet.ts';
import { healthRoute } from './health.ts';
import { send } from './http.ts';
import { refuseUnparsed } from './lingering.ts';
import { challengeFor, requireLogin } from './login.ts';
import { loginPage } from './login-page.ts';
import { metricsRoute } from './metrics.ts';
import { collectFixedRoutes, openApiRoutes } from './openapi.ts';
import { lookBehindProxies } from './proxy.ts';
import { refuseOtherTargets, toOriginForm } from './request-target.ts';
import { restconfRoutes } from './restconf.ts';
import { sessionRoutes } from './session.ts';
import { refuseWhileClosing } from './shutdown.ts';
import { ssoRoutes } from './sso.ts';
import { statusPageRoutes } from './status-page.ts';
import { streamRoutes } from './streams.ts';
import { acceptWebSockets, HttpRequest } from './websocket.ts';
import { yanglibRoutes } from './yanglib.ts';

/** How long a client may take to send its request. */
const REQUEST_TIMEOUT_MILLIS = 120_000;

export async function createApp(
  parts: GatewayParts,
  settings: Settings,
  { tls, proxy, origins }: NetworkSettings,
): Promise<{ readonly app: FastifyInstance }> {
  const { restconf, topology, forwarder, metrics, log } = parts;
  // The time limit applies to the TLS handshake, and again to a request's headers.
  const { 'handshake-timeout': handshakeTimeoutMillis, 'max-body-bytes': maxBodyBytes } = settings;
  const refuse = (error: FastifyError, request: FastifyRequest, reply: FastifyReply): void => {
    if ((error as Error) instanceof OwnedElsewhere) {
      send(reply, { status: MISDIRECTED });
      return;
    }
    if (error instanceof RpcError) {
      // RFC 9110 §15.5.2 asks for a challenge with every 401.
      if (error.circumstance === 'unauthenticated') reply.header('www-authenticate', challengeFor(request));
      const page = loginPage(reply, error, parts.provider !== undefined);
      // Outside RESTCONF's own roots, no setting turns a 404 into a 409.
      send(reply, {
        ...restconf.refuse(request, error),
        ...page,
        ...(error.circumstance === 'absent' && { status: 404 }),
      });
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
    headersTimeout: handshakeTimeoutMillis,
    connectionsCheckingInterval: Math.min(handshakeTimeoutMillis, 5000),
  };
  const app = Fastify({
    ...(tls ? { https: { ...http, ...tls, handshakeTimeout: handshakeTimeoutMillis } } : { http }),
    bodyLimit: maxBodyBytes,
    requestTimeout: REQUEST_TIMEOUT_MILLIS,
    frameworkErrors: refuse,
    clientErrorHandler: refuseUnparsed,
    return503OnClosing: false,
    rewriteUrl: toOriginForm,
    routerOptions: { querystringParser: () => ({}), maxParamLength: 1000 },
  });
  app.setErrorHandler(refuse);
  // Bodies stay bytes, and may be empty whatever their type: RESTCONF decodes them, and explains what it refuses.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  await acceptWebSockets(app);
  await collectFixedRoutes(app);
  lookBehindProxies(app, proxy);
  allowOrigins(app, origins);
  refuseWhileClosing(app);
  refuseOtherTargets(app);
  refuseWithoutDescriptors(app, log);
  requireLogin(app, parts, parts.cluster?.signatures);
  keepWithinBudget(app, parts.budget, settings);
  streamRoutes(
    app,
    restconf,
    {
      streams: parts.streams,
      meters: metrics,
      forwarder,
      heartbeatMillis: settings['heartbeat-interval'],
      idleMillis: settings['idle-timeout'],
      fragmentLength: settings['maximum-fragment-length'],
      maxBacklogBytes: settings['max-listener-bytes'],
    },
    log,
  );
  if (parts.member) fleetRoute(app, parts.member.participants, maxBodyBytes);
  healthRoute(app);
  sessionRoutes(app, parts);
  ssoRoutes(app, parts);
  // A client that follows host-meta goes on to read the API resource.
  discoveryRoutes(app, restconf.dialectAt(STANDARD_ROOT).hasApiResource ? STANDARD_ROOT : '/rests');
  yanglibRoutes(app, () => topology.catalogue());
  openApiRoutes(
    app,
    new OpenApi(parts.stored.schema, topology, parts.devices, parts.mountNumbers),
    forwarder,
    parts.provider?.settings.issuer,
  );
  statusPageRoutes(app);
  restconfRoutes(app, restconf, metrics, parts.tickets, forwarder);
  metricsRoute(app, parts);
  deviceMetricsRoute(app, parts.deviceMetrics);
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
