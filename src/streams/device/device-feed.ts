import { absentAt, RpcError, rpcError } from '../../data/errors.ts';
import { childText, type XmlElement } from '../../data/xml/element.ts';
import { delayAfter } from '../../mount/connection/backoff.ts';
import type { SideConnection } from '../../mount/connection/connect.ts';
import { keepAlive } from '../../mount/connection/keepalive.ts';
import { canNotify, type DeviceStream, listStreams, markIn, subscribe } from '../../mount/connection/subscription.ts';
import type { Mount } from '../../mount/mount.ts';
import type { SubscriptionRequest } from '../../netconf/client/operations.ts';
import type { SideSession } from '../../netconf/client/session.ts';
import { findCapability } from '../../netconf/hello.ts';
import { UNAVAILABLE, Unanswered } from '../../netconf/unanswered.ts';
import { type Interruptible, runPaced } from '../../runtime/interruptible.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { quote, suggest } from '../../runtime/suggest.ts';
import { pause } from '../../runtime/timer.ts';
import type { Schema } from '../../yang/schema.ts';
import type { Channel, EventFeed } from '../core/channel.ts';
import { STOPPED } from '../core/listener.ts';
import { gapNotice } from '../core/notice.ts';
import { deviceTimeAt } from './device-clock.ts';
import { deviceNotice } from './device-notice.ts';
import { ReplayTracker } from './replay-tracker.ts';

export const DEFAULT_STREAM = 'NETCONF';
/** A notice of more characters takes its listeners more than a few milliseconds. */
const LARGE_NOTICE = 64 * 1024;

/** The device cannot replay, though a replay was asked for. */
export class NoReplay extends Error {}

export interface FeedContext {
  /** The node's present mount, which is replaced when the node is written. */
  mount(): Mount | undefined;
  readonly log: Log;
}

/**
 * One subscription at a device. It needs a session of its own, because a session holds only one subscription, cannot
 * cancel it, and without `:interleave` takes no RPCs meanwhile. When the session is lost, the feed subscribes again and
 * replays what it missed.
 */
export class DeviceFeed implements EventFeed {
  private readonly stopped = new AbortController();
  private readonly progress: ReplayTracker;
  /** The latest attempt to subscribe, until one has succeeded. */
  private first: Promise<void>;
  private hasSubscribed = false;
  /** Aborts the attempt or the wait that is under way. */
  private current = new AbortController();
  /** The mount's main session when the attempt began; undefined if it had none. */
  private basis: SideSession | undefined;
  private logCreated: string | undefined;
  private canReplay = true;
  /** When the last subscription was asked for, by `performance.now()`. */
  private subscribedAt = 0;
  /** The wait between two attempts, while it lasts. */
  private wait: Promise<void> | undefined;
  private isResting = false;
  private isPaused = false;
  /** The session that holds the subscription. */
  private session: SideSession | undefined;
  /** The last gap reported since subscribing, so that attempts that keep failing report it only once. */
  private lastGap: string | undefined;
  /** The work on the notifications that have come, in their order, until `published` resolves. */
  private readonly unpublished: Interruptible[] = [];
  private published: Promise<void> | undefined;

  constructor(
    private readonly channel: Channel,
    private readonly request: SubscriptionRequest,
    private readonly context: FeedContext,
  ) {
    this.progress = new ReplayTracker(request.startTime);
    this.first = Promise.resolve();
    void this.run();
  }

  /** A new listener does not get the error of an earlier attempt. Its arrival starts the next attempt at once. */
  async ready(): Promise<void> {
    if (this.wait && !this.hasSubscribed) {
      this.current.abort();
      await this.wait;
    }
    return this.first;
  }

  /**
   * Devices allow few sessions, so a replay closes its session as soon as its listener leaves, and replays again if the
   * listener resumes.
   */
  setListening(isListening: boolean): void {
    if (this.request.startTime === undefined || this.isResting !== isListening) return;
    this.isResting = !isListening;
    this.current.abort(new Error('nobody listens'));
  }

  setPaused(isPaused: boolean): void {
    if (isPaused === this.isPaused) return;
    this.isPaused = isPaused;
    if (!this.session) return;
    this.session.setPaused(isPaused);
    // The device is still sending events, and the reply to a keepalive would be queued behind them.
    this.session.lastReplyAt = performance.now();
  }

  /** Call this when the node has changed. The subscription ends when the mount's main session does. */
  nodeChanged(): void {
    const state = this.context.mount()?.state;
    const session = state?.status === 'connected' ? state.connected.session : undefined;
    if (session !== this.basis) this.current.abort(new Error('the node is not connected'));
  }

  stop(): void {
    this.stopped.abort();
    this.current.abort(new Error('the stream has ended'));
  }

  private async run(): Promise<void> {
    for (let failures = 1; !this.stopped.signal.aborted; failures++) {
      this.current = new AbortController();
      const { signal } = this.current;
      const mount = this.context.mount();
      this.basis = mount?.state.status === 'connected' ? mount.state.connected.session : undefined;
      if (this.isResting) {
        await pause(Number.POSITIVE_INFINITY, signal);
        continue;
      }
      const attempt = this.open(mount, signal);
      if (!this.hasSubscribed) this.first = attempt.then(() => {});
      this.first.catch(() => {});
      let isHopeless = false;
      try {
        this.session = await attempt;
        this.session.setPaused(this.isPaused);
        await this.session.closed;
        this.session = undefined;
        failures = 1;
      } catch (error) {
        isHopeless = !this.hasSubscribed && isLasting(error);
        if (this.basis && !signal.aborted)
          this.context.log[failures > 1 ? 'debug' : 'warn']({}, `cannot subscribe: ${messageOf(error)}`);
      }
      // A gap, or the start of a replay, must follow all that the lost session has brought.
      if (this.unpublished.length > 0) await this.published;
      // If the node is down or lacks the stream, the wait ends only when the node changes.
      this.wait = pause(
        mount && this.basis && !isHopeless ? delayAfter(failures, mount.settings.backoff) : Number.POSITIVE_INFINITY,
        signal,
      );
      await this.wait;
      this.wait = undefined;
    }
  }

  private async open(mount: Mount | undefined, signal: AbortSignal): Promise<SideSession> {
    if (!mount) throw absentAt([], 'there is no such node');
    const connected = mount.connected();
    if (!canNotify(connected)) {
      const problem = `${mount.id} sends no notifications; sal-remote:create-data-change-event-subscription can watch its data`;
      throw rpcError('application', 'operation-not-supported', problem);
    }
    if (this.hasSubscribed && this.canReplay) this.progress.since ??= await this.startByDevice(mount, signal);
    const { session, hello } = await this.dial(mount, signal);
    try {
      await this.subscribeOn(session, () => (mount.modules ?? connected.modules).schema);
    } catch (error) {
      session.drop('the subscription failed');
      throw error;
    }
    this.hasSubscribed = true;
    this.lastGap = undefined;
    if (findCapability(hello.capabilities, 'interleave')) keepAlive(session, mount.settings.keepaliveMillis);
    return session;
  }

  /**
   * If no event has come yet, a replay must start when the lost subscription did, and that time must be by the device's
   * clock.
   */
  private async startByDevice(mount: Mount, signal: AbortSignal): Promise<string | undefined> {
    const { session } = await this.dial(mount, signal);
    try {
      return await deviceTimeAt(this.subscribedAt, session, this.request.stream ?? DEFAULT_STREAM);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return undefined;
    } finally {
      session.drop('it has told the time');
    }
  }

  private async subscribeOn(session: SideSession, schema: () => Schema): Promise<void> {
    const { request, progress } = this;
    const name = request.stream ?? DEFAULT_STREAM;
    const streams = await listStreams(session);
    const stream = streams.find((candidate) => candidate.name === name);
    const send = async (startTime: string | undefined): Promise<void> => {
      progress.begin(startTime);
      const stopTime = startTime && request.stopTime;
      const now = performance.now();
      await subscribe(
        session,
        { ...request, startTime, stopTime },
        (notification) => this.receive(notification, schema(), session),
        schema(),
      );
      this.subscribedAt = now;
    };
    const explain = (error: unknown): never => {
      if (!isRefusal(error) || stream || streams.length === 0) throw error;
      throw absentAt(
        [],
        `the device has no stream ${quote(name)}${suggest(
          name,
          streams.map((known) => known.name),
        )}`,
      );
    };
    const previousLog = this.logCreated;
    this.logCreated = stream?.logCreated ?? previousLog;
    this.canReplay = stream?.canReplay ?? true;
    const since = this.hasSubscribed ? progress.since : request.startTime;
    if (since === undefined && !this.hasSubscribed) return send(undefined).catch(explain);
    let failure = this.canReplay ? 'the device does not tell its time' : 'the device keeps no log to replay';
    if (this.canReplay && since !== undefined) {
      const hole = holeIn(stream, since, previousLog);
      // The gap is published first, because replayed events may arrive before the device's `ok`.
      if (hole) this.tellGap(hole);
      try {
        return await send(since);
      } catch (error) {
        if (!isRefusal(error)) throw error;
        failure = `the device refused a replay: ${error.message}`;
      }
    }
    if (!this.hasSubscribed) throw new NoReplay(failure);
    this.tellGap(
      `events${since ? ` since ${since}` : ''} may be lost: the subscription was interrupted, and ${failure}`,
    );
    await send(undefined);
  }

  private async dial(mount: Mount, signal: AbortSignal): Promise<SideConnection> {
    const isReplay = this.request.startTime !== undefined;
    try {
      return await mount.sideSessions.open(signal, { isReplay, yieldIfIdle: () => this.channel.closeIfIdle() });
    } catch (error) {
      if (!isRefusal(error) || error.tag !== 'resource-denied')
        throw rpcError(
          'transport',
          UNAVAILABLE,
          `a session for notifications could not be opened: ${messageOf(error)}`,
        );
      // The device's budget is used up. The gateway's buffer can still serve a new replay, which is told of any gap.
      throw isReplay && !this.hasSubscribed ? new NoReplay(error.message) : error;
    }
  }

  private tellGap(reason: string): void {
    if (reason !== this.lastGap) this.channel.publish(gapNotice(reason));
    this.lastGap = reason;
  }

  /** A small notification is published at once. For a large one, and those behind it, the result is a promise. */
  private receive(
    notification: XmlElement | undefined,
    schema: Schema,
    session: SideSession,
  ): Promise<void> | undefined {
    const { unpublished } = this;
    if (unpublished.push(this.publishing(notification, schema, session)) === 1) {
      this.published = runPaced(this.catchingUp(session));
    }
    return unpublished.length > 0 ? this.published : undefined;
  }

  private *catchingUp(session: SideSession): Interruptible {
    try {
      for (const work of this.unpublished) yield* work;
    } catch (error) {
      session.drop(`a notification could not be read: ${messageOf(error)}`);
    }
    this.unpublished.length = 0;
  }

  private *publishing(notification: XmlElement | undefined, schema: Schema, session: SideSession): Interruptible {
    const { channel, progress } = this;
    if (!notification) {
      channel.publish(gapNotice('the device sent a notification that is not well-formed XML'));
      return;
    }
    const notice = yield* deviceNotice(notification, schema);
    const mark = markIn(notification);
    if (mark === 'replayComplete') {
      if (progress.endReplay() && this.request.startTime) channel.publish({ ...notice, isControl: true });
    } else if (mark === 'notificationComplete' && this.request.stopTime === undefined) {
      const time = childText(notification, 'eventTime') ?? '';
      if (!Number.isNaN(Date.parse(time))) progress.since ??= time;
      session.drop('the device ended the subscription');
    } else if (mark === 'notificationComplete') {
      channel.publish({ ...notice, isControl: true });
      channel.complete(STOPPED);
    } else if (progress.isNew(notice)) {
      if (notice.size > LARGE_NOTICE) yield* channel.publishing(notice);
      else channel.publish(notice);
    }
  }
}

/**
 * Whether trying again is pointless. A device that does not list its streams reports an unknown stream as a bad element
 * or value.
 */
function isLasting(error: unknown): boolean {
  if (!isRefusal(error)) return false;
  return error.circumstance === 'absent' || error.tag === 'bad-element' || error.tag === 'invalid-value';
}

function isRefusal(error: unknown): error is RpcError {
  return error instanceof RpcError && !(error instanceof Unanswered);
}

/** Why a replay from `since` will lack events, if the device's own account of its log shows that it will. */
function holeIn(stream: DeviceStream | undefined, since: string, previousLog: string | undefined): string | undefined {
  const { logCreated, logAged } = stream ?? {};
  const start = Date.parse(since);
  if (logAged && Date.parse(logAged) >= start) return `events from ${since} to ${logAged} have left the device's log`;
  if (logCreated === undefined) return undefined;
  const isNewLog = previousLog === undefined ? Date.parse(logCreated) > start : logCreated !== previousLog;
  return isNewLog ? `events after ${since} may be lost: the device's log starts at ${logCreated}` : undefined;
}
