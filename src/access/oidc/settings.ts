/** How the gateway is known to an OpenID provider, and what it takes from the provider's tokens. */
export interface OidcSettings {
  readonly issuer: string;
  readonly clientId: string;
  readonly clientSecret: string | undefined;
  /** The public client that `ofgate login` acts as. */
  readonly cliClientId: string;
  /** A bearer token must be for one of these. */
  readonly audiences: readonly string[];
  readonly scopes: readonly string[];
  readonly algorithms: readonly string[];
  readonly usernameClaim: string;
  readonly groupsClaim: string;
}

/** Whether tokens and keys can be taken from that URL: it has TLS, or never leaves this machine. */
export function isSafeIssuer(url: string): boolean {
  if (!/^https?:\/\/[^@?#\s]+$/.test(url) || !URL.canParse(url)) return false;
  const { protocol, hostname } = new URL(url);
  return protocol === 'https:' || /^(localhost|127\.[\d.]+|\[::1\])$/.test(hostname);
}
