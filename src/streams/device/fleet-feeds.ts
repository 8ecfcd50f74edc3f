import { RpcError } from '../../data/errors.ts';
import { printable } from '../../data/xml/escape.ts';
import type { Topology } from '../../inventory/topology.ts';
import { canNotify } from '../../mount/connection/subscription.ts';
import { messageOf } from '../../runtime/log.ts';
import { settlesWithin } from '../../runtime/timer.ts';
import type { Channel, EventFeed, StreamEvent } from '../core/channel.ts';
import { gapNotice, type Notice, ownNotice } from '../core/notice.ts';

/** How long a listener waits for the first subscriptions. One slow device must not keep it from the others. */
const PATIENCE_MILLIS = 3000;

/** The events of every device that can notify, now or later, each with the name of its node. */
export class MergedFeed implements EventFeed {
  private readonly members = new Map<string, { readonly detach: () => void; readonly ready: Promise<void> }>();
  private readonly unwatch: () => void;

  constructor(
    private readonly channel: Channel,
    private readonly topology: Topology,
    private readonly open: (id: string) => Channel,
  ) {
    this.unwatch = topology.watch((id) => this.admit(id));
    for (const { id } of topology.allMounts) this.admit(id);
  }

  async ready(): Promise<void> {
    await settlesWithin(Promise.all([...this.members.values()].map(({ ready }) => ready)), PATIENCE_MILLIS);
  }

  stop(): void {
    this.unwatch();
    for (const { detach } of this.members.values()) detach();
  }

  private admit(node: string): void {
    const state = this.topology.mountOf(node)?.state;
    if (this.members.has(node) || state?.status !== 'connected' || !canNotify(state.connected)) return;
    const own = this.open(node);
    const detach = own.attach(
      { take: ({ notice }) => this.channel.publish({ ...notice, node }), end: () => this.members.delete(node) },
      own.position,
    );
    const ready = own.feed.ready().catch((error) => {
      const lacksStream = error instanceof RpcError && error.circumstance === 'absent';
      if (!lacksStream)
        this.channel.publish({ ...gapNotice(`not subscribed yet: ${printable(messageOf(error))}`), node });
    });
    this.members.set(node, { detach, ready });
  }
}

/** The notifications of `origins` that have one of the given qualified names. */
export function chosenFeed(channel: Channel, origins: readonly Channel[], names: readonly string[]): EventFeed {
  const take = ({ notice }: StreamEvent): void => {
    if (notice.isControl || names.includes(notice.name)) channel.publish(notice);
  };
  const detachers = origins.map((origin) => origin.attach({ take, end() {} }, origin.position));
  return {
    ready: async () => void (await Promise.all(origins.map(({ feed }) => feed.ready()))),
    stop() {
      for (const detach of detachers) detach();
    },
  };
}

/** The gateway's own notifications. For `ofgate:connection-status-changed`, a node that keeps failing stays `connecting`, so a new reason counts as a change. */
export class OwnFeed implements EventFeed {
  readonly stop: () => void;

  constructor(channel: Channel, topology: Topology, announce: (publish: (notice: Notice) => void) => () => void) {
    const known = new Map(topology.ids.map((id) => [id, topology.summaryOf(id)]));
    const stopAnnouncing = announce((notice) => channel.publish(notice));
    const unwatch = topology.watch((id) => {
      const summary = topology.summaryOf(id);
      const before = known.get(id);
      if (before?.status === summary?.status && before?.message === summary?.message) return;
      if (summary) known.set(id, summary);
      else known.delete(id);
      const leaves = { 'node-id': id, status: summary?.status ?? 'deleted', message: summary?.message };
      channel.publish(ownNotice('connection-status-changed', leaves));
    });
    this.stop = () => {
      stopAnnouncing();
      unwatch();
    };
  }

  async ready(): Promise<void> {}
}
