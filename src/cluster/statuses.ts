import { createHash } from 'node:crypto';
import type { NodeState } from '../inventory/state.ts';
import type { Address } from '../netconf/transport/link.ts';
import type { EtcdStore } from '../store/etcd/store.ts';
import { operationOf } from '../store/etcd/store.ts';
import type { Outbox } from './outbox.ts';

const STATUSES = 'cluster/statuses/';
const MODULES = 'cluster/modules/';
/** Within etcd's limit on a request. */
const MAX_MODULES_LENGTH = 700_000;

/** What an owner last told of a node. It outlives the owner, so that the next one knows which session it left. */
export interface Status extends NodeState {
  readonly by: string;
  /** The digest of the node's record that it is about. */
  readonly of: string;
  /** The digest of its lists of capabilities, which are long and the same for many, and so are kept apart. */
  readonly modules?: string | undefined;
  /** The candidate may hold a half-made edit, and an earlier owner's session a lock. */
  readonly left?: { readonly isDirty: boolean; readonly orphan: number | undefined } | undefined;
  /** Where it has called from, if it has. */
  readonly called?: Address | undefined;
}

export function digestOf(text = ''): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 16);
}

/** The state of every node, as its owner publishes it. */
export class Statuses {
  private readonly sharing = new Set<string>();

  constructor(
    private readonly store: EtcdStore,
    private readonly outbox: Outbox,
  ) {}

  follow(changed: (id: string) => void): void {
    this.store.replica.follow(STATUSES, changed);
  }

  get(id: string): Status | undefined {
    const entry = this.store.replica.entries.get(STATUSES + id);
    return entry && JSON.parse(entry.value);
  }

  /** With its lists of capabilities, which are parsed only if they are read. */
  inFull(status: Status): NodeState {
    const { entries } = this.store.replica;
    const { session, modules } = status;
    return {
      ...status,
      get session() {
        return session && { ...session, ...JSON.parse(entries.get(MODULES + modules)?.value ?? '{}') };
      },
    };
  }

  isPending(id: string): boolean {
    return this.outbox.has(STATUSES + id);
  }

  /** `current` is asked when the write is made. It gives null to delete the status, and undefined to leave it. */
  publish(id: string, current: (member: string) => Omit<Status, 'by'> | null | undefined): void {
    const key = STATUSES + id;
    this.outbox.put(key, (by) => {
      const status = current(by);
      if (!status)
        return status === null && this.store.replica.entries.has(key)
          ? operationOf({ key, value: undefined })
          : undefined;
      const {
        'available-capabilities': available,
        'unavailable-capabilities': unavailable,
        ...session
      } = status.session ?? {};
      const lists =
        status.session &&
        JSON.stringify({ 'available-capabilities': available, 'unavailable-capabilities': unavailable });
      const modules = lists && lists.length < MAX_MODULES_LENGTH ? this.shareModules(lists) : undefined;
      const value = JSON.stringify({ ...status, session: status.session && session, modules, by });
      return this.store.replica.entries.get(key)?.value === value ? undefined : operationOf({ key, value });
    });
  }

  private shareModules(value: string): string {
    const digest = digestOf(value);
    const key = MODULES + digest;
    if (!this.store.replica.entries.has(key) && !this.sharing.has(key)) {
      this.sharing.add(key);
      void this.store
        .commit([{ key, value }], [{ key, revision: undefined }])
        .catch(() => {})
        .finally(() => this.sharing.delete(key));
    }
    return digest;
  }
}
