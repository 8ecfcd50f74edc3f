import type { Ownership } from '../inventory/placement.ts';
import { stateOf } from '../inventory/state.ts';
import type { Topology } from '../inventory/topology.ts';
import type { Address } from '../netconf/transport/link.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { settlesWithin } from '../runtime/timer.ts';
import type { Cluster } from './cluster.ts';
import { ownerChange, ownerKey } from './owners.ts';
import { homeOf } from './rendezvous.ts';
import { digestOf, type PublishedState } from './statuses.ts';

const PUBLISH_MILLIS = 2000;

/**
 * Claims the nodes that belong at this member, and gives up the others. A claim ends with the member's lease. A node is
 * given up only after its edits have finished, so two owners never overlap unless a lease runs out.
 */
export class Balancer {
  private readonly releasing = new Map<string, Promise<void>>();
  /** The URLs of the members that take devices. */
  private urls: readonly string[] = [];

  constructor(
    private readonly cluster: Pick<Cluster, 'membership' | 'owners' | 'statuses' | 'queue'>,
    private readonly topology: Topology,
    /** Whether a device of that id may call home. */
    private readonly mayCall: (id: string) => boolean,
    private readonly log: Log,
  ) {}

  /** Call this once the topology has its nodes and this member has a lease. */
  start(): void {
    const { membership, owners, statuses } = this.cluster;
    membership.watch(() => this.reviewAll());
    owners.watch((id) => this.refresh(id));
    owners.start();
    statuses.follow((id) => this.refresh(id));
    this.topology.watch((id) => this.review(id));
    this.reviewAll();
  }

  /** Gives up every node, each as soon as its edits have finished. */
  async leave(): Promise<void> {
    const { membership, owners, queue } = this.cluster;
    owners.stopTakingNodes();
    for (const id of [...owners.held.keys()]) this.release(id);
    await membership
      .announceLeaving()
      .catch((error) => this.log.warn({}, `the others cannot be told: ${messageOf(error)}`));
    await Promise.all(this.releasing.values());
    await settlesWithin(queue.idle, PUBLISH_MILLIS);
  }

  /** Brings the topology in line with what the cluster knows of a node. */
  refresh(id: string): void {
    const { membership, owners, statuses } = this.cluster;
    const owner = owners.ownerIdOf(id);
    // An allowed device stays listed between two calls, so that its streams stay open.
    const isCalled = (owner !== undefined || this.mayCall(id)) && this.topology.recordOf(id) === undefined;
    this.review(id);
    if (owner === undefined || owner !== membership.id)
      this.topology.showCalled(id, isCalled ? statuses.get(id)?.called : undefined);
    void this.topology.place(id);
  }

  private reviewAll(): void {
    const { membership, owners } = this.cluster;
    this.urls = [...membership.members.values()].flatMap(({ url, isLeaving }) => (isLeaving ? [] : url));
    for (const id of new Set([...this.topology.ids, ...owners.held.keys()])) this.review(id);
  }

  /** Takes the next step for a node that has changed: claims it, takes it over, publishes its state or gives it up. */
  private review(id: string): void {
    const { membership, owners, queue } = this.cluster;
    const self = membership.id;
    const owner = owners.ownerIdOf(id);
    const ownership = owners.held.get(id);
    if (ownership && (ownership.member !== self || owner !== self)) {
      owners.held.delete(id);
      void this.topology.place(id);
      return;
    }
    if (self === undefined || this.releasing.has(id)) return;
    if (owner === undefined && this.topology.recordOf(id) !== undefined) {
      if (this.belongsHere(id))
        queue.put(ownerKey(id), (member) =>
          owners.ownerIdOf(id) === undefined && this.belongsHere(id) ? ownerChange(id, member) : undefined,
        );
    } else if (owner !== self) return;
    else if (!this.belongsHere(id)) this.release(id);
    else if (ownership) this.publish(id);
    else this.takeOver(id, self);
  }

  /** A stored node belongs where its id hashes to. A device that has called home belongs at the member that it called. */
  private belongsHere(id: string): boolean {
    const { membership, owners } = this.cluster;
    if (owners.isLeaving) return false;
    if (this.topology.recordOf(id) !== undefined) return homeOf(id, this.urls) === membership.url;
    return this.topology.calledMount(id) !== undefined || owners.isCalling(id);
  }

  private takeOver(id: string, member: string): void {
    const { membership, owners, statuses } = this.cluster;
    const last = statuses.get(id);
    // An owner that gives a node up in good order clears its state, so "connected" means that the last owner died.
    const wasConnected = last?.status === 'connected';
    const orphan = wasConnected ? (last.session?.['session-id'] as number | undefined) : last?.left?.orphan;
    owners.held.set(id, {
      member,
      mayChange: () => membership.holds(member) && owners.ownerIdOf(id) === member,
      inherited: { candidateIsDirty: false, isInherited: wasConnected || last?.left?.isDirty === true, orphan },
    });
    void this.topology.place(id);
  }

  private publish(id: string): void {
    this.cluster.statuses.publish(id, (member) => {
      const mount = this.topology.mountOf(id);
      const ownership = this.cluster.owners.held.get(id);
      if (!mount || ownership?.member !== member) return undefined;
      return {
        ...stateOf(mount),
        of: digestOf(this.topology.recordOf(id)),
        left: leftBy(ownership),
        called: this.callerOf(id),
      };
    });
  }

  private callerOf(id: string): Address | undefined {
    const settings = this.topology.calledMount(id)?.settings;
    return settings && { host: settings.host, port: settings.port };
  }

  private release(id: string): void {
    const { owners, statuses, queue } = this.cluster;
    const [ownership, called] = [owners.held.get(id), this.callerOf(id)];
    const giveUp = (): void => {
      const left = ownership && leftBy(ownership);
      statuses.publish(id, () => {
        if (!this.topology.has(id)) return null;
        // If this member never took the node over, the last owner's state still holds.
        return ownership && (left || called ? { status: 'connecting', of: '', left, called } : null);
      });
      queue.put(ownerKey(id), (member) => (owners.ownerIdOf(id) === member ? ownerChange(id, undefined) : undefined));
      void queue.idle.then(() => this.releasing.delete(id) && !owners.isLeaving && this.review(id));
    };
    owners.held.delete(id);
    // Stopping the mount sets off a review, which must already find the node in `releasing`. So the stop is deferred.
    this.releasing.set(
      id,
      Promise.resolve()
        .then(() => this.topology.place(id))
        .then(giveUp),
    );
  }
}

function leftBy({ inherited: { candidateIsDirty, isInherited = false, orphan } }: Ownership): PublishedState['left'] {
  const isDirty = candidateIsDirty || isInherited;
  return isDirty || orphan !== undefined ? { isDirty, orphan } : undefined;
}
