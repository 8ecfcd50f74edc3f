import { rpcError } from '../../data/errors.ts';
import { quote } from '../../runtime/suggest.ts';
import type { ProviderUser } from './groups.ts';
import type { OidcSettings } from './settings.ts';

export type Claims = Readonly<Record<string, unknown>>;

const NAME_PREFIX = 'oidc:';
const USABLE_NAME = /^\P{Cc}{1,255}$/u;

/** A name is taken as it stands, since some are URLs. Failing that, its dots lead into objects, as in `realm_access.roles`. */
export function claimIn(claims: Claims, name: string): unknown {
  return claims[name] ?? name.split('.').reduce<unknown>((at, step) => (at as Claims | undefined)?.[step], claims);
}

export function userIn(claims: Claims, { usernameClaim, groupsClaim }: OidcSettings, expiresAt: number): ProviderUser {
  const name = claimIn(claims, usernameClaim);
  if (typeof name !== 'string' || !USABLE_NAME.test(name)) {
    const problem = `the provider gives no name in the claim ${quote(usernameClaim)} (the setting oidc-username-claim)`;
    throw rpcError('protocol', 'access-denied', problem);
  }
  // At many providers, users can enter any address.
  if (usernameClaim === 'email' && String(claims.email_verified) === 'false')
    throw rpcError('protocol', 'access-denied', `the provider has not verified the address ${quote(name)}`);
  const groups = [claimIn(claims, groupsClaim)].flat().filter((group) => typeof group === 'string');
  return { name: NAME_PREFIX + name, groups, expiresAt };
}
