import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { CodeFlow, Provider } from '../src/access/oidc/provider.ts';
import { SecretBox } from '../src/access/secret-box.ts';
import { absentAt, rpcError } from '../src/data/errors.ts';
import type { GatewayParts } from '../src/gateway/parts.ts';
import { readCookie, setCookie } from './cookies.ts';
import { SSO_PATH } from './login-page.ts';
import { NO_STORE, openSession } from './session.ts';

const CALLBACK_PATH = `${SSO_PATH}/callback`;
const FLOW_SECONDS = 600;
/** The URL travels in a cookie, which holds 4 KiB. */
const MAX_RETURN_LENGTH = 2000;

/** A login that is under way at the provider. The browser keeps it, sealed, so any member can finish it. */
interface PendingLogin extends CodeFlow {
  readonly returnUrl: string;
  readonly expiresAt: number;
}

/** Single sign-on for browsers: to the provider, and back with a session. */
export function ssoRoutes(app: FastifyInstance, parts: GatewayParts): void {
  const { logins, sessions } = parts;
  const box = new SecretBox(parts.secrets.derive('single sign-on'));
  const config = { isPublic: true };
  const provider = (): Provider => {
    if (!parts.provider) throw absentAt([], 'this gateway has no single sign-on; the setting oidc-issuer turns it on');
    return parts.provider;
  };
  app.get(SSO_PATH, { config }, async (request, reply) => {
    const returnUrl = returnUrlOf(request);
    const { url, flow } = await provider().startCodeFlow(request.base + CALLBACK_PATH);
    const pending: PendingLogin = { ...flow, returnUrl, expiresAt: Date.now() + FLOW_SECONDS * 1000 };
    setCookie(reply, cookieFor(flow.state), box.seal(JSON.stringify(pending)), FLOW_SECONDS);
    return reply.headers(NO_STORE).redirect(url, 303);
  });
  app.get(CALLBACK_PATH, { config }, async (request, reply) => {
    const query = queryOf(request);
    const cookie = cookieFor(query.get('state') ?? '');
    const opened = box.open(readCookie(request, cookie) ?? '');
    const pending: PendingLogin | undefined = opened && JSON.parse(opened);
    if (!pending || pending.expiresAt < Date.now() || pending.state !== query.get('state'))
      throw rpcError('protocol', 'access-denied', 'this login was not started in this browser, or took too long');
    setCookie(reply, cookie, '', 0);
    const user = await provider().finishCodeFlow(new URL(`${request.base}${CALLBACK_PATH}?${query}`), pending);
    await openSession(sessions, await logins.admit(user, request.client), reply, user.groups);
    return reply.redirect(pending.returnUrl, 303);
  });
}

/** Each login has a cookie of its own, so that two tabs can log in at once. */
function cookieFor(state: string): string {
  return `ofgate-sso-${state.slice(0, 8)}`;
}

function queryOf({ url }: FastifyRequest): URLSearchParams {
  return new URLSearchParams(/\?.*/s.exec(url)?.[0]);
}

function returnUrlOf(request: FastifyRequest): string {
  const path = queryOf(request).get('return') ?? '/';
  const isPath = /^\/(?![/\\])\P{Cc}*$/u.test(path) && URL.canParse(request.base + path);
  const url = isPath ? new URL(request.base + path).href : undefined;
  // Dot segments could lead out of a proxy's prefix.
  if (url?.startsWith(new URL(`${request.base}/`).href) && url.length <= MAX_RETURN_LENGTH) return url;
  const problem = `return must be a path of the gateway, such as /openapi, of at most ${MAX_RETURN_LENGTH} characters`;
  throw rpcError('protocol', 'invalid-value', problem);
}
