import { messageOf } from '../../runtime/log.ts';
import { startTimer } from '../../runtime/timer.ts';
import { backpressure } from './backpressure.ts';
import type { Channel, DeliveryCache, Receiver, StreamEvent } from './channel.ts';
import { type EventFormat, render } from './notice.ts';
import type { ListenOptions } from './options.ts';

/** The way to one client. */
export interface EventTransport {
  /** Transports of one kind frame an event alike, so it is framed once for all of them. */
  readonly kind: string;
  frame(id: string, text: string): Buffer;
  /** `sent` is called once the frame has left the gateway. */
  send(frame: Buffer, sent?: () => void): void;
  /** The bytes that the client has not taken yet. */
  readonly backlog: number;
  /** Ends in good order, after what was sent. */
  end(reason: string): void;
  /** Hangs up at once. */
  drop(reason: string): void;
}

/** A stream that was found, and a place in it. */
export interface OpenedStream {
  readonly channel: Channel;
  readonly position: number;
  /** Why the listener has missed something before `position`. */
  readonly gap: string | undefined;
  readonly options: ListenOptions;
  /** The listener has a subscription of its own, which goes at its speed and which the device ends at the stop-time. */
  readonly isReplay: boolean;
  /** Keeps the stream's name from expiring, until the function that it returns is called. */
  readonly retain?: (() => () => void) | undefined;
}

/** How long a device gets to end a stream whose stop-time has passed, from the last event that it replayed. */
const STOP_GRACE_MILLIS = 30_000;

/** Delivers a stream to a client until the returned function is called. Only a replay waits for the client. */
export function listen(
  opening: OpenedStream,
  encoding: EventFormat,
  transport: EventTransport,
  maxBacklog: number,
): () => void {
  const { channel, position, gap, options, isReplay } = opening;
  const { detail, filter, stopTime } = options;
  const stop = stopTime === undefined ? Number.POSITIVE_INFINITY : Date.parse(stopTime);
  const shape = `${detail.grain} ${detail.withData} ${detail.masksSecrets}`;
  const [frameKey, filterKey] = [`${transport.kind} ${encoding} ${shape}`, `filter ${shape} ${filter?.text}`];
  let isOver = false;
  let timer: NodeJS.Timeout | undefined;
  let detach: (() => void) | undefined;
  let grace: NodeJS.Timeout | undefined;
  const pace = isReplay ? backpressure(maxBacklog, (isBusy) => channel.setBusy(receiver, isBusy)) : undefined;
  const release = opening.retain?.();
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
  const isWanted = ({ notice }: StreamEvent, memo: DeliveryCache): boolean => {
    if (notice.isControl) return true;
    if (stopTime !== undefined && Date.parse(notice.time) > stop) return false;
    grace?.refresh();
    return !filter || remembered(memo, filterKey, () => filter.matches(render(notice, 'xml', detail)));
  };
  const receiver: Receiver = {
    end,
    take(event, memo) {
      try {
        if (isOver || !isWanted(event, memo)) return;
      } catch (error) {
        end(`the filter failed: ${messageOf(error)}`);
        return;
      }
      if (transport.backlog > maxBacklog) {
        transport.drop(`it has not read the last ${transport.backlog} bytes`);
        finish();
        return;
      }
      const frame = remembered(memo, frameKey, () => transport.frame(event.id, render(event.notice, encoding, detail)));
      transport.send(frame, pace?.count(frame.length));
    },
  };
  detach = channel.attach(receiver, position, gap);
  if (isOver) detach();
  else if (stopTime !== undefined) {
    const expire = (): void => {
      const left = stop - Date.now();
      if (left > 0) timer = startTimer(left, expire);
      else grace = startTimer(isReplay ? STOP_GRACE_MILLIS : 0, () => end('the stop-time has come'));
    };
    expire();
  }
  return finish;
}

function remembered<T>(memo: DeliveryCache, key: string, make: () => T): T {
  let value = memo.get(key) as T | undefined;
  if (value === undefined) {
    value = make();
    memo.set(key, value);
  }
  return value;
}
