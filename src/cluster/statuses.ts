import { createHash } from 'node:crypto';
import type { NodeState } from '../inventory/state.ts';
import type { Address } from '../netconf/transport/link.ts';
import type { Coordinator } from './coordinator.ts';
import type { WriteQueue } from './write-queue.ts';

const STATUSES = 'cluster/statuses/';
const MODULES = 'cluster/modules/';
/** Longer lists of capabilities are not shared, since they might not fit in one write. */
const MAX_MODULES_LENGTH = 700_000;

/** A node's state as its owner last published it. The state outlives the owner, so that the next owner can clean up. */
export interface PublishedState extends NodeState {
  /** The id of the member that published it. */
  readonly by: string;
  /** The digest of the node's record, which tells whether the state is about the node's present settings. */
  readonly of: string;
  /** The digest of the lists of capabilities. The lists are long and many nodes have the same, so they are kept apart. */
  readonly modules?: string | undefined;
  /** What is left to clean up: a half-made edit in the candidate, or an earlier owner's session that may hold a lock. */
  readonly left?: { readonly isDirty: boolean; readonly orphan: number | undefined } | undefined;
  /** The address from which the device has called home, if it has. */
  readonly called?: Address | undefined;
}

export function digestOf(text = ''): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 16);
}

/** The state of every node, as its owner publishes it. */
export class Statuses {
  private readonly sharing = new Set<string>();

  constructor(
    private readonly coordinator: Coordinator,
    private readonly queue: WriteQueue,
  ) {}

  follow(changed: (id: string) => void): void {
    this.coordinator.follow(STATUSES, changed);
  }

  get(id: string): PublishedState | undefined {
    const value = this.coordinator.peek(STATUSES + id);
    return value === undefined ? undefined : JSON.parse(value);
  }

  /** The state with its lists of capabilities, which are parsed only if they are read. */
  inFull(status: PublishedState): NodeState {
    const { coordinator } = this;
    const { session, modules } = status;
    return {
      ...status,
      get session() {
        return session && { ...session, ...JSON.parse(coordinator.peek(MODULES + modules) ?? '{}') };
      },
    };
  }

  isPending(id: string): boolean {
    return this.queue.has(STATUSES + id);
  }

  /** `current` is called just before the write, and gives null to delete the state or undefined to leave it as it is. */
  publish(id: string, current: (member: string) => Omit<PublishedState, 'by'> | null | undefined): void {
    const key = STATUSES + id;
    this.queue.put(key, (by) => {
      const status = current(by);
      if (!status)
        return status === null && this.coordinator.peek(key) !== undefined ? { key, value: undefined } : undefined;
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
      return this.coordinator.peek(key) === value ? undefined : { key, value };
    });
  }

  private shareModules(value: string): string {
    const digest = digestOf(value);
    const key = MODULES + digest;
    if (this.coordinator.peek(key) === undefined && !this.sharing.has(key)) {
      this.sharing.add(key);
      void this.coordinator
        .commit([{ key, value }], [{ key, revision: undefined }])
        .catch(() => {})
        .finally(() => this.sharing.delete(key));
    }
    return digest;
  }
}
