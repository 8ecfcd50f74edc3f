import type { RpcError } from './errors.ts';

/** Each role may do everything that the roles before it may. */
export const ROLES = ['none', 'read-only', 'operator', 'admin'] as const;
export type Role = (typeof ROLES)[number];

/** A role on some devices, or on some parts of them. */
export interface Grant {
  readonly role: Role;
  /** A selector. Without one, the grant holds on every node. */
  readonly select?: string | undefined;
  /** Lists of path patterns. The grant holds for the data that a pattern of each list covers. */
  readonly paths?: readonly (readonly string[])[] | undefined;
}

/** What someone may do. */
export interface Rights {
  /** Holds everywhere. */
  readonly role: Role;
  readonly grants?: readonly Grant[] | undefined;
}

/** Someone who has logged in. */
export interface Caller extends Rights {
  readonly name: string;
  /** The IP address that the request came from. */
  readonly address: string;
  /** The id of the token that the caller logged in with, if any. */
  readonly token?: string | undefined;
  /** For a user of the OpenID provider, the groups that give the rights. */
  readonly groups?: readonly string[] | undefined;
  /** The id of the NETCONF session, for a caller who came by NETCONF. */
  readonly session?: number | undefined;
  /** The request that is being served. Work that the gateway does of its own accord has none. */
  readonly request?: PendingRequest | undefined;
  /** Why the caller makes its changes, for the history. */
  readonly comment?: string | undefined;
  /** Is told the id under which the history has the caller's change. */
  readonly onChange?: ((id: string) => void) | undefined;
}

/** A client's request, as those who work for it see it. */
export interface PendingRequest {
  /** Whether nobody waits for the work any more. This is asked and not signalled, which costs a small read nothing. */
  readonly isAbandoned: boolean;
  /** For work that has no place at which to ask. Gives the way to stop listening. */
  onHangUp(listener: () => void): () => void;
  /** Counts more memory against the gateway's budget. With no room it gives the refusal instead, unless `isForced`. */
  take(bytes: number, isForced?: boolean): RpcError | undefined;
  /** If `error` is such a refusal, waits briefly for room. After true, the work can be repeated and is not refused again. */
  makeRoomAfter(error: unknown): Promise<boolean>;
  /** Keeps the memory counted after the reply has left, until `work` has ended. */
  holdUntil(work: Promise<void>): void;
}

/** What a session needs of the request that an RPC is sent for. */
export type Requester = Pick<PendingRequest, 'isAbandoned' | 'take'>;

/** Repeats a read whose reply found no room, once there is some. Pausing the reply would hold up the device's session. */
export function readWhenRoom<T>(request: PendingRequest | undefined, read: () => Promise<T>): Promise<T> {
  return read().catch(async (error) => ((await request?.makeRoomAfter(error)) ? read() : Promise.reject(error)));
}

export function hasRole({ role }: Pick<Caller, 'role'>, least: Role): boolean {
  return ROLES.indexOf(role) >= ROLES.indexOf(least);
}
