import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { exportJWK, generateKeyPair, importJWK, type JWK, type JWTPayload, SignJWT } from 'jose';
import Provider, { type Configuration } from 'oidc-provider';

export const CLIENT = { id: 'ofgate', secret: 'the-client-secret', cliId: 'ofgate-cli' } as const;
/** Each user, who needs no password, with their groups. */
const USERS: Readonly<Record<string, readonly string[]>> = { alice: ['noc', 'ams'], bob: ['noc'], eve: ['guests'] };
const ALGORITHM = 'ES256';
const RESOURCE = 'urn:ofgate';
const DAY = 86_400;

/** oidc-provider on loopback. Its pages are replaced, since the built-in ones load fonts from the internet. */
export class LabProvider {
  issuer = '';
  /** The path of each request so far. */
  readonly requests: string[] = [];
  /** While this is set, every connection is cut. */
  isDown = false;
  tokenSeconds = 300;
  private redirectUris: string[] = [];
  private key: JWK = {};
  private provider: Provider | undefined;
  private readonly server = createServer((request, response) => this.serve(request, response));

  static async start(port = 0): Promise<LabProvider> {
    const lab = new LabProvider();
    await once(lab.server.listen(port, '127.0.0.1'), 'listening');
    lab.issuer = `http://127.0.0.1:${(lab.server.address() as AddressInfo).port}`;
    await lab.rotateKey();
    return lab;
  }

  /** Lets browsers come back to the gateway at that URL. */
  register(gatewayUrl: string): void {
    this.redirectUris = [...this.redirectUris, `${gatewayUrl}/session/sso/callback`];
    this.provider = new Provider(this.issuer, this.configuration());
  }

  /** Signs with a new key from now on, and withdraws the old one. */
  async rotateKey(): Promise<void> {
    const { privateKey } = await generateKeyPair(ALGORITHM, { extractable: true });
    this.key = { ...(await exportJWK(privateKey)), kid: randomUUID(), alg: ALGORITHM };
    this.provider = new Provider(this.issuer, this.configuration());
  }

  /** A token under the provider's key, for claims that the provider would not issue. */
  async sign(user: string, claims: JWTPayload = {}): Promise<string> {
    const exp = Math.floor(Date.now() / 1000) + this.tokenSeconds;
    const usual = { iss: this.issuer, aud: CLIENT.id, exp, jti: randomUUID(), sub: user, groups: USERS[user] };
    return new SignJWT({ ...usual, ...claims })
      .setProtectedHeader({ alg: ALGORITHM, kid: this.key.kid })
      .sign(await importJWK(this.key));
  }

  close(): void {
    this.server.close().closeAllConnections();
  }

  private serve(request: IncomingMessage, response: ServerResponse): void {
    this.requests.push(request.url ?? '');
    if (this.isDown) request.socket.destroy();
    else if (request.url?.startsWith('/interaction/')) this.logIn(request, response).catch(() => response.destroy());
    else void this.provider?.callback()(request, response);
  }

  private async logIn(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (request.method === 'GET') {
      const buttons = Object.keys(USERS).map((name) => `<button name="user" value="${name}">${name}</button>`);
      response
        .setHeader('content-type', 'text/html')
        .end(`<form method="post">${buttons.join('')}<button>Cancel</button></form>`);
      return;
    }
    const accountId = new URLSearchParams(await text(request)).get('user');
    const result = accountId ? { login: { accountId }, consent: {} } : { error: 'access_denied' };
    await this.provider?.interactionFinished(request, response, result);
  }

  private configuration(): Configuration {
    const scope = 'openid profile email offline_access';
    const page = (context: { body: unknown }, form: string): void => {
      context.body = `<!doctype html>${form.replace(/<\/form>/, '<button>Continue</button></form>')}`;
    };
    const web = { client_id: CLIENT.id, client_secret: CLIENT.secret, redirect_uris: this.redirectUris };
    return {
      jwks: { keys: [this.key] },
      cookies: { keys: ['the-cookie-key'] },
      clientDefaults: { id_token_signed_response_alg: ALGORITHM },
      clients: [
        ...(this.redirectUris.length > 0 ? [web] : []),
        {
          client_id: CLIENT.cliId,
          token_endpoint_auth_method: 'none',
          grant_types: ['urn:ietf:params:oauth:grant-type:device_code', 'refresh_token'],
          response_types: [],
        },
      ],
      pkce: { required: () => true },
      claims: { profile: ['groups'], email: ['email'] },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, groups: USERS[sub] }) }),
      extraTokenClaims: (_, token) => ({ groups: USERS['accountId' in token ? token.accountId : ''] }),
      async loadExistingGrant({ oidc: { provider, client, session } }) {
        const grant = new provider.Grant({ clientId: client?.clientId, accountId: session?.accountId });
        grant.addOIDCScope(scope);
        await grant.save();
        return grant;
      },
      renderError: (context, { error }) => page(context, error),
      ttl: {
        ...Object.fromEntries(
          ['Grant', 'Session', 'Interaction', 'RefreshToken', 'IdToken'].map((kind) => [kind, DAY]),
        ),
        DeviceCode: 600,
        AccessToken: () => this.tokenSeconds,
      },
      features: {
        devInteractions: { enabled: false },
        rpInitiatedLogout: { enabled: false },
        revocation: { enabled: true },
        deviceFlow: {
          enabled: true,
          userCodeInputSource: page,
          userCodeConfirmSource: page,
          successSource: (context) => page(context, 'Done'),
        },
        // The command line gets JWTs. The browser's client gets opaque tokens, and finds the groups at userinfo.
        resourceIndicators: {
          defaultResource: (_, { clientId }) => (clientId === CLIENT.cliId ? RESOURCE : []),
          useGrantedResource: () => true,
          getResourceServerInfo: () => ({ scope: '', audience: CLIENT.id, accessTokenFormat: 'jwt' }),
        },
      },
    };
  }
}
