import type { Accounts } from '../access/accounts.ts';
import { Logins } from '../access/logins.ts';
import type { Provider } from '../access/oidc/provider.ts';
import { isSafeIssuer, type OidcSettings } from '../access/oidc/settings.ts';
import type { SecretBox } from '../access/secret-box.ts';
import { Sessions } from '../access/sessions.ts';
import { Throttle } from '../access/throttle.ts';
import { Tickets } from '../access/tickets.ts';
import type { Log } from '../runtime/log.ts';
import type { Store } from '../store/store.ts';
import type { Settings } from './settings-schema.ts';

/** The parts that tell who a caller is. */
export interface LoginParts {
  readonly logins: Logins;
  readonly tickets: Tickets;
  readonly sessions: Sessions;
  /** Undefined for a gateway without single sign-on. */
  readonly provider: Provider | undefined;
}

export async function loginParts(
  accounts: Accounts,
  store: Store,
  secrets: SecretBox,
  settings: Settings,
  log: Log,
): Promise<LoginParts> {
  const oidc = oidcSettingsOf(settings);
  // A gateway without single sign-on never loads its libraries, which would slow the start.
  const provider = oidc && new (await import('../access/oidc/provider.ts')).Provider(oidc, log);
  const logins = new Logins(accounts, log, new Throttle(), provider);
  const key = secrets.derive('sessions');
  const sessions = new Sessions(logins, store, { key, expiryMillis: settings['session-expiry'] }, log);
  await sessions.start();
  return { logins, tickets: new Tickets(logins, secrets.derive('tickets')), sessions, provider };
}

function oidcSettingsOf(settings: Settings): OidcSettings | undefined {
  const { 'oidc-issuer': issuer, 'oidc-client-id': clientId, 'oidc-client-secret': clientSecret } = settings;
  if ((issuer ?? clientId ?? clientSecret) === undefined) return undefined;
  if (issuer === undefined || clientId === undefined)
    throw new Error('single sign-on needs both oidc-issuer and oidc-client-id');
  if (!isSafeIssuer(issuer))
    throw new Error(
      'oidc-issuer must be like https://id.example.com/realm, with no login or query; http is for loopback',
    );
  const { 'oidc-cli-client-id': cliClientId = clientId } = settings;
  return {
    issuer,
    clientId,
    clientSecret,
    cliClientId,
    audiences: settings['oidc-audience'] ?? [...new Set([clientId, cliClientId])],
    scopes: [...new Set(['openid', ...settings['oidc-scopes']])],
    algorithms: settings['oidc-algorithms'],
    usernameClaim: settings['oidc-username-claim'],
    groupsClaim: settings['oidc-groups-claim'],
  };
}
