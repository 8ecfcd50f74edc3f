import { RpcError } from '../data/errors.ts';
import { messageOf } from '../runtime/log.ts';
import { pause } from '../runtime/timer.ts';
import { MOVED } from '../streams/channels.ts';
import { type EventTransport, listen, type OpenedStream, STOPPED } from '../streams/core/listener.ts';
import type { EventFormat } from '../streams/core/notice.ts';
import { Forwarded } from './forwarder.ts';
import { readEvents } from './peer-events.ts';
import { POSITION_HEADER } from './peer-protocol.ts';

/** A stream that is open, here or at another member. */
export type StreamSource = OpenedStream | Forwarded;

export interface RelayOptions {
  readonly encoding: EventFormat;
  readonly transport: EventTransport;
  readonly maxBacklog: number;
  /** Opens the stream again, wherever its device is by now. */
  reopen(lastEventId: string): Promise<StreamSource>;
}

const RETRY_MILLIS = 250;
const RESUME_MILLIS = 20;
/** The reasons for a stream's end after which another member carries on. Undefined is a broken connection. */
const RESUMABLE: readonly (string | undefined)[] = [undefined, MOVED, 'the gateway is stopping'];

/** The id to resume from before any event. No channel knows the id `gap`, so a gap that has not been told is told then. */
export function positionOf(feed: StreamSource): string {
  if (feed instanceof Forwarded) return String(feed.response.headers[POSITION_HEADER]);
  return feed.gap === undefined ? feed.channel.idAt(feed.position) : 'gap';
}

/**
 * Delivers a stream to a client until the returned function is called, following its device from member to member.
 * The next owner does not know the id of the last event, so it starts with a gap notice.
 */
export function relay(first: StreamSource, options: RelayOptions): () => void {
  const { encoding, transport, maxBacklog } = options;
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
    const { body, statusCode } = feed.response;
    if (statusCode === 204) return Promise.resolve(STOPPED);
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
  const next = async (): Promise<StreamSource | string | undefined> => {
    try {
      const feed = await options.reopen(last);
      if (!(feed instanceof Forwarded) || feed.response.statusCode < 300) return feed;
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
    for (let feed: StreamSource | string | undefined = first; ; feed = await next()) {
      if (signal.aborted)
        return feed instanceof Forwarded ? void feed.response.body.on('error', () => {}).destroy() : undefined;
      const reason =
        typeof feed !== 'object' ? feed : await (feed instanceof Forwarded ? fromOwner(feed) : fromHere(feed));
      if (signal.aborted) return;
      if (!RESUMABLE.includes(reason)) return transport.end(reason ?? '');
      await pause(feed ? RESUME_MILLIS : RETRY_MILLIS, signal);
    }
  };
  void run();
  return () => {
    stopped.abort();
    stop();
  };
}
