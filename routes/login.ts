import { TLSSocket } from 'node:tls';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Login, Logins } from '../src/access/logins.ts';
import { SIGNATURE_HEADER } from '../src/cluster/peer-protocol.ts';
import type { Signatures, SignedFields } from '../src/cluster/signatures.ts';
import type { Caller } from '../src/data/caller.ts';
import { rpcError } from '../src/data/errors.ts';
import type { LoginParts } from '../src/gateway/login-parts.ts';
import { BROWSER_HEADERS, isBrowser, isCrossSite, isUnderForeignName } from './browsers.ts';
import { readCookie, SESSION_COOKIE } from './cookies.ts';
import { hasTicket, redeemTicket } from './stream-tickets.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route needs no login. */
    isPublic?: boolean;
    /** The route's reply is a stream, which is cut when the login is revoked. */
    isLasting?: boolean;
  }
  interface FastifyRequest {
    /** Set for every route that is not public. */
    caller: Caller;
    /** Undefined if another member has checked the login. */
    login: Login | undefined;
    /** Another member has sent the request, in the name of `caller`. */
    isFromPeer: boolean;
    /** What that member has signed. */
    signed: SignedFields | undefined;
  }
}

export const WRONG_PASSWORD = 'the username or password is wrong';
export const FOREIGN_NAME =
  'a browser may use the default password only at localhost or an IP address; set OFGATE_ADMIN_PASSWORD';
const BAD_TICKET = "the ticket is wrong or has expired; ask for the stream's location again";

/** Turns away every request without a login, before its body is read, unless its route is marked public. */
export function requireLogin(
  app: FastifyInstance,
  { logins, tickets, sessions }: LoginParts,
  signatures: Signatures | undefined,
): void {
  app.decorateRequest('caller');
  app.decorateRequest('login');
  app.decorateRequest('isFromPeer', false);
  app.decorateRequest('signed');
  if (signatures)
    app.addHook('preValidation', ({ signed, body }, _reply, proceed) => {
      if (signed) signatures.verifyBody(signed, body as Buffer | undefined);
      proceed();
    });
  app.addHook('onRoute', (route) => {
    if (!route.config?.isLasting) return;
    route.onRequest = (request, reply, proceed) => {
      if (request.login) holdWhileOpen(logins, request.login, request, reply);
      proceed();
    };
  });
  app.addHook('onRequest', (request, reply, proceed) => {
    const authorization = wantsSession(request) ? undefined : request.headers.authorization;
    const admit = (login: Login | undefined): void => {
      if (login?.isDefault && authorization && isUnderForeignName(request)) {
        proceed(rpcError('protocol', 'access-denied', FOREIGN_NAME));
        return;
      }
      if (login) [request.caller, request.login] = [login.caller, login];
      proceed(login ? undefined : refusal(request));
    };
    if (isBrowser(request)) reply.headers(BROWSER_HEADERS);
    const signature = request.headers[SIGNATURE_HEADER];
    if (signatures && typeof signature === 'string') {
      request.signed = signatures.verify(signature, request);
      [request.caller, request.isFromPeer] = [request.signed.caller, true];
      return proceed();
    }
    const known = authorization === undefined ? undefined : logins.recall(authorization, request.client);
    // Asking for a route's options is slow, so a plain request with a known login does not.
    const isPlain = known && !isBrowser(request) && request.headers.origin === undefined;
    if (!isPlain && request.routeOptions.config.isPublic) return proceed();
    // A browser never adds a token by itself, so a request with one is no cross-site forgery.
    if (isCrossSite(request) && !hasToken(request) && !request.isFromListedOrigin)
      return proceed(rpcError('protocol', 'access-denied', "a page of another site may not use the browser's login"));
    if (hasTicket(request) && request.routeOptions.config.isLasting) {
      const login = redeemTicket(tickets, request);
      // A 401 would make the browser ask its user for a password.
      return login ? admit(login) : proceed(rpcError('protocol', 'access-denied', BAD_TICKET));
    }
    if (known) return admit(known);
    if (authorization !== undefined) return void logins.byHeader(authorization, request.client).then(admit, proceed);
    const otherwise = (): Login | undefined => (wantsSession(request) ? undefined : byCertificate(request, logins));
    // Not even a listed origin may use the session.
    const secret = isCrossSite(request) ? undefined : readCookie(request, SESSION_COOKIE);
    if (secret === undefined) admit(otherwise());
    else sessions.find(secret, request.client).then((login) => admit(login ?? otherwise()), proceed);
  });
}

/** A certificate that `tls-client-ca` has issued logs in the user of its common name. */
function byCertificate({ socket, client }: FastifyRequest, logins: Logins): Login | undefined {
  const name = socket instanceof TLSSocket && socket.authorized ? socket.getPeerCertificate().subject?.CN : undefined;
  return typeof name === 'string' ? logins.byName(name, client) : undefined;
}

/** The value of `WWW-Authenticate` in a 401. A browser knows no scheme `Session`, and so asks for no password. */
export function challengeFor(request: FastifyRequest): string {
  if (hasToken(request)) return 'Bearer realm="ofgate", error="invalid_token"';
  const isSession = wantsSession(request) || hasOnlyCookie(request) || request.routeOptions.url === '/session';
  return isSession ? 'Session realm="ofgate"' : 'Basic realm="ofgate", charset="UTF-8"';
}

/** A page with its own login form asks that only the cookie count, and no password or certificate that the browser adds. */
function wantsSession({ headers }: FastifyRequest): boolean {
  return headers['ofgate-login'] === 'session';
}

export function hasOnlyCookie(request: FastifyRequest): boolean {
  return request.headers.authorization === undefined && readCookie(request, SESSION_COOKIE) !== undefined;
}

function hasToken(request: FastifyRequest): boolean {
  return /^bearer /i.test(request.headers.authorization ?? '') && !wantsSession(request);
}

function refusal(request: FastifyRequest): Error {
  return rpcError('protocol', 'access-denied', problemOf(request), 'unauthenticated');
}

function problemOf(request: FastifyRequest): string {
  if (wantsSession(request) || hasOnlyCookie(request))
    return readCookie(request, SESSION_COOKIE) ? 'the session has ended; log in again' : 'this needs a login';
  if (hasToken(request)) return 'the token is wrong, revoked or expired';
  return request.headers.authorization ? WRONG_PASSWORD : 'this needs a login, with HTTP Basic or a bearer token';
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
