import { createLocalJWKSet, decodeJwt, errors, type JSONWebKeySet, jwtVerify } from 'jose';
import * as openid from 'openid-client';
import { RpcError, rpcError } from '../../data/errors.ts';
import { UNAVAILABLE } from '../../netconf/unanswered.ts';
import type { Log } from '../../runtime/log.ts';
import { type Claims, claimIn, userIn } from './claims.ts';
import { describeProviderError, discover, isRefusal, PROVIDER_TIMEOUT_SECONDS } from './discovery.ts';
import type { ProviderUser } from './groups.ts';
import { SigningKeys } from './keys.ts';
import type { OidcSettings } from './settings.ts';

/** What the browser must bring back from the provider. */
export interface CodeFlow {
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
}

/** How far the provider's clock may be ahead. A token's expiry gets no such grace. */
const CLOCK_TOLERANCE_SECONDS = 30;
const EXPIRED = 'it has expired';

/** The OpenID provider. Nothing is asked of it until a login needs that, so the gateway starts while it is down. */
export class Provider {
  private readonly keys = new SigningKeys(() => this.downloadKeys());
  private discovered: Promise<openid.Configuration> | undefined;

  constructor(
    readonly settings: OidcSettings,
    private readonly log: Log,
  ) {}

  /** The user of a bearer JWT. Throws a refusal that says what is wrong with the token. */
  async verify(jwt: string): Promise<ProviderUser> {
    const { issuer, audiences, algorithms } = this.settings;
    let claims: Claims;
    try {
      // Another issuer's token is no reason to ask this one for keys.
      if (decodeJwt(jwt).iss !== issuer) throw refusedToken(`its issuer is not ${issuer}`);
      ({ payload: claims } = await jwtVerify(jwt, (header) => this.keys.keyFor(header), {
        audience: [...audiences],
        algorithms: [...algorithms],
        requiredClaims: ['exp'],
        clockTolerance: CLOCK_TOLERANCE_SECONDS,
      }));
    } catch (error) {
      throw error instanceof RpcError ? error : refusedToken(this.faultOf(error as Error));
    }
    const expiresAt = Number(claims.exp) * 1000;
    if (expiresAt <= Date.now()) throw refusedToken(EXPIRED);
    return userIn(claims, this.settings, expiresAt);
  }

  /** Where to send the browser for the code flow with PKCE (RFC 7636). */
  async startCodeFlow(redirectUri: string): Promise<{ readonly url: string; readonly flow: CodeFlow }> {
    const flow = {
      state: openid.randomState(),
      nonce: openid.randomNonce(),
      verifier: openid.randomPKCECodeVerifier(),
    };
    const url = openid.buildAuthorizationUrl(await this.configuration(), {
      redirect_uri: redirectUri,
      scope: this.settings.scopes.join(' '),
      state: flow.state,
      nonce: flow.nonce,
      code_challenge: await openid.calculatePKCECodeChallenge(flow.verifier),
      code_challenge_method: 'S256',
    });
    return { url: url.href, flow };
  }

  /** `callback` is the URL to which the provider has sent the browser back. */
  async finishCodeFlow(callback: URL, { state, nonce, verifier }: CodeFlow): Promise<ProviderUser> {
    const configuration = await this.configuration();
    const { usernameClaim, groupsClaim } = this.settings;
    let claims: Claims;
    try {
      const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier };
      const tokens = await openid.authorizationCodeGrant(configuration, callback, checks);
      const identity = tokens.claims() as openid.IDToken;
      // OpenID Connect Core §5.4 lets a provider keep the claims of scopes out of the ID token.
      const isWhole = [usernameClaim, groupsClaim].every((name) => claimIn(identity, name) !== undefined);
      claims =
        isWhole || !configuration.serverMetadata().userinfo_endpoint
          ? identity
          : { ...(await openid.fetchUserInfo(configuration, tokens.access_token, identity.sub)), ...identity };
    } catch (error) {
      if (!isRefusal(error)) throw this.unavailable(error);
      const problem = `the provider has refused the login: ${describeProviderError(error)}`;
      this.log.warn({}, problem);
      throw rpcError('protocol', 'access-denied', problem);
    }
    return userIn(claims, this.settings, Infinity);
  }

  private configuration(): Promise<openid.Configuration> {
    const { issuer, clientId, clientSecret } = this.settings;
    this.discovered ??= discover(issuer, clientId, clientSecret).catch((error: unknown) => {
      this.discovered = undefined;
      throw this.unavailable(error);
    });
    return this.discovered;
  }

  private async downloadKeys(): Promise<JSONWebKeySet> {
    const { jwks_uri: url = '' } = (await this.configuration()).serverMetadata();
    try {
      if (!url.startsWith('https:') && !this.settings.issuer.startsWith('http:'))
        throw new Error('its jwks_uri is not HTTPS');
      const signal = AbortSignal.timeout(PROVIDER_TIMEOUT_SECONDS * 1000);
      const response = await fetch(url, { signal, redirect: 'manual' });
      if (!response.ok) throw new Error(`its keys are answered with the status ${response.status}`);
      return createLocalJWKSet((await response.json()) as JSONWebKeySet).jwks();
    } catch (error) {
      throw this.unavailable(error);
    }
  }

  private faultOf(error: Error): string {
    const { audiences, algorithms } = this.settings;
    if (error instanceof errors.JWTExpired) return EXPIRED;
    if (error instanceof errors.JWTClaimValidationFailed && error.claim === 'aud')
      return `its audience is not ${audiences.join(' or ')}`;
    if (error instanceof errors.JOSEAlgNotAllowed) return `its algorithm is not one of ${algorithms.join(', ')}`;
    if (error instanceof errors.JWKSNoMatchingKey) return "its key is not one of the provider's";
    return error.message;
  }

  private unavailable(error: unknown): RpcError {
    const problem = `the OpenID provider ${this.settings.issuer} cannot be used: ${describeProviderError(error)}`;
    this.log.warn({}, problem);
    return rpcError('transport', UNAVAILABLE, problem);
  }
}

function refusedToken(fault: string): RpcError {
  return rpcError('protocol', 'access-denied', `the token is refused: ${fault}`, 'unauthenticated');
}
