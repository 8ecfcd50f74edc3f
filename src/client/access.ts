import type { Model } from './generated/gateway.ts';

export type User = NonNullable<NonNullable<Model['data']['ofgate:access']>['user']>[number];
export type UserGrant = NonNullable<User['grant']>[number];
export type Group = NonNullable<NonNullable<Model['data']['ofgate:access']>['group']>[number];

export type OwnTokens = NonNullable<Model['operations']['ofgate:list-tokens']['output']>;

export interface TokenSettings {
  readonly user?: string | undefined;
  readonly description?: string | undefined;
  /** A time such as `2030-01-31T12:00:00Z`. */
  readonly expires?: string | undefined;
  /** The highest role that the token has anywhere. */
  readonly role?: User['role'] | undefined;
  /** The token works only on the devices that this selects. */
  readonly select?: string | undefined;
  /** The token works only on this data of devices. */
  readonly path?: readonly string[] | undefined;
}
