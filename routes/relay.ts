import { readEvents } from '../src/cluster/peer-events.ts';
import { RpcError } from '../src/data/errors.ts';
import { messageOf } from '../src/runtime/log.ts';
import { pause } from '../src/runtime/timer.ts';
import { MOVED } from '../src/streams/channels.ts';
import { type EventTransport, listen, type OpenedStream } from '../src/streams/core/listener.ts';
import type { EventFormat } from '../src/streams/core/notice.ts';
import { Forwarded } from './forward.ts';

/** A stream that is open, here or at another member. */
export type Feed = OpenedStream | Forwarded;

export interface Delivery {
  readonly encoding: EventFormat;
  readonly transport: EventTransport;
  readonly maxBacklog: number;
  /** Opens the stream again, wherever its device is by now. */
  reopen(lastEventId: string): Promise<Feed>;
}

const RETRY_MILLIS = 250;
const RESUME_MILLIS = 20;
const PASSING: readonly (string | undefined)[] = [undefined, MOVED, 'the gateway is stopping'];

export function positionOf(feed: Feed): string {
  return feed instanceof Forwarded
    ? String(feed.response.headers['ofgate-position'])
    : feed.channel.idAt(feed.position);
}

/**
 * Delivers a stream to a client until the returned function is called, following its device from member to member.
 * The next owner does not know the last event's id, and so tells of the gap by itself.
 */
export function deliver(first: Feed, delivery: Delivery): () => void {
  const { encoding, transport, maxBacklog } = delivery;
  const stopped = new AbortController();
  const { signal } = stopped;
  let stop = (): void => {};
  let last = 'moved';

  const fromHere = (opening: OpenedStream): Promise<string | undefined> =>
    new Promise((resolve) => {
      last = 'moved';
      const end = (reason: string): void => (reason === MOVED ? resolve(reason) : transport.end(reason));
      stop = listen(opening, encoding, Object.assign(Object.create(transport), { end }), maxBacklog);
    });
  const fromOwner = (feed: Forwarded): Promise<string | undefined> => {
    const { body } = feed.response;
    last = positionOf(feed);
    stop = () => void body.destroy();
    return readEvents(body, (id, text) => {
      last = id;
      if (transport.backlog <= maxBacklog) transport.send(transport.frame(id, text));
      else if (!body.destroyed) {
        body.destroy();
        transport.drop(`it has not read the last ${transport.backlog} bytes`);
      }
    });
  };
  const next = async (): Promise<Feed | string | undefined> => {
    try {
      const feed = await delivery.reopen(last);
      if (!(feed instanceof Forwarded) || feed.response.statusCode === 200) return feed;
      await feed.response.body.dump();
      return feed.response.statusCode >= 500 ? undefined : `its owner answers ${feed.response.statusCode}`;
    } catch (error) {
      return error instanceof RpcError &&
        error.details[0].type !== 'transport' &&
        error.tag !== 'resource-denied-transport'
        ? messageOf(error)
        : undefined;
    }
  };
  const run = async (): Promise<void> => {
    for (let feed: Feed | string | undefined = first; ; feed = await next()) {
      if (signal.aborted)
        return feed instanceof Forwarded ? void feed.response.body.on('error', () => {}).destroy() : undefined;
      const reason =
        typeof feed !== 'object' ? feed : await (feed instanceof Forwarded ? fromOwner(feed) : fromHere(feed));
      if (signal.aborted) return;
      if (!PASSING.includes(reason)) return transport.end(reason ?? '');
      await pause(feed ? RESUME_MILLIS : RETRY_MILLIS, signal);
    }
  };
  void run();
  return () => {
    stopped.abort();
    stop();
  };
}
