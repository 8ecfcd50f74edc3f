import { type Interruptible, runAtOnce } from '../../runtime/interruptible.ts';
import { messageOf } from '../../runtime/log.ts';
import { startTimer } from '../../runtime/timer.ts';
import { backpressure } from './backpressure.ts';
import type { Channel, DeliveryCache, Receiver, StreamEvent } from './channel.ts';
import type { EventFilter } from './filter.ts';
import { type EventFormat, type Notice, type RenderOptions, render, renderingNotice } from './notice.ts';
import type { ListenOptions } from './options.ts';

/** The connection to one listener: Server-Sent Events or a WebSocket. */
export interface EventTransport {
  /** Transports of one kind frame an event alike, so it is framed once for all of them. */
  readonly kind: string;
  frame(id: string, text: string): Buffer;
  /** `sent` is called once the frame has left the gateway. */
  send(frame: Buffer, sent?: () => void): void;
  /** The bytes that the client has not taken yet. */
  readonly backlog: number;
  /** Closes the connection cleanly, after everything that was sent. */
  end(reason: string): void;
  /** Hangs up at once. */
  drop(reason: string): void;
}

/** A stream that is ready, and the position from which a listener is to get its events. */
export interface OpenedStream {
  readonly channel: Channel;
  readonly position: number;
  /** Why the listener has missed events before `position`, if it has. */
  readonly gap: string | undefined;
  readonly options: ListenOptions;
  /**
   * The listener has its own subscription at the device, which runs at the listener's speed and ends at the stop-time.
   */
  readonly isReplay: boolean;
  /** Whether the listener wants an event and may have it, by the labels that its node has when it is delivered. */
  readonly admits?: ((notice: Notice) => boolean) | undefined;
  /** Whether the listener still has the rights with which the stream was opened. */
  readonly isAllowed?: (() => boolean) | undefined;
  /** Keeps the stream's name from expiring, until the function that it returns is called. */
  readonly retain?: (() => () => void) | undefined;
}

/** After the stop-time, how long a device has to end its replay, counted from the last event that it sent. */
const STOP_GRACE_MILLIS = 30_000;

/** The reason for a stream's end at its stop-time. Clients look for "stop-time" in it. */
export const STOPPED = 'the stop-time has come';

/** Whether a stream is past its stop-time, and has nothing left for this listener. */
export function isSpent({ channel, position, gap, options, isReplay }: OpenedStream): boolean {
  const { stopTime, filter, rendering } = options;
  if (stopTime === undefined || gap !== undefined) return false;
  const stop = Date.parse(stopTime);
  if (isReplay ? !channel.hasEnded : stop > Date.now()) return false;
  const isLeft = ({ notice }: StreamEvent): boolean =>
    notice.isControl ||
    (!(Date.parse(notice.time) > stop) && (!filter || runAtOnce(filtered(notice, filter.matches, rendering))));
  try {
    return channel.eventsAfter(position)?.some(isLeft) === false;
  } catch {
    // The filter has failed, which `listen` tells the listener.
    return false;
  }
}

function* filtered(notice: Notice, matches: EventFilter, rendering: RenderOptions): Interruptible<boolean> {
  return yield* matches(yield* renderingNotice(notice, 'xml', rendering));
}

/** Lets go of a stream that nobody will listen to, which frees the session of a replay. */
export function abandon({ channel }: OpenedStream): void {
  channel.attach({ take() {}, end() {} }, channel.position)();
}

/** Delivers a stream to a client until the returned function is called. Only a replay waits for the client. */
export function listen(
  opened: OpenedStream,
  format: EventFormat,
  transport: EventTransport,
  maxBacklog: number,
): () => void {
  const { channel, position, gap, options, isReplay } = opened;
  const { rendering, filter, stopTime } = options;
  const stop = stopTime === undefined ? Number.POSITIVE_INFINITY : Date.parse(stopTime);
  const shape = `${rendering.grain} ${rendering.withData} ${rendering.masksSecrets}`;
  const [frameKey, filterKey] = [`${transport.kind} ${format} ${shape}`, `filter ${shape} ${filter?.text}`];
  const textKey = `text ${format} ${shape}`;
  let isOver = false;
  let timer: NodeJS.Timeout | undefined;
  let detach: (() => void) | undefined;
  let grace: NodeJS.Timeout | undefined;
  const pace = isReplay ? backpressure(maxBacklog, (isBusy) => channel.setBusy(receiver, isBusy)) : undefined;
  const release = opened.retain?.();
  const finish = (): void => {
    if (!isOver) release?.();
    isOver = true;
    pace?.stop();
    clearTimeout(grace);
    clearTimeout(timer);
    detach?.();
  };
  const end = (reason: string): void => {
    if (!isOver) transport.end(reason);
    finish();
  };
  const isWanted = ({ notice }: StreamEvent, cache: DeliveryCache): boolean => {
    if (opened.admits?.(notice) === false) return false;
    if (notice.isControl) return true;
    if (stopTime !== undefined && Date.parse(notice.time) > stop) return false;
    grace?.refresh();
    return !filter || cached(cache, filterKey, () => runAtOnce(filtered(notice, filter.matches, rendering)));
  };
  const receiver: Receiver = {
    end,
    *preparing(notice, cache) {
      try {
        if (filter && !cache.has(filterKey)) cache.set(filterKey, yield* filtered(notice, filter.matches, rendering));
      } catch (error) {
        return end(`the filter failed: ${messageOf(error)}`);
      }
      if (!cache.has(textKey)) cache.set(textKey, yield* renderingNotice(notice, format, rendering));
    },
    take(event, cache) {
      if (opened.isAllowed?.() === false) return end('the node is no longer within your grants');
      try {
        if (isOver || !isWanted(event, cache)) return;
      } catch (error) {
        end(`the filter failed: ${messageOf(error)}`);
        return;
      }
      if (transport.backlog > maxBacklog) {
        transport.drop(`it has not read the last ${transport.backlog} bytes`);
        finish();
        return;
      }
      const text = cached(cache, textKey, () => render(event.notice, format, rendering));
      const frame = cached(cache, frameKey, () => transport.frame(event.id, text));
      transport.send(frame, pace?.count(frame.length));
    },
  };
  detach = channel.attach(receiver, position, gap);
  if (isOver) detach();
  else if (stopTime !== undefined) {
    const expire = (): void => {
      const left = stop - Date.now();
      if (left > 0) timer = startTimer(left, expire);
      // A replay has its own channel, which is completed so that a listener who comes back finds it spent.
      else if (isReplay) grace = startTimer(STOP_GRACE_MILLIS, () => channel.complete(STOPPED));
      else grace = startTimer(0, () => end(STOPPED));
    };
    expire();
  }
  return finish;
}

function cached<T>(cache: DeliveryCache, key: string, make: () => T): T {
  let value = cache.get(key) as T | undefined;
  if (value === undefined) {
    value = make();
    cache.set(key, value);
  }
  return value;
}
