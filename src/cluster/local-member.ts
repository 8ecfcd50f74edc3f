import type { LocalOwner } from '../fleet/local-owner.ts';
import type { Journal } from '../history/journal.ts';
import type { CallHome } from '../inventory/call-home/call-home.ts';
import type { CallStatus } from '../inventory/call-home/call-statuses.ts';
import type { Topology } from '../inventory/topology.ts';
import type { Log } from '../runtime/log.ts';
import { nameInKey, recordKey } from '../store/records.ts';
import type { Subscriptions } from '../streams/device/subscriptions.ts';
import { Balancer } from './balancer.ts';
import type { Cluster } from './cluster.ts';
import { HostedParticipants } from './hosted-participants.ts';

export interface LocalMemberContext {
  readonly cluster: Cluster;
  readonly topology: Topology;
  readonly callHome: Pick<CallHome, 'statuses' | 'allowed'>;
  readonly subscriptions: Subscriptions;
  readonly localOwner: LocalOwner;
  readonly journal: Journal | undefined;
  readonly log: Log;
}

const CALLS = 'cluster/calls/';

/** What this process does for its cluster: it takes its share of the devices, and its part in the others' requests. */
export class LocalMember {
  readonly participants: HostedParticipants;
  private readonly balancer: Balancer;

  constructor(private readonly context: LocalMemberContext) {
    const { cluster, topology, callHome, localOwner, log } = context;
    this.balancer = new Balancer(cluster, topology, (id) => callHome.allowed.entries.has(id), log);
    this.participants = new HostedParticipants(localOwner, () => cluster.catchUp(), context.journal, log);
  }

  /** Call this once the topology has started and the other members can reach this one. */
  async join(): Promise<void> {
    const { cluster, callHome, subscriptions } = this.context;
    this.shareCallStatuses();
    cluster.followSubscriptions(subscriptions);
    await cluster.membership.join();
    this.balancer.start();
    cluster.coordinator.watch(recordKey(callHome.allowed.path), ({ key }) => this.balancer.refresh(nameInKey(key)));
  }

  async leave(): Promise<void> {
    const { cluster } = this.context;
    await this.balancer.leave();
    cluster.queue.close();
    await cluster.membership.resign();
  }

  /** The status of a call home ends with the lease of the member that took the call, as the connection does. */
  private shareCallStatuses(): void {
    const { cluster, topology, callHome } = this.context;
    const publish = (id: string, call: CallStatus | undefined): void =>
      cluster.queue.put(CALLS + id, (by) => ({
        key: CALLS + id,
        value: call && JSON.stringify({ ...call, by }),
        endsWithLease: true,
      }));
    callHome.statuses.watchLocal(publish);
    cluster.coordinator.follow(CALLS, (id, value) => {
      const call: (CallStatus & { readonly by: string }) | undefined =
        value === undefined ? undefined : JSON.parse(value);
      const isConnectedHere = topology.calledMount(id)?.state.status === 'connected';
      if (isConnectedHere && call?.status !== 'CONNECTED') publish(id, { status: 'CONNECTED' });
      else if (!call || call.by !== cluster.membership.id) callHome.statuses.learn(id, call);
    });
  }
}
