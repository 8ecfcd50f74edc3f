import type { CallOptions, HttpTransport } from './transport.ts';

export type Role = 'none' | 'read-only' | 'operator' | 'admin';

/** A further role on the nodes that `select` chooses, for the data that a pattern of each list in `paths` covers. */
export interface Grant {
  readonly role: Role;
  readonly select?: string;
  readonly paths?: readonly (readonly string[])[];
}

/** Who is logged in. */
export interface Identity {
  /** Starts with `oidc:` for a user of the OpenID provider. */
  readonly name: string;
  readonly role: Role;
  readonly grants: readonly Grant[];
  /** For a user of the provider, the groups that give these rights. */
  readonly groups?: readonly string[];
  /** When the session or the token ends. */
  readonly expires?: string;
}

/** What a program needs to get a token from the gateway's OpenID provider. */
export interface SsoMethod {
  readonly issuer: string;
  readonly 'client-id': string;
  readonly audiences: readonly string[];
  readonly scopes: readonly string[];
}

export interface LoginMethods {
  readonly password: boolean;
  readonly sso?: SsoMethod;
}

/** Logging in and out. The session is a cookie, which a browser keeps for a client made with `session: true`. */
export class Session {
  readonly #http: HttpTransport;

  constructor(http: HttpTransport) {
    this.#http = http;
  }

  /** Needs no login. */
  methods(options?: CallOptions): Promise<LoginMethods> {
    return this.#http.plain('GET', 'session/methods', undefined, options);
  }

  /** Works with any kind of login. Rejects with the status 401 if there is none. */
  identity(options?: CallOptions): Promise<Identity> {
    return this.#http.plain('GET', 'session', undefined, options);
  }

  logIn(username: string, password: string, options?: CallOptions): Promise<Identity> {
    return this.#http.plain('POST', 'session', { username, password }, options);
  }

  logOut(options?: CallOptions): Promise<void> {
    return this.#http.plain('DELETE', 'session', undefined, options);
  }

  /** Where to send the browser for single sign-on. It comes back to `returnPath`, which is below the gateway's URL. */
  ssoUrl(returnPath = '/'): string {
    return `${this.#http.url}/session/sso?return=${encodeURIComponent(returnPath)}`;
  }
}
