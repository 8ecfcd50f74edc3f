import type { Ownership, Placement } from '../inventory/placement.ts';
import type { NodeState } from '../inventory/state.ts';
import { Watchers } from '../runtime/watchers.ts';
import type { Coordinator, LeasedChange } from './coordinator.ts';
import type { Member, Membership } from './membership.ts';
import { digestOf, type Statuses } from './statuses.ts';

const OWNERS = 'cluster/owners/';

/** This member's ownership of a node, under one of its leases. */
export interface LeasedOwnership extends Ownership {
  readonly member: string;
}

export function ownerKey(id: string): string {
  return OWNERS + id;
}

/** Claims a node for a member or, without one, gives it up. Nothing changes if another member was quicker. */
export function ownerChange(id: string, member: string | undefined): LeasedChange {
  return { key: ownerKey(id), value: member, endsWithLease: true, ifUnchanged: true };
}

/** Which member owns each node. `Balancer` decides which nodes this member claims and gives up. */
export class Owners implements Placement {
  /** The nodes that this member has taken over, and may mount. */
  readonly held = new Map<string, LeasedOwnership>();
  /** The id of each node's owner. */
  private readonly owners = new Map<string, string>();
  /** The devices that have called home and are being claimed, but are not mounted yet. */
  private readonly calling = new Set<string>();
  private readonly watchers = new Watchers<[id: string]>();
  private takesNodes = true;

  constructor(
    private readonly coordinator: Coordinator,
    private readonly membership: Membership,
    private readonly statuses: Statuses,
  ) {}

  start(): void {
    this.coordinator.follow(OWNERS, (id, member) => {
      if (member === undefined) this.owners.delete(id);
      else this.owners.set(id, member);
      this.watchers.notify(id);
    });
  }

  /** Tells of each node whose owner changes or whose claim after a call home ends, until the returned function is called. */
  watch(listener: (id: string) => void): () => void {
    return this.watchers.add(listener);
  }

  get isLeaving(): boolean {
    return !this.takesNodes;
  }

  stopTakingNodes(): void {
    this.takesNodes = false;
  }

  isCalling(id: string): boolean {
    return this.calling.has(id);
  }

  ownerIdOf(id: string): string | undefined {
    return this.owners.get(id);
  }

  memberOf(id: string): Member | undefined {
    return this.membership.members.get(this.owners.get(id) ?? '');
  }

  /** The node's owner, unless that is this member. */
  otherOwnerOf(id: string): Member | undefined {
    const owner = this.memberOf(id);
    return owner?.id === this.membership.id ? undefined : owner;
  }

  ownershipOf(id: string): Ownership | undefined {
    return this.held.get(id);
  }

  ownerOf(id: string): string | undefined {
    return this.memberOf(id)?.url;
  }

  stateOf(id: string, record: string | undefined): NodeState | undefined {
    const status = this.statuses.get(id);
    const isCurrent = status && status.by === this.owners.get(id) && status.of === digestOf(record);
    return isCurrent ? this.statuses.inFull(status) : undefined;
  }

  async claimCall(id: string): Promise<void> {
    const { id: member } = this.membership;
    if (member === undefined || this.isLeaving) throw new Error('this member is not in the cluster at present');
    if (!this.held.has(id) && this.stateOf(id, undefined)?.status === 'connected')
      throw new Error(`it is connected already, at ${this.ownerOf(id)}`);
    this.calling.add(id);
    try {
      if (!this.held.has(id)) await this.membership.write(member, [ownerChange(id, member)]);
    } finally {
      // Deferred until the caller has mounted the device, or the claim would be given up as unused.
      setImmediate(() => this.calling.delete(id) && this.watchers.notify(id));
    }
    if (!this.held.has(id)) throw new Error('another member has taken its call');
  }
}
