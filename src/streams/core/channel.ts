import { randomBytes } from 'node:crypto';
import { gapNotice, type Notice } from './notice.ts';

export interface StreamEvent {
  readonly id: string;
  readonly notice: Notice;
}

/** What one delivery of an event has worked out, such as its encodings, for the other receivers to use. */
export type DeliveryCache = Map<string, unknown>;

export interface Receiver {
  take(event: StreamEvent, memo: DeliveryCache): void;
  /** The stream is over, and the receiver is detached. */
  end(reason: string): void;
}

/** Where a channel's notices come from. */
export interface EventFeed {
  /** Settles once nothing from now on will be missed. It rejects if the source cannot be had. */
  ready(): Promise<void>;
  /** Why it tells nothing at present, for a listener who comes after the gap that said so. */
  readonly failure?: string | undefined;
  /** Told when the first receiver comes, and when the last has gone. */
  setListening?(isListening: boolean): void;
  /** Told whether every receiver has asked to wait. */
  setPaused?(isPaused: boolean): void;
  stop(): void;
}

export interface ChannelLimits {
  /** How long a channel is kept while nobody listens. */
  readonly expiryMillis: number;
}

export const BUFFERED_EVENTS = 10_000;
const BUFFERED_BYTES = 4 * 1024 * 1024;

/** The start of a channel's ids. It tells them from those of any other channel, or of an earlier gateway. */
export function newEpoch(): string {
  return randomBytes(5).toString('hex');
}

export function epochIn(id: string): string {
  return id.split('-', 1)[0] as string;
}

/** One stream of events: it numbers them, keeps the latest for those who resume, and fans them out. */
export class Channel {
  readonly source: EventFeed;
  /** The number of the last event. */
  position = 0;
  private readonly receivers = new Set<Receiver>();
  private readonly busy = new WeakSet<Receiver>();
  /** By their number, oldest first. */
  private readonly buffer = new Map<number, StreamEvent>();
  private bytes = 0;
  private waiting = 0;
  /** The buffer has everything after this time. */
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
    this.source = open(this);
    this.touch();
  }

  private get isInUse(): boolean {
    return this.receivers.size > 0;
  }

  publish(notice: Notice): void {
    const event = { id: this.idAt(++this.position), notice };
    this.buffer.set(this.position, event);
    this.bytes += notice.size;
    while (this.buffer.size > BUFFERED_EVENTS || (this.bytes > BUFFERED_BYTES && this.buffer.size > 1)) this.evict();
    const memo: DeliveryCache = new Map();
    for (const receiver of this.receivers) receiver.take(event, memo);
  }

  idAt(position: number): string {
    return `${this.epoch}-${position}`;
  }

  /** The number of the event with that id; undefined if it is not one of ours. */
  positionOf(id: string): number | undefined {
    const [epoch, number = ''] = id.split('-');
    return epoch === this.epoch && /^\d+$/.test(number) && Number(number) <= this.position ? Number(number) : undefined;
  }

  /** Where to start for the events since `time`, and whether the buffer has them all. */
  positionAt(time: number): { readonly position: number; readonly isComplete: boolean } {
    const later = [...this.buffer].find(([, { notice }]) => !(Date.parse(notice.time) < time));
    return { position: later ? later[0] - 1 : this.position, isComplete: time >= this.completeSince };
  }

  /** Gives the receiver all that follows `position`. `gap` is why it has missed something before that. */
  attach(receiver: Receiver, position: number, gap?: string): () => void {
    const first = Math.max(position, this.position - this.buffer.size);
    const reason = gap ?? (first > position ? `${first - position} events have left the gateway's buffer` : undefined);
    if (reason) receiver.take({ id: this.idAt(first), notice: gapNotice(reason) }, new Map());
    for (let number = first + 1; number <= this.position; number++)
      receiver.take(this.buffer.get(number) as StreamEvent, new Map());
    if (this.endReason !== undefined) receiver.end(this.endReason);
    else if (this.receivers.add(receiver).size === 1) this.source.setListening?.(true);
    this.touch();
    this.pace();
    return () => {
      if (!this.receivers.delete(receiver)) return;
      this.pace();
      if (this.isInUse) return;
      this.source.setListening?.(false);
      this.touch();
    };
  }

  /** The source waits only while all receivers are busy, so that none delays another. */
  setBusy(receiver: Receiver, isBusy: boolean): void {
    if (isBusy) this.busy.add(receiver);
    else this.busy.delete(receiver);
    this.pace();
  }

  /** Waits for the source, and does not expire meanwhile. If it fails and nobody else has a use for it, it closes. */
  async ready(): Promise<void> {
    this.waiting++;
    clearTimeout(this.expiry);
    try {
      await this.source.ready();
    } catch (error) {
      if (this.isComplete) return;
      if (!this.isInUse) this.close('it could not be opened');
      throw error;
    } finally {
      this.waiting--;
      this.touch();
    }
  }

  /** Starts its time to expire anew. */
  touch(): void {
    clearTimeout(this.expiry);
    if (this.isInUse || this.waiting > 0 || this.isClosed) return;
    this.expiry = setTimeout(() => this.close('nobody has listened for a while'), this.limits.expiryMillis).unref();
  }

  /** There will be no more events. The buffer stays until it expires, for a listener that has yet to get them all. */
  complete(reason: string): void {
    this.isComplete = true;
    this.end(reason);
    this.touch();
  }

  close(reason: string): void {
    if (this.isClosed) return;
    this.isClosed = true;
    clearTimeout(this.expiry);
    this.onClose();
    this.end(reason);
  }

  private pace(): void {
    this.source.setPaused?.(this.isInUse && [...this.receivers].every((receiver) => this.busy.has(receiver)));
  }

  private end(reason: string): void {
    if (this.endReason !== undefined) return;
    this.endReason = reason;
    this.source.stop();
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
