import type { Rights } from '../data/caller.ts';
import { pause, settlesWithin } from '../runtime/timer.ts';
import type { Channel, EventFeed } from '../streams/core/channel.ts';
import { gapNotice, noticeFromPeer } from '../streams/core/notice.ts';
import type { Member, Membership } from './membership.ts';
import type { PeerClient } from './peer-client.ts';
import { readEvents } from './peer-events.ts';
import { MISDIRECTED, PEER_STREAMS_URL, POSITION_HEADER } from './peer-protocol.ts';

const PATIENCE_MILLIS = 4000;
const RETRY_MILLIS = 200;

/** The events of the devices of every member, this one included. */
export class PeerFeed implements EventFeed {
  private readonly followed = new Map<string, Promise<void>>();
  private readonly stopped = new AbortController();
  private readonly unwatch: () => void;

  constructor(
    private readonly channel: Channel,
    private readonly request: { readonly query: string; readonly rights: Rights },
    private readonly membership: Membership,
    private readonly peers: PeerClient,
  ) {
    this.unwatch = membership.watch(() => {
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

  /** Follows the members that have joined. Gives whether any has joined or left. */
  private review(): boolean {
    const { members } = this.membership;
    const gone = [...this.followed.keys()].filter((id) => !members.has(id) && this.followed.delete(id));
    const added = [...members.values()].filter(({ id }) => !this.followed.has(id));
    for (const member of added) this.followed.set(member.id, new Promise((opened) => void this.follow(member, opened)));
    return gone.length + added.length > 0;
  }

  private async follow(member: Member, opened: () => void): Promise<void> {
    const { signal } = this.stopped;
    const url = `${PEER_STREAMS_URL}nodes${this.request.query}`;
    const caller = { name: 'cluster', ...this.request.rights, address: '' };
    let wasRefused = false;
    for (
      let last: string | undefined;
      !signal.aborted && this.membership.members.has(member.id);
      await pause(RETRY_MILLIS, signal)
    ) {
      const reply = await this.peers
        .call(member, { caller, base: member.url, method: 'GET', url, headers: { 'last-event-id': last } }, signal)
        .catch(() => undefined);
      if (!reply) continue;
      const isRefused = reply.statusCode !== 200 && reply.statusCode !== MISDIRECTED;
      if (isRefused && !wasRefused)
        this.channel.publish(
          gapNotice(`${member.url} refuses to send its devices' events (status ${reply.statusCode}); its log says why`),
        );
      wasRefused = isRefused;
      if (reply.statusCode !== MISDIRECTED) opened();
      last ??= reply.headers[POSITION_HEADER] as string | undefined;
      await readEvents(reply.body, (id, data) => {
        last = id;
        this.channel.publish(noticeFromPeer(data));
      });
    }
    opened();
  }
}
