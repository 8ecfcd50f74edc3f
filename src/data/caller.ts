import type { RpcError } from './errors.ts';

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
  /** The request that is being served. Work that the gateway does of its own accord has none. */
  readonly request?: PendingRequest | undefined;
}

/** A client's request, as those who work for it see it. */
export interface PendingRequest {
  /** Whether nobody waits for the work any more. This is asked and not signalled, which costs a small read nothing. */
  readonly isAbandoned: boolean;
  /** For work that has no place at which to ask. Gives the way to stop listening. */
  onHangUp(listener: () => void): () => void;
  /** Counts more memory against the gateway's budget, or gives the refusal if there is no room. */
  take(bytes: number): RpcError | undefined;
}

export function hasRole({ role }: Pick<Caller, 'role'>, least: Role): boolean {
  return ROLES.indexOf(role) >= ROLES.indexOf(least);
}
