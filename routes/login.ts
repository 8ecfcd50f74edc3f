import { TLSSocket } from 'node:tls';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Login, Logins } from '../src/access/logins.ts';
import type { Cluster } from '../src/cluster/cluster.ts';
import type { Caller } from '../src/data/caller.ts';
import { rpcError } from '../src/data/errors.ts';
import { Elsewhere } from '../src/inventory/placement.ts';
import { BROWSER_HEADERS, isBrowser, isCrossSite, isUnderForeignName } from './browsers.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route needs no login. */
    isPublic?: boolean;
    /** Its reply goes on for long, so it is cut when the login is revoked. */
    isLasting?: boolean;
  }
  interface FastifyRequest {
    /** Set for every route that is not public. */
    caller: Caller;
    /** Undefined where another member has checked it. */
    login: Login | undefined;
    /** Another member has handed it on, and vouches for its caller. */
    isFromPeer: boolean;
  }
}

const FOREIGN_NAME =
  'a browser may use the default password only at localhost or an IP address; set OFGATE_ADMIN_PASSWORD';

/** Turns away every request without a login, before its body is read, unless its route is marked public. */
export function requireLogin(app: FastifyInstance, logins: Logins, cluster?: Cluster): void {
  app.decorateRequest('caller');
  app.decorateRequest('login');
  app.decorateRequest('isFromPeer', false);
  app.addHook('onRoute', (route) => {
    if (!route.config?.isLasting) return;
    route.onRequest = (request, reply, proceed) => {
      if (request.login) holdWhileOpen(logins, request.login, request, reply);
      proceed();
    };
  });
  app.addHook('onRequest', (request, reply, proceed) => {
    const { authorization } = request.headers;
    const admit = (login: Login | undefined): void => {
      if (login?.isDefault && authorization && isUnderForeignName(request)) {
        proceed(rpcError('protocol', 'access-denied', FOREIGN_NAME));
        return;
      }
      if (login) [request.caller, request.login] = [login.caller, login];
      proceed(login ? undefined : refusal(request, reply));
    };
    if (isBrowser(request)) reply.headers(BROWSER_HEADERS);
    const signed = request.headers['ofgate-peer'];
    const voucher = typeof signed === 'string' ? cluster?.peers.verify(signed, request.method, request.url) : undefined;
    if (voucher) {
      Object.assign(request, { caller: voucher.caller, vouchedBase: voucher.base, isFromPeer: true });
      // One for an earlier lease has waited out a freeze, and its sender has given it up.
      return proceed(voucher.to === cluster?.membership.id ? undefined : new Elsewhere(''));
    }
    const known = authorization === undefined ? undefined : logins.recall(authorization, request.client);
    // Asking for a route's options is slow, so a plain request with a known login does not.
    const isPlain = known && !isBrowser(request) && request.headers.origin === undefined;
    if (!isPlain && request.routeOptions.config.isPublic) return proceed();
    // No browser sends a token by itself.
    if (isCrossSite(request) && !/^bearer /i.test(authorization ?? ''))
      return proceed(rpcError('protocol', 'access-denied', "a page of another site may not use the browser's login"));
    if (authorization === undefined) return admit(byCertificate(request, logins));
    if (known) admit(known);
    else logins.byHeader(authorization, request.client).then(admit, proceed);
  });
}

/** A certificate that `tls-client-ca` has issued logs in the user of its common name. */
function byCertificate({ socket, client }: FastifyRequest, logins: Logins): Login | undefined {
  const name = socket instanceof TLSSocket && socket.authorized ? socket.getPeerCertificate().subject?.CN : undefined;
  return typeof name === 'string' ? logins.byName(name, client) : undefined;
}

function refusal({ headers: { authorization } }: FastifyRequest, reply: FastifyReply): Error {
  const isToken = /^bearer /i.test(authorization ?? '');
  reply.header(
    'www-authenticate',
    isToken ? 'Bearer realm="ofgate", error="invalid_token"' : 'Basic realm="ofgate", charset="UTF-8"',
  );
  const problem = isToken
    ? 'the token is wrong, revoked or expired'
    : authorization
      ? 'the username or password is wrong'
      : 'this needs a login, with HTTP Basic or a bearer token';
  return rpcError('protocol', 'access-denied', problem, 'unauthenticated');
}

function holdWhileOpen(logins: Logins, login: Login, { socket }: FastifyRequest, reply: FastifyReply): void {
  if (socket.destroyed) return;
  const release = logins.hold(login, () => socket.destroy());
  const end = (): void => {
    release();
    socket.off('close', end);
  };
  socket.once('close', end);
  reply.raw.once('close', end);
}
