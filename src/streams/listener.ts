import { messageOf } from '../runtime/log.ts';
import { startTimer } from '../runtime/timer.ts';
import type { Channel, Memo, Receiver, StreamEvent } from './channel.ts';
import { type Encoding, render } from './notice.ts';
import type { ListenOptions } from './options.ts';

/** The way to one client. */
export interface Transport {
  /** Transports of one kind frame an event alike, so it is framed once for all of them. */
  readonly kind: string;
  frame(id: string, text: string): Buffer;
  send(frame: Buffer): void;
  /** The bytes that the client has not taken yet. */
  readonly backlog: number;
  /** Ends in good order, after what was sent. */
  end(reason: string): void;
  /** Hangs up at once. */
  drop(reason: string): void;
}

/** A stream that was found, and a place in it. */
export interface Opening {
  readonly channel: Channel;
  readonly position: number;
  /** Why the listener has missed something before `position`. */
  readonly gap: string | undefined;
  readonly options: ListenOptions;
  /** The device itself ends the stream at the stop-time. */
  readonly endsItself: boolean;
}

/** How long a device gets to end a stream whose stop-time has passed. */
const STOP_GRACE_MILLIS = 30_000;

/** Delivers a stream to a client until the returned function is called. It never waits for the client. */
export function listen(opening: Opening, encoding: Encoding, transport: Transport, maxBacklog: number): () => void {
  const { channel, position, gap, options, endsItself } = opening;
  const { detail, filter, stopTime } = options;
  const stop = stopTime === undefined ? Number.POSITIVE_INFINITY : Date.parse(stopTime);
  const shape = `${detail.grain} ${detail.withData}`;
  const [frameKey, filterKey] = [`${transport.kind} ${encoding} ${shape}`, `filter ${shape} ${filter?.text}`];
  let isOver = false;
  let timer: NodeJS.Timeout | undefined;
  let detach: (() => void) | undefined;
  const finish = (): void => {
    isOver = true;
    clearTimeout(timer);
    detach?.();
  };
  const end = (reason: string): void => {
    if (!isOver) transport.end(reason);
    finish();
  };
  const isWanted = ({ notice }: StreamEvent, memo: Memo): boolean => {
    if (notice.isControl) return true;
    if (stopTime !== undefined && Date.parse(notice.time) > stop) return false;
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
      } else
        transport.send(
          remembered(memo, frameKey, () => transport.frame(event.id, render(event.notice, encoding, detail))),
        );
    },
  };
  detach = channel.attach(receiver, position, gap);
  if (isOver) detach();
  else if (stopTime !== undefined) {
    const expire = (): void => {
      const left = stop - Date.now();
      if (left > 0) timer = startTimer(left, expire);
      else timer = startTimer(endsItself ? STOP_GRACE_MILLIS : 0, () => end('the stop-time has come'));
    };
    expire();
  }
  return finish;
}

function remembered<T>(memo: Memo, key: string, make: () => T): T {
  let value = memo.get(key) as T | undefined;
  if (value === undefined) {
    value = make();
    memo.set(key, value);
  }
  return value;
}
