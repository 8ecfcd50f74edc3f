import { printable } from '../../data/xml/escape.ts';
import type { Topology } from '../../inventory/topology.ts';
import { mapping, runPaced } from '../../runtime/interruptible.ts';
import { messageOf } from '../../runtime/log.ts';
import { settlesWithin } from '../../runtime/timer.ts';
import type { Channel, EventFeed } from '../core/channel.ts';
import { gapNotice } from '../core/notice.ts';

export interface FleetChangeContext {
  readonly topology: Pick<Topology, 'watch' | 'mountOf' | 'allMounts'>;
  /** Whether the selector matches the node, and the listeners may know of it. */
  isChosen(id: string): boolean;
  /** The channel of the node's own changes. Throws while the node cannot be watched. */
  open(id: string): Channel;
}

interface Member {
  readonly channel: Channel;
  readonly ready: Promise<void>;
  detach?: () => void;
}

/** How long a listener waits for the first reads. One slow device must not keep it from the others. */
const PATIENCE_MILLIS = 3000;
const RETRY_MILLIS = 5000;

/** The changes of data on every chosen node of this process, now or later, each with the name of its node. */
export class FleetChangeFeed implements EventFeed {
  private readonly members = new Map<string, Member>();
  /** Why each of the other chosen nodes is not watched. */
  private readonly problems = new Map<string, string>();
  /** How far each node's channel had come when the last listener left. */
  private readonly paused = new WeakMap<Channel, number>();
  private stops: (() => void)[] = [];
  private opening: Promise<unknown> | undefined;
  private hasOpened = false;

  constructor(
    private readonly channel: Channel,
    private readonly context: FleetChangeContext,
  ) {}

  get failure(): string | undefined {
    const troubled = [...this.members].map(([id, { channel }]) => [id, channel.feed.failure] as const);
    const [first, ...others] = [...this.problems, ...troubled].filter(([, problem]) => problem !== undefined);
    return first && `${first[0]}: ${first[1]}${others.length > 0 ? ` (and ${others.length} more nodes)` : ''}`;
  }

  async ready(): Promise<void> {
    this.opening ??= this.begin();
    await this.opening;
  }

  /** No device is read while nobody listens. */
  setListening(isListening: boolean): void {
    if (isListening) void this.ready();
    else this.stop();
  }

  stop(): void {
    for (const stop of this.stops.splice(0)) stop();
    for (const { channel, detach } of this.members.values()) {
      if (detach) this.paused.set(channel, channel.position);
      detach?.();
    }
    this.members.clear();
    this.problems.clear();
    this.opening = undefined;
  }

  private async begin(): Promise<void> {
    const { topology } = this.context;
    const retry = setInterval(() => {
      for (const id of this.problems.keys()) this.review(id);
    }, RETRY_MILLIS).unref();
    this.stops = [topology.watch((id) => this.review(id)), () => clearInterval(retry)];
    const { stops } = this;
    const ids = Array.from(topology.allMounts, ({ id }) => id);
    // `stop` empties `stops`, and may be called in any pause.
    await runPaced(mapping(ids, (id) => stops.length > 0 && this.review(id)));
    await settlesWithin(Promise.all([...this.members.values()].map(({ ready }) => ready)), PATIENCE_MILLIS);
    this.hasOpened = true;
  }

  private review(id: string): void {
    const state = this.context.topology.mountOf(id)?.state;
    if (!state || !this.context.isChosen(id)) {
      this.members.get(id)?.detach?.();
      this.members.delete(id);
      this.problems.delete(id);
    } else if (!this.members.has(id)) {
      try {
        this.join(id, this.context.open(id));
      } catch (error) {
        this.fail(id, error, state.status === 'connected' || state.message !== undefined);
      }
    }
  }

  private join(id: string, channel: Channel): void {
    const isMember = (): boolean => this.members.get(id) === member;
    const attach = (): void => {
      if (!isMember()) return;
      const resumed = this.paused.get(channel);
      this.paused.delete(channel);
      this.problems.delete(id);
      if (resumed === undefined) this.tell(id, 'the node is watched from here on');
      member.detach = channel.attach(
        { take: ({ notice }) => this.channel.publish({ ...notice, node: id }), end: () => this.members.delete(id) },
        resumed ?? channel.position,
      );
    };
    const member: Member = {
      channel,
      ready: channel.ready().then(attach, (error) => {
        if (isMember() && this.members.delete(id)) this.fail(id, error, true);
      }),
    };
    this.members.set(id, member);
  }

  /** A node's first attempt to connect is no news. Of later failures, only the first is. */
  private fail(id: string, error: unknown, isNews: boolean): void {
    if (!isNews && this.hasOpened) return;
    const problem = `the node is not watched: ${printable(messageOf(error))}`;
    if (!this.problems.has(id)) this.tell(id, problem);
    this.problems.set(id, problem);
  }

  /** What goes wrong while the feed opens reaches its first listeners as `failure`. */
  private tell(node: string, reason: string): void {
    if (this.hasOpened) this.channel.publish({ ...gapNotice(reason), node });
  }
}
