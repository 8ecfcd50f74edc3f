import type { SecureContextOptions } from 'node:tls';
import type { Rights } from '../data/caller.ts';
import type { DeviceOwner, FleetCluster } from '../fleet/protocol.ts';
import type { Log } from '../runtime/log.ts';
import { settlesWithin } from '../runtime/timer.ts';
import type { Channel, EventFeed } from '../streams/core/channel.ts';
import type { Subscriptions } from '../streams/device/subscriptions.ts';
import type { Coordinator } from './coordinator.ts';
import { Membership } from './membership.ts';
import { Owners } from './owners.ts';
import { PeerClient } from './peer-client.ts';
import { PeerFeed } from './peer-feed.ts';
import { RemoteOwner } from './remote-owner.ts';
import { type SignatureSettings, Signatures } from './signatures.ts';
import { Statuses } from './statuses.ts';
import { WriteQueue } from './write-queue.ts';

export interface ClusterContext extends SignatureSettings {
  readonly coordinator: Coordinator;
  /** The URL at which the other members reach this one. */
  readonly url: string;
  /** For calls to other members. */
  readonly tls: SecureContextOptions | undefined;
  readonly log: Log;
}

const PUBLISH_MILLIS = 3000;
const SUBSCRIPTIONS = 'cluster/subscriptions/';

/** The cluster as the other parts of a gateway use it: who owns each node, and how to reach that member. */
export class Cluster implements FleetCluster {
  readonly url: string;
  readonly coordinator: Coordinator;
  readonly membership: Membership;
  readonly queue: WriteQueue;
  readonly statuses: Statuses;
  readonly owners: Owners;
  readonly signatures: Signatures;
  readonly peers: PeerClient;

  constructor(context: ClusterContext) {
    const { coordinator, url, tls, log } = context;
    this.url = url;
    this.coordinator = coordinator;
    this.membership = new Membership(coordinator, url, log);
    this.queue = new WriteQueue(this.membership, coordinator.name, log);
    this.statuses = new Statuses(coordinator, this.queue);
    this.owners = new Owners(coordinator, this.membership, this.statuses);
    this.signatures = new Signatures(context, this.membership, log);
    this.peers = new PeerClient(this.signatures, this.membership, tls);
  }

  catchUp(): Promise<void> {
    return this.coordinator.sync();
  }

  async beforeEdits(ids: readonly string[]): Promise<void> {
    await this.catchUp();
    // An edit on a session that the others do not know of could leave a lock that the next owner cannot free.
    if (ids.some((id) => this.statuses.isPending(id) && this.owners.held.has(id)))
      await settlesWithin(this.queue.idle, PUBLISH_MILLIS);
  }

  remoteOwnerOf(id: string): DeviceOwner | undefined {
    const member = this.owners.otherOwnerOf(id);
    return member && new RemoteOwner(member, this.peers);
  }

  /** Feeds the channel one stream of every member's devices. */
  fleetFeed(channel: Channel, query: string, rights: Rights): EventFeed {
    return new PeerFeed(channel, { query, rights }, this.membership, this.peers);
  }

  /** Stores what `create-subscription` asked of a node for all members or, with undefined, deletes that. */
  async shareSubscription(id: string, requests: object | undefined): Promise<void> {
    const change = { key: SUBSCRIPTIONS + id, value: requests && JSON.stringify(requests) };
    if (requests || this.coordinator.peek(change.key) !== undefined) await this.coordinator.commit([change], []);
  }

  followSubscriptions(subscriptions: Pick<Subscriptions, 'learn'>): void {
    this.coordinator.follow(SUBSCRIPTIONS, (id, value) => {
      if (value !== undefined) subscriptions.learn(id, JSON.parse(value));
    });
  }
}
