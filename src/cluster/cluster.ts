import type { SecureContextOptions } from 'node:tls';
import type { Fleet } from '../fleet/fleet.ts';
import type { CallHome } from '../inventory/call-home/call-home.ts';
import type { Outcomes } from '../inventory/call-home/outcomes.ts';
import type { Topology } from '../inventory/topology.ts';
import type { Log } from '../runtime/log.ts';
import { settlesWithin } from '../runtime/timer.ts';
import { type EtcdStore, operationOf } from '../store/etcd/store.ts';
import { nameInKey, recordKey } from '../store/records.ts';
import type { Channel, EventFeed } from '../streams/core/channel.ts';
import type { Subscriptions } from '../streams/device/subscriptions.ts';
import { HostedShares } from './hosted-shares.ts';
import { Membership } from './membership.ts';
import { Outbox } from './outbox.ts';
import { Ownership } from './ownership.ts';
import { PeerFeed } from './peer-feed.ts';
import { Peers } from './peers.ts';
import { FLEET_URL, RemoteOwner } from './remote-owner.ts';

export interface ClusterContext {
  readonly store: EtcdStore;
  /** The advertised one. */
  readonly url: string;
  readonly key: Buffer;
  /** For calls to other members. */
  readonly tls: SecureContextOptions | undefined;
  readonly topology: Topology;
  readonly fleet: Fleet;
  readonly callHome: Pick<CallHome, 'outcomes' | 'allowed'>;
  readonly log: Log;
}

const PUBLISH_MILLIS = 3000;
const CALLS = 'cluster/calls/';
const SUBSCRIPTIONS = 'cluster/subscriptions/';

/** This process as a member of a cluster. */
export class Cluster {
  readonly membership: Membership;
  readonly ownership: Ownership;
  readonly peers: Peers;
  readonly store: EtcdStore;
  readonly hosted: HostedShares;
  readonly fleetUrl = FLEET_URL;
  private readonly outbox: Outbox;
  private readonly watchers = new Set<() => void>();

  /** Make it before the topology starts. */
  constructor(private readonly context: ClusterContext) {
    const { store, url, key, tls, topology, fleet, log } = context;
    this.store = store;
    this.membership = new Membership(store, url, log);
    this.outbox = new Outbox(this.membership, log);
    this.ownership = new Ownership(
      store,
      this.membership,
      this.outbox,
      topology,
      (id) => context.callHome.allowed.entries.has(id),
      log,
    );
    this.peers = new Peers(key, this.membership, tls);
    topology.placement = this.ownership;
    const catchUp = (): Promise<void> => store.sync();
    this.hosted = new HostedShares(fleet.local, catchUp, log);
    Object.assign(fleet.local, { name: url, beforeEdits: (ids: readonly string[]) => this.beforeEdits(ids) });
    fleet.others = {
      catchUp,
      ownerOf: (id) => {
        const member = this.ownership.memberOf(id);
        return member && member.id !== this.membership.id ? new RemoteOwner(member, this.peers) : undefined;
      },
    };
  }

  /** Call it once the others can reach this member. */
  async join(subscriptions: Subscriptions): Promise<void> {
    this.shareCalls(this.context.callHome.outcomes);
    this.shareSubscriptions(subscriptions);
    await this.membership.join();
    this.membership.onChange = () => {
      this.peers.prune();
      this.ownership.reviewAll();
      for (const watcher of this.watchers) watcher();
    };
    this.ownership.start();
    this.store.watch(recordKey(this.context.callHome.allowed.path), ({ key }) => this.ownership.show(nameInKey(key)));
  }

  async leave(): Promise<void> {
    await this.ownership.leave();
    this.outbox.close();
    await this.membership.resign();
  }

  /** A write must meet the node as it was last written, wherever that was; and the others must know of its session. */
  async beforeEdits(ids: readonly string[]): Promise<void> {
    await this.store.sync();
    if (ids.some((id) => this.ownership.isUnpublished(id) && this.context.topology.mountOf(id)))
      await settlesWithin(this.outbox.idle, PUBLISH_MILLIS);
  }

  watchMembers(changed: () => void): () => void {
    this.watchers.add(changed);
    return () => void this.watchers.delete(changed);
  }

  fleetFeed(channel: Channel, stream: string | undefined): EventFeed {
    return new PeerFeed(channel, stream, this);
  }

  /** They end with the lease of the member that took the call, as its connection does. */
  private shareCalls(outcomes: Outcomes): void {
    outcomes.onNews = (id, outcome) =>
      this.outbox.put(CALLS + id, (by) =>
        operationOf({ key: CALLS + id, value: outcome && JSON.stringify({ ...outcome, by }) }, by),
      );
    this.store.replica.follow(CALLS, (id, value) => {
      const outcome = value === undefined ? undefined : JSON.parse(value);
      const isConnectedHere = this.context.topology.calledMount(id)?.state.status === 'connected';
      if (isConnectedHere && outcome?.status !== 'CONNECTED') outcomes.onNews(id, { status: 'CONNECTED' });
      else if (!outcome || outcome.by !== this.membership.id) outcomes.learn(id, outcome);
    });
  }

  private shareSubscriptions(subscriptions: Subscriptions): void {
    subscriptions.share = async (id, requests) => {
      const change = { key: SUBSCRIPTIONS + id, value: requests && JSON.stringify(requests) };
      if (requests || this.store.replica.entries.has(change.key)) await this.store.commit([change], []);
    };
    this.store.replica.follow(
      SUBSCRIPTIONS,
      (id, value) => value === undefined || subscriptions.learn(id, JSON.parse(value)),
    );
  }
}
