import type { FollowOptions } from './event-stream.ts';
import type { Notifications as Own } from './generated/gateway.ts';
import type { HttpTransport } from './transport.ts';

/** One of the notifications that `Bodies` lists. Testing `name` narrows the type of `body`. */
export type Notification<Bodies> = {
  [Name in keyof Bodies]: {
    readonly name: Name;
    readonly time: string;
    readonly body: Bodies[Name];
    /** On a stream of several nodes, the one that the event is from. */
    readonly node?: string;
  };
}[keyof Bodies];

/** A stream of notifications. A `Gap` among them marks where some may be missing. */
export type Events<Bodies> = Required<AsyncIterator<Notification<Bodies> | Gap, undefined>> &
  AsyncIterable<Notification<Bodies> | Gap>;

export type Gap = Notification<Pick<Own, 'ofgate:gap'>>;

export type Changes = Events<Pick<Own, 'sal-remote:data-changed-notification'>>;

/** Resolves once the stream is open, so that the events of whatever the caller does next are in it. */
export async function openEvents<Bodies>(
  transport: HttpTransport,
  stream: string,
  options: FollowOptions,
): Promise<Events<Bodies>> {
  const closing = new AbortController();
  let opened = (): void => {};
  const opening = new Promise<void>((resolve) => {
    opened = resolve;
  });
  const texts = transport.follow(`streams/json/${stream}`, {
    ...options,
    signal: AbortSignal.any([closing.signal, ...(options.signal ? [options.signal] : [])]),
    onStatus(failure) {
      if (!failure) opened();
      options.onStatus?.(failure);
    },
  });
  let first: Promise<IteratorResult<string>> | undefined = texts.next();
  await Promise.race([opening, first]);
  // A generator would not do: it cannot be closed before its first `next`, or while it waits for an event.
  const events: Events<Bodies> = {
    [Symbol.asyncIterator]: () => events,
    async next() {
      const coming = first ?? texts.next();
      first = undefined;
      const { done, value } = await coming;
      return done || closing.signal.aborted
        ? { done: true, value: undefined }
        : { done: false, value: parseEvent<Bodies>(value) };
    },
    async return() {
      closing.abort();
      await texts.return(undefined);
      return { done: true, value: undefined };
    },
    async throw(error: unknown) {
      await events.return();
      throw error;
    },
  };
  return events;
}

function parseEvent<Bodies>(text: string): Notification<Bodies> {
  const envelope = JSON.parse(text) as Record<'ietf-restconf:notification', Record<string, unknown>>;
  const { 'event-time': time, 'ofgate:node': node, ...content } = envelope['ietf-restconf:notification'];
  const [name, body] = Object.entries(content)[0] ?? ['', {}];
  return { name, time, body, ...(node !== undefined && { node }) } as Notification<Bodies>;
}
