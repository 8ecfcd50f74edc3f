import { pause, settlesWithin } from '../runtime/timer.ts';
import type { Channel, EventFeed } from '../streams/core/channel.ts';
import { gapNotice, noticeFromPeer } from '../streams/core/notice.ts';
import type { Member, Membership } from './membership.ts';
import { readEvents } from './peer-events.ts';
import type { Peers } from './peers.ts';

const PEER_STREAMS = '/cluster/streams/';
const PATIENCE_MILLIS = 4000;
const RETRY_MILLIS = 200;

/** The events of the devices of every member, this one included. */
export class PeerFeed implements EventFeed {
  private readonly followed = new Map<string, Promise<void>>();
  private readonly stopped = new AbortController();
  private readonly unwatch: () => void;

  constructor(
    private readonly channel: Channel,
    private readonly stream: string | undefined,
    private readonly cluster: {
      readonly membership: Membership;
      readonly peers: Peers;
      watchMembers(changed: () => void): () => void;
    },
  ) {
    this.unwatch = cluster.watchMembers(() => {
      if (this.review())
        channel.publish(gapNotice('the members have changed, and a device may have sent events while it moved'));
    });
    this.review();
  }

  async ready(): Promise<void> {
    await settlesWithin(Promise.all(this.followed.values()), PATIENCE_MILLIS);
  }

  stop(): void {
    this.unwatch();
    this.stopped.abort();
  }

  /** Gives whether anything has changed. */
  private review(): boolean {
    const { members } = this.cluster.membership;
    const gone = [...this.followed.keys()].filter((id) => !members.has(id) && this.followed.delete(id));
    const added = [...members.values()].filter(({ id }) => !this.followed.has(id));
    for (const member of added) this.followed.set(member.id, new Promise((opened) => void this.follow(member, opened)));
    return gone.length + added.length > 0;
  }

  private async follow(member: Member, opened: () => void): Promise<void> {
    const { signal } = this.stopped;
    const url = `${PEER_STREAMS}nodes${this.stream === undefined ? '' : `?stream=${encodeURIComponent(this.stream)}`}`;
    // It gets everything. What a listener may not see is masked here, for that listener.
    const caller = { name: 'cluster', role: 'admin', address: '' } as const;
    for (
      let last: string | undefined;
      !signal.aborted && this.cluster.membership.members.has(member.id);
      await pause(RETRY_MILLIS, signal)
    ) {
      const reply = await this.cluster.peers
        .call(member, { caller, base: member.url, method: 'GET', url, headers: { 'last-event-id': last }, signal })
        .catch(() => undefined);
      if (!reply) continue;
      if (reply.statusCode === 200) opened();
      last ??= reply.headers['ofgate-position'] as string | undefined;
      await readEvents(reply.body, (id, data) => {
        last = id;
        this.channel.publish(noticeFromPeer(data));
      });
    }
    opened();
  }
}
