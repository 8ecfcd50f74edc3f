import { randomBytes } from 'node:crypto';
import type { Interruptible } from '../../runtime/interruptible.ts';
import { gapNotice, type Notice } from './notice.ts';

export interface StreamEvent {
  readonly id: string;
  readonly notice: Notice;
}

/**
 * What has been computed while delivering one event, such as its encodings, so that the other receivers can reuse it.
 */
export type DeliveryCache = Map<string, unknown>;

export interface Receiver {
  /** Puts into the cache whatever would make `take` slow. */
  preparing?(notice: Notice, cache: DeliveryCache): Interruptible;
  take(event: StreamEvent, cache: DeliveryCache): void;
  /** The stream is over, and the receiver is detached. */
  end(reason: string): void;
}

/** Where a channel's notices come from. */
export interface EventFeed {
  /** Resolves once no later event can be missed. Rejects if the feed cannot be opened. */
  ready(): Promise<void>;
  /** Why the feed is failing at present, for a listener who joins after the gap that reported the failure. */
  readonly failure?: string | undefined;
  /** Called when the first receiver attaches, and when the last one has detached. */
  setListening?(isListening: boolean): void;
  /** Called with true while every receiver has asked the feed to wait. */
  setPaused?(isPaused: boolean): void;
  stop(): void;
}

export interface ChannelLimits {
  /** How long a channel is kept while nobody listens. */
  readonly expiryMillis: number;
}

export const BUFFERED_EVENTS = 10_000;
const BUFFERED_BYTES = 4 * 1024 * 1024;

/**
 * An epoch is the prefix of a channel's event ids. It tells them from the ids of other channels and of earlier runs of
 * the gateway.
 */
export function newEpoch(): string {
  return randomBytes(5).toString('hex');
}

export function epochIn(id: string): string {
  return id.split('-', 1)[0] as string;
}

/**
 * One stream of events. A channel numbers its events, buffers the latest for listeners who resume, and fans them out.
 */
export class Channel {
  readonly feed: EventFeed;
  /** The number of the last event. */
  position = 0;
  private readonly receivers = new Set<Receiver>();
  private readonly busy = new WeakSet<Receiver>();
  /** The latest events by their number, oldest first. */
  private readonly buffer = new Map<number, StreamEvent>();
  private bytes = 0;
  private waiting = 0;
  /** The buffer has every event after this time. */
  private completeSince = Date.now();
  private expiry: NodeJS.Timeout | undefined;
  private endReason: string | undefined;
  private isClosed = false;
  private isComplete = false;

  constructor(
    private readonly epoch: string,
    open: (channel: Channel) => EventFeed,
    private readonly limits: ChannelLimits,
    private readonly onClose: () => void,
  ) {
    this.feed = open(this);
    this.touch();
  }

  get hasEnded(): boolean {
    return this.endReason !== undefined;
  }

  private get isInUse(): boolean {
    return this.receivers.size > 0;
  }

  /** For a notice that may take long to write. The feed must publish no other until this has ended. */
  *publishing(notice: Notice): Interruptible {
    const cache: DeliveryCache = new Map();
    for (const receiver of this.receivers) if (receiver.preparing) yield* receiver.preparing(notice, cache);
    this.publish(notice, cache);
  }

  publish(notice: Notice, cache: DeliveryCache = new Map()): void {
    const event = { id: this.idAt(++this.position), notice };
    this.buffer.set(this.position, event);
    this.bytes += notice.size;
    while (this.buffer.size > BUFFERED_EVENTS || (this.bytes > BUFFERED_BYTES && this.buffer.size > 1)) this.evict();
    for (const receiver of this.receivers) receiver.take(event, cache);
  }

  idAt(position: number): string {
    return `${this.epoch}-${position}`;
  }

  /** The number of the event with that id; undefined if the id is not from this channel. */
  positionOf(id: string): number | undefined {
    const [epoch, number = ''] = id.split('-');
    return epoch === this.epoch && /^\d+$/.test(number) && Number(number) <= this.position ? Number(number) : undefined;
  }

  /** The events after `position`; undefined if some of them have left the buffer. */
  eventsAfter(position: number): StreamEvent[] | undefined {
    const skipped = position - (this.position - this.buffer.size);
    return skipped < 0 ? undefined : [...this.buffer.values()].slice(skipped);
  }

  /** Where to start for the events since `time`, and whether the buffer has them all. */
  positionAt(time: number): { readonly position: number; readonly isComplete: boolean } {
    const later = [...this.buffer].find(([, { notice }]) => !(Date.parse(notice.time) < time));
    return { position: later ? later[0] - 1 : this.position, isComplete: time >= this.completeSince };
  }

  /**
   * Gives the receiver every event after `position`. `gap` is the reason why it has missed earlier events, if it has.
   */
  attach(receiver: Receiver, position: number, gap?: string): () => void {
    const first = Math.max(position, this.position - this.buffer.size);
    const reason = gap ?? (first > position ? `${first - position} events have left the gateway's buffer` : undefined);
    if (reason) receiver.take({ id: this.idAt(first), notice: gapNotice(reason) }, new Map());
    for (let number = first + 1; number <= this.position; number++)
      receiver.take(this.buffer.get(number) as StreamEvent, new Map());
    if (this.endReason !== undefined) receiver.end(this.endReason);
    else if (this.receivers.add(receiver).size === 1) this.feed.setListening?.(true);
    this.touch();
    this.pace();
    return () => {
      if (!this.receivers.delete(receiver)) return;
      this.pace();
      if (this.isInUse) return;
      this.feed.setListening?.(false);
      this.touch();
    };
  }

  /** The feed is paused only while all receivers are busy, so that a slow receiver never delays another. */
  setBusy(receiver: Receiver, isBusy: boolean): void {
    if (isBusy) this.busy.add(receiver);
    else this.busy.delete(receiver);
    this.pace();
  }

  /**
   * Waits for the feed. The channel does not expire meanwhile, and closes if the feed fails and nobody is listening.
   */
  async ready(): Promise<void> {
    this.waiting++;
    clearTimeout(this.expiry);
    try {
      await this.feed.ready();
    } catch (error) {
      if (this.isComplete) return;
      if (!this.isInUse) this.close('it could not be opened');
      throw error;
    } finally {
      this.waiting--;
      this.touch();
    }
  }

  /** Restarts the channel's expiry timer. */
  touch(): void {
    clearTimeout(this.expiry);
    if (this.isInUse || this.waiting > 0 || this.isClosed) return;
    this.expiry = setTimeout(() => this.close('nobody has listened for a while'), this.limits.expiryMillis).unref();
  }

  /**
   * Ends the stream, but keeps the buffer until the channel expires, for a listener that has not had every event yet.
   */
  complete(reason: string): void {
    this.isComplete = true;
    this.end(reason);
    this.touch();
  }

  /** Expires early, unless someone listens or is about to. Gives whether the channel is closed. */
  closeIfIdle(): boolean {
    if (!this.isInUse && this.waiting === 0) this.close('nobody listened, and its session was needed');
    return this.isClosed;
  }

  close(reason: string): void {
    if (this.isClosed) return;
    this.isClosed = true;
    clearTimeout(this.expiry);
    this.onClose();
    this.end(reason);
  }

  private pace(): void {
    this.feed.setPaused?.(this.isInUse && [...this.receivers].every((receiver) => this.busy.has(receiver)));
  }

  private end(reason: string): void {
    if (this.endReason !== undefined) return;
    this.endReason = reason;
    this.feed.stop();
    const receivers = [...this.receivers];
    this.receivers.clear();
    for (const receiver of receivers) receiver.end(reason);
  }

  private evict(): void {
    const oldest = this.position - this.buffer.size + 1;
    const { notice } = this.buffer.get(oldest) as StreamEvent;
    this.buffer.delete(oldest);
    this.bytes -= notice.size;
    this.completeSince = (Date.parse(notice.time) || Date.now()) + 1;
  }
}
