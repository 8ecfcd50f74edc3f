import type { IRequestOp } from 'etcd3';
import type { Placement, Tenure } from '../inventory/placement.ts';
import { type NodeState, stateOf } from '../inventory/state.ts';
import type { Topology } from '../inventory/topology.ts';
import type { Address } from '../netconf/transport/link.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { settlesWithin } from '../runtime/timer.ts';
import { type EtcdStore, operationOf, unchanged } from '../store/etcd/store.ts';
import type { Member, Membership } from './membership.ts';
import type { Outbox } from './outbox.ts';
import { homeOf } from './rendezvous.ts';
import { digestOf, type Status, Statuses } from './statuses.ts';

const OWNERS = 'cluster/owners/';
const PUBLISH_MILLIS = 2000;

/**
 * Who owns each device. A member claims the nodes that belong at it, with a key that ends with its lease. It gives one
 * up only after its edits have finished, so two owners never overlap unless a lease runs out.
 */
export class Ownership implements Placement {
  private readonly statuses: Statuses;
  /** The member of each node that has one. */
  private readonly owners = new Map<string, string>();
  /** The nodes that are mounted here, or may be. */
  private readonly tenures = new Map<string, Tenure & { readonly member: string }>();
  private readonly releasing = new Map<string, Promise<void>>();
  /** Those whose call has been claimed, and is about to be mounted. */
  private readonly answering = new Set<string>();
  private readonly watchers = new Set<(id: string) => void>();
  private urls: readonly string[] = [];
  private isLeaving = false;

  constructor(
    private readonly store: EtcdStore,
    private readonly membership: Membership,
    private readonly outbox: Outbox,
    private readonly topology: Topology,
    /** Whether a device of that id may call home. */
    private readonly mayCall: (id: string) => boolean,
    private readonly log: Log,
  ) {
    this.statuses = new Statuses(store, outbox);
  }

  /** Call it once the topology has its nodes. */
  start(): void {
    this.store.replica.follow(OWNERS, (id, member) => {
      if (member === undefined) this.owners.delete(id);
      else this.owners.set(id, member);
      this.show(id);
      for (const watcher of this.watchers) watcher(id);
    });
    this.statuses.follow((id) => this.show(id));
    this.topology.watch((id) => this.review(id));
    this.reviewAll();
  }

  /** To be called when the members have changed. */
  reviewAll(): void {
    this.urls = [...this.membership.members.values()].flatMap(({ url, isLeaving }) => (isLeaving ? [] : url));
    for (const id of new Set([...this.topology.ids, ...this.tenures.keys()])) this.review(id);
  }

  /** Hands every device on, each as soon as its edits have finished. */
  async leave(): Promise<void> {
    this.isLeaving = true;
    for (const id of [...this.tenures.keys()]) this.release(id);
    await this.membership
      .announceLeaving()
      .catch((error) => this.log.warn({}, `the others cannot be told: ${messageOf(error)}`));
    await Promise.all(this.releasing.values());
    await settlesWithin(this.outbox.idle, PUBLISH_MILLIS);
  }

  /** Tells of each node whose owner changes, until the returned function is called. */
  watch(listener: (id: string) => void): () => void {
    this.watchers.add(listener);
    return () => void this.watchers.delete(listener);
  }

  memberOf(id: string): Member | undefined {
    return this.membership.members.get(this.owners.get(id) ?? '');
  }

  /** Whether etcd has yet to learn of its session. An edit before that could leave a lock that no successor knows of. */
  isUnpublished(id: string): boolean {
    return this.statuses.isPending(id);
  }

  tenureOf(id: string): Tenure | undefined {
    return this.tenures.get(id);
  }

  ownerOf(id: string): string | undefined {
    return this.memberOf(id)?.url;
  }

  stateOf(id: string): NodeState | undefined {
    const status = this.statuses.get(id);
    const isCurrent = status && status.by === this.owners.get(id) && status.of === digestOf(this.topology.recordOf(id));
    return isCurrent ? this.statuses.inFull(status) : undefined;
  }

  async claimCall(id: string): Promise<void> {
    const { id: member } = this.membership;
    if (member === undefined || this.isLeaving) throw new Error('this member is not in the cluster at present');
    if (!this.tenures.has(id) && this.stateOf(id)?.status === 'connected')
      throw new Error(`it is connected already, at ${this.ownerOf(id)}`);
    this.answering.add(id);
    try {
      if (!this.tenures.has(id)) await this.membership.write(member, [this.swap(id, member, member)]);
    } finally {
      setImmediate(() => this.answering.delete(id) && this.review(id));
    }
    if (!this.tenures.has(id)) throw new Error('another member has taken its call');
  }

  /** Has the topology reflect what etcd says of a node. An allowed device stays between two calls, for its listeners. */
  show(id: string): void {
    const owner = this.owners.get(id);
    const isCalled = (owner !== undefined || this.mayCall(id)) && this.topology.recordOf(id) === undefined;
    this.review(id);
    if (owner === undefined || owner !== this.membership.id)
      this.topology.showCalled(id, isCalled ? this.statuses.get(id)?.called : undefined);
    void this.topology.place(id);
  }

  /** It runs at every change of a node, and brings this member's part in line. */
  private review(id: string): void {
    const { id: self, url } = this.membership;
    const owner = this.owners.get(id);
    const tenure = this.tenures.get(id);
    if (tenure && (tenure.member !== self || owner !== self)) {
      this.tenures.delete(id);
      void this.topology.place(id);
      return;
    }
    if (self === undefined || this.releasing.has(id)) return;
    const isStored = this.topology.recordOf(id) !== undefined;
    const belongsHere = (): boolean => {
      const isCall = this.topology.calledMount(id) !== undefined || this.answering.has(id);
      return !this.isLeaving && (this.topology.recordOf(id) === undefined ? isCall : homeOf(id, this.urls) === url);
    };
    if (owner === undefined && isStored) {
      if (belongsHere())
        this.outbox.put(OWNERS + id, (member) =>
          this.owners.has(id) || !belongsHere() ? undefined : this.swap(id, member, member),
        );
    } else if (owner !== self) return;
    else if (!belongsHere()) this.release(id);
    else if (tenure) this.publish(id);
    else this.takeOver(id, self);
  }

  private takeOver(id: string, member: string): void {
    const last = this.statuses.get(id);
    // An owner that hands a node on in good order leaves no status of a session.
    const wasConnected = last?.status === 'connected';
    const orphan = wasConnected ? (last.session?.['session-id'] as number | undefined) : last?.left?.orphan;
    const mayChange = (): boolean => this.membership.holds(member) && this.owners.get(id) === member;
    this.tenures.set(id, {
      member,
      mayChange,
      inherited: { candidateIsDirty: false, isInherited: wasConnected || last?.left?.isDirty === true, orphan },
    });
    void this.topology.place(id);
  }

  private publish(id: string): void {
    this.statuses.publish(id, (member) => {
      const mount = this.topology.mountOf(id);
      const tenure = this.tenures.get(id);
      if (!mount || tenure?.member !== member) return undefined;
      return {
        ...stateOf(mount),
        of: digestOf(this.topology.recordOf(id)),
        left: leftBy(tenure),
        called: this.callerOf(id),
      };
    });
  }

  private callerOf(id: string): Address | undefined {
    const settings = this.topology.calledMount(id)?.settings;
    return settings && { host: settings.host, port: settings.port };
  }

  private release(id: string): void {
    const [tenure, called] = [this.tenures.get(id), this.callerOf(id)];
    const hand = (): void => {
      const left = tenure && leftBy(tenure);
      this.statuses.publish(id, () => {
        if (!this.topology.has(id)) return null;
        // With no tenure it was never mounted here, and the last owner's word stands.
        return tenure && (left || called ? { status: 'connecting', of: '', left, called } : null);
      });
      this.outbox.put(OWNERS + id, (member) => (this.owners.get(id) === member ? this.swap(id, undefined) : undefined));
      void this.outbox.idle.then(() => this.releasing.delete(id) && !this.isLeaving && this.review(id));
    };
    this.tenures.delete(id);
    // Deferred, so that the review which stopping sets off finds it among those that are being released.
    this.releasing.set(
      id,
      Promise.resolve()
        .then(() => this.topology.place(id))
        .then(hand),
    );
  }

  /** Sets the node's owner, unless that has changed in a way that the replica does not know of yet. */
  private swap(id: string, value: string | undefined, lease?: string): IRequestOp {
    const key = OWNERS + id;
    return {
      request_txn: {
        compare: [unchanged({ key, revision: this.store.replica.entries.get(key)?.revision })],
        success: [operationOf({ key, value }, lease)],
      },
    };
  }
}

function leftBy({ inherited: { candidateIsDirty, isInherited = false, orphan } }: Tenure): Status['left'] {
  const isDirty = candidateIsDirty || isInherited;
  return isDirty || orphan !== undefined ? { isDirty, orphan } : undefined;
}
