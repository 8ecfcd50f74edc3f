import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Login } from '../src/access/logins.ts';
import type { Sessions } from '../src/access/sessions.ts';
import { ROLES } from '../src/data/caller.ts';
import { type RpcError, rpcError } from '../src/data/errors.ts';
import type { LoginParts } from '../src/gateway/login-parts.ts';
import { isCrossSite, isUnderForeignName } from './browsers.ts';
import { readCookie, SESSION_COOKIE, setCookie } from './cookies.ts';
import { FOREIGN_NAME, WRONG_PASSWORD } from './login.ts';

/** The cookie outlasts its session. A browser that had dropped it would be answered with Basic's prompt. */
const COOKIE_SECONDS = 400 * 86_400;
const MAX_LOGIN_BYTES = 16_384;
export const NO_STORE: Readonly<Record<string, string>> = { 'cache-control': 'no-store' };

const TEXT = { type: 'string' };
const TEXTS = { type: 'array', items: TEXT };
const ROLE = { type: 'string', enum: ROLES };
const CREDENTIALS = {
  type: 'object',
  required: ['username', 'password'],
  properties: { username: TEXT, password: TEXT },
};
const GRANT = { type: 'object', properties: { role: ROLE, select: TEXT, paths: { type: 'array', items: TEXTS } } };
const IDENTITY = {
  description: 'Who is logged in.',
  type: 'object',
  properties: { name: TEXT, role: ROLE, grants: { type: 'array', items: GRANT }, groups: TEXTS, expires: TEXT },
};
const SSO = { type: 'object', properties: { issuer: TEXT, 'client-id': TEXT, audiences: TEXTS, scopes: TEXTS } };
const METHODS = {
  description: 'The ways.',
  type: 'object',
  properties: { password: { type: 'boolean' }, sso: SSO },
};

/** Logging in and out with a cookie, and asking who one is. */
export function sessionRoutes(app: FastifyInstance, { logins, sessions, provider }: LoginParts): void {
  const oidc = provider?.settings;
  const methods = {
    password: true,
    sso: oidc && { issuer: oidc.issuer, 'client-id': oidc.cliClientId, audiences: oidc.audiences, scopes: oidc.scopes },
  };
  app.get('/session/methods', publicRoute('The ways to log in', { response: { 200: METHODS } }), async () => methods);
  app.get(
    '/session',
    { schema: { tags: ['gateway'], summary: 'Who is logged in, by whatever means', response: { 200: IDENTITY } } },
    async ({ caller, login }, reply) => {
      reply.headers(NO_STORE);
      return identityOf({ caller, expiresAt: login?.expiresAt ?? Infinity });
    },
  );
  app.post(
    '/session',
    {
      ...publicRoute('Log in with a password, and get a cookie', { body: CREDENTIALS, response: { 200: IDENTITY } }),
      bodyLimit: MAX_LOGIN_BYTES,
      // The body is still bytes here, so its schema only describes it.
      validatorCompiler: () => () => true,
      errorHandler(error: FastifyError): never {
        throw error.statusCode === 413 ? badCredentials() : error;
      },
    },
    async (request, reply) => {
      refuseOtherSites(request);
      const { username, password } = credentialsIn(request);
      const login = await logins.byPassword(username, password, request.client);
      if (!login) throw rpcError('protocol', 'access-denied', WRONG_PASSWORD, 'unauthenticated');
      if (login.isDefault && isUnderForeignName(request)) throw rpcError('protocol', 'access-denied', FOREIGN_NAME);
      return identityOf(await openSession(sessions, login, reply));
    },
  );
  const loggedOut = { 204: { description: 'The session has ended.', type: 'null' } };
  app.delete('/session', publicRoute('Log out', { response: loggedOut }), async (request, reply) => {
    refuseOtherSites(request);
    await closeSession(sessions, request);
    setCookie(reply, SESSION_COOKIE, 'ended', COOKIE_SECONDS);
    return reply.code(204).headers(NO_STORE).send();
  });
}

/** Gives the browser a new session, in place of any that it has. */
export async function openSession(
  sessions: Sessions,
  login: Login,
  reply: FastifyReply,
  groups?: readonly string[],
): Promise<Login> {
  await closeSession(sessions, reply.request);
  const opened = await sessions.open(login, groups);
  setCookie(reply.headers(NO_STORE), SESSION_COOKIE, opened.secret, COOKIE_SECONDS);
  return opened.login;
}

async function closeSession(sessions: Sessions, request: FastifyRequest): Promise<void> {
  const secret = readCookie(request, SESSION_COOKIE);
  if (secret !== undefined) await sessions.close(secret, request.client);
}

function publicRoute(summary: string, schema: object): object {
  return { config: { isPublic: true }, schema: { tags: ['gateway'], summary, security: [], ...schema } };
}

function identityOf({ caller, expiresAt }: Pick<Login, 'caller' | 'expiresAt'>): object {
  const { name, role, grants = [], groups } = caller;
  const end = new Date(expiresAt);
  return { name, role, grants, groups, expires: Number.isNaN(end.getTime()) ? undefined : end.toISOString() };
}

function refuseOtherSites(request: FastifyRequest): void {
  if (isCrossSite(request))
    throw rpcError('protocol', 'access-denied', 'a page of another site may not log the browser in or out');
}

function credentialsIn({ headers, body }: FastifyRequest): { readonly username: string; readonly password: string } {
  // No form can send this type, so even a browser that tells no origin cannot be logged in by another site.
  if (!/^application\/json\b/i.test(headers['content-type'] ?? ''))
    throw rpcError('protocol', 'invalid-value', 'the Content-Type must be application/json', 'bad-media-type');
  try {
    const { username, password } = JSON.parse(String(body));
    if (typeof username === 'string' && typeof password === 'string') return { username, password };
  } catch {
    // The parser's own message would quote the password.
  }
  throw badCredentials();
}

function badCredentials(): RpcError {
  const problem = `the body must be {"username": "…", "password": "…"}, in at most ${MAX_LOGIN_BYTES} bytes`;
  return rpcError('protocol', 'malformed-message', problem);
}
