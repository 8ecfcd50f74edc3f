import type { Store, StoreChange } from '../store/store.ts';

/** A change that a member makes only while its lease is in force. */
export interface LeasedChange extends StoreChange {
  /** The key is deleted when the lease ends. */
  readonly endsWithLease?: boolean;
  /** The change is skipped if the key has been written since this member last heard of it. */
  readonly ifUnchanged?: boolean;
}

/** A moment on two clocks: the wall clock goes on while the machine is suspended, and the steady one cannot be set back. */
export interface Moment {
  readonly steady: number;
  readonly wall: number;
}

export function now(): Moment {
  return { steady: performance.now(), wall: Date.now() };
}

/** The changes are more than the coordinator takes in one write. */
export class WriteTooLarge extends Error {}

/** What a cluster needs of the service that its members share: leases, and keys of which each member has a live copy. */
export interface Coordinator extends Pick<Store, 'commit' | 'watch' | 'sync'> {
  /** The service's name, for messages. */
  readonly name: string;
  /** A key's value in this member's copy. */
  peek(key: string): string | undefined;
  /** Tells of each key under `prefix`, by the rest of its name: first the keys that exist, then each change. */
  follow(prefix: string, listener: (name: string, value: string | undefined) => void): void;
  /** Refreshes this member's copy if it has silently missed a change under `prefix`, whose keys it has as `known`. */
  checkCopy(prefix: string, known: ReadonlyMap<string, unknown>): Promise<void>;
  /** Takes a lease and gives its id. The key `prefix` + id holds `value` for as long as the lease lasts. */
  acquireLease(seconds: number, prefix: string, value: string): Promise<string>;
  /** Gives when the renewal was sent, or undefined if the lease has run out. */
  renewLease(id: string): Promise<Moment | undefined>;
  revokeLease(id: string): Promise<void>;
  /** Makes the changes at once, and waits until this member's copy has them. Throws if the lease has ended. */
  writeUnderLease(id: string, prefix: string, changes: readonly LeasedChange[]): Promise<void>;
}
