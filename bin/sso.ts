import { decodeJwt } from 'jose';
import * as openid from 'openid-client';
import { describeProviderError, discover, isRefusal } from '../src/access/oidc/discovery.ts';
import { RestconfError, type SsoMethod } from '../src/client/index.ts';
import { type Context, changeContexts, contextNamed, type SsoLogin } from './contexts.ts';
import { say } from './terminal/text.ts';

type Tokens = Pick<Context, 'token'> & { readonly sso: SsoLogin };

const OFFLINE = 'offline_access';

/** The device flow (RFC 8628): the user approves this terminal in any browser. */
export async function signOn({ issuer, 'client-id': clientId, audiences, scopes }: SsoMethod): Promise<Tokens> {
  try {
    const provider = await discover(issuer, clientId);
    const offline = provider.serverMetadata().scopes_supported?.includes(OFFLINE) ? [OFFLINE] : [];
    const scope = [...new Set([...scopes, ...offline])].join(' ');
    const started = await openid.initiateDeviceAuthorization(provider, { scope });
    const { verification_uri_complete: whole, verification_uri: page, user_code: code } = started;
    say(`open ${whole ?? page} and ${whole ? 'confirm' : 'enter'} the code ${code}`);
    const signal = AbortSignal.timeout(started.expires_in * 1000);
    const reply = await openid.pollDeviceAuthorizationGrant(provider, started, undefined, { signal }).catch((error) => {
      throw signal.aborted ? new Error('the code was not confirmed in time') : error;
    });
    return tokensIn(reply, { issuer, clientId, audiences });
  } catch (error) {
    throw new Error(`the login at ${issuer} has failed: ${describeProviderError(error)}`);
  }
}

/** Renews the token of a saved login, and saves that. A provider may take each refresh token only once. */
export async function renew(stale: Context): Promise<Context> {
  const saved = await changeContexts(async (before) => {
    const context = contextNamed(before, stale.name);
    if (context.url !== stale.url) throw refusal(401, `the context "${stale.name}" is now another gateway's`);
    // Another command may have been first.
    if (!context.sso || context.token !== stale.token) return before;
    const renewed = { ...context, ...(await refresh(context.sso)) };
    return { ...before, contexts: before.contexts.map((each) => (each === context ? renewed : each)) };
  });
  return contextNamed(saved, stale.name);
}

/** Revokes the refresh token (RFC 7009), where the provider offers that. A JWT stays good until it expires. */
export async function signOff({ issuer, clientId, refreshToken }: SsoLogin): Promise<void> {
  if (refreshToken === undefined) return;
  try {
    const provider = await discover(issuer, clientId);
    if (provider.serverMetadata().revocation_endpoint) await openid.tokenRevocation(provider, refreshToken);
  } catch (error) {
    throw new Error(`${issuer}: ${describeProviderError(error)}`);
  }
}

async function refresh(sso: SsoLogin): Promise<Tokens> {
  const { issuer, clientId, refreshToken } = sso;
  if (refreshToken === undefined) throw refusal(401, `the login has expired, and ${issuer} gave no refresh token`);
  try {
    return tokensIn(await openid.refreshTokenGrant(await discover(issuer, clientId), refreshToken), sso);
  } catch (error) {
    throw refusal(isRefusal(error) ? 401 : 503, `${issuer} has not renewed the login: ${describeProviderError(error)}`);
  }
}

/** Where the access token is opaque, or meant for the provider's own API, the ID token stands in. */
function tokensIn(reply: openid.TokenEndpointResponse, sso: Omit<SsoLogin, 'renewAt'>): Tokens {
  for (const token of [reply.access_token, reply.id_token ?? '']) {
    const { aud = [], exp = 0, iat = Date.now() / 1000 } = claimsOf(token);
    if (![aud].flat().some((audience) => sso.audiences.includes(audience))) continue;
    // Counted from now, since this machine's clock may differ from the provider's.
    const renewAt = Date.now() + (exp - iat - Math.min(60, (exp - iat) / 2)) * 1000;
    return { token, sso: { ...sso, refreshToken: reply.refresh_token ?? sso.refreshToken, renewAt } };
  }
  throw new Error(`it gave no JWT for the audience ${sso.audiences.join(' or ')}`);
}

function claimsOf(token: string): ReturnType<typeof decodeJwt> {
  try {
    return decodeJwt(token);
  } catch {
    return {};
  }
}

/** In the client's terms: a stream gives up after a 401, and tries again after a 503. */
function refusal(status: 401 | 503, message: string): RestconfError {
  const tag = status === 401 ? 'access-denied' : 'operation-failed';
  return new RestconfError(status, [{ 'error-type': 'transport', 'error-tag': tag, 'error-message': message }]);
}
