/** Each role may do everything that the roles before it may. */
export const ROLES = ['read-only', 'operator', 'admin'] as const;
export type Role = (typeof ROLES)[number];

/** Someone who has logged in. */
export interface Caller {
  readonly name: string;
  readonly role: Role;
  /** The IP address that the request came from. */
  readonly address: string;
  /** The id of the token that the caller logged in with, if any. */
  readonly token?: string | undefined;
  /** The id of the NETCONF session, for a caller who came by NETCONF. */
  readonly session?: number | undefined;
}

export function hasRole({ role }: Pick<Caller, 'role'>, least: Role): boolean {
  return ROLES.indexOf(role) >= ROLES.indexOf(least);
}
