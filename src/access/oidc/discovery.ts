import * as openid from 'openid-client';
import { messageOf } from '../../runtime/log.ts';
import { quote } from '../../runtime/suggest.ts';
import { isSafeIssuer } from './settings.ts';

export const PROVIDER_TIMEOUT_SECONDS = 5;

/** Reads the provider's metadata (OpenID Connect Discovery §4), and gives the means to call it as that client. */
export async function discover(issuer: string, clientId: string, secret?: string): Promise<openid.Configuration> {
  if (!isSafeIssuer(issuer)) throw new Error('its URL is not HTTPS');
  const authenticate: openid.ClientAuth = (server, ...request) => {
    const takesPost = server.token_endpoint_auth_methods_supported?.includes('client_secret_post');
    const withSecret = takesPost ? openid.ClientSecretPost : openid.ClientSecretBasic;
    (secret === undefined ? openid.None() : withSecret(secret))(server, ...request);
  };
  return openid.discovery(new URL(issuer), clientId, undefined, authenticate, {
    timeout: PROVIDER_TIMEOUT_SECONDS,
    execute: issuer.startsWith('http:') ? [openid.allowInsecureRequests] : [],
  });
}

/** Whether the provider has answered with an error of OAuth's, as opposed to failing. */
export function isRefusal(error: unknown): error is openid.ResponseBodyError | openid.AuthorizationResponseError {
  return error instanceof openid.ResponseBodyError || error instanceof openid.AuthorizationResponseError;
}

/** Why a call to the provider has failed, in one line. The libraries keep the telling part in `cause`. */
export function describeProviderError(error: unknown): string {
  if (isRefusal(error))
    return `it answered ${quote(error.error)}${error.error_description ? `: ${quote(error.error_description)}` : ''}`;
  if (error instanceof openid.WWWAuthenticateChallengeError)
    return `it answered ${quote(error.cause[0]?.parameters.error ?? String(error.status))}`;
  const { cause } = error as Error;
  if (cause instanceof Response) return `it answered with the status ${cause.status}`;
  if (cause instanceof AggregateError) return messageOf(cause.errors[0]);
  return cause instanceof Error ? describeProviderError(cause) : messageOf(error);
}
