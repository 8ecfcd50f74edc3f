import { EventSourceParserStream } from 'eventsource-parser/stream';
import { errorFrom, RestconfError } from './errors.ts';
import type { Fetch } from './trust.ts';

export interface FollowOptions {
  /** Ends the iteration, without an error. */
  readonly signal?: AbortSignal | undefined;
  /** Called with undefined each time that the stream opens, and with the reason each time that it is lost. */
  readonly onStatus?: ((failure: Error | undefined) => void) | undefined;
  /** A connection with not even a heartbeat for this long is taken for dead. */
  readonly silenceMillis?: number | undefined;
}

const RETRY_MILLIS = { first: 100, most: 5000 };
const DEFAULT_SILENCE_MILLIS = 60_000;

/**
 * The data of each Server-Sent Event at a URL. An interrupted stream is resumed with `Last-Event-ID`. Throws if the
 * gateway cannot be reached at first, or refuses for a reason that will not pass by itself.
 */
export async function* followEvents(
  url: string,
  headers: Readonly<Record<string, string>>,
  options: FollowOptions = {},
  send: Fetch = fetch,
): AsyncGenerator<string> {
  const { signal, onStatus, silenceMillis = DEFAULT_SILENCE_MILLIS } = options;
  let lastId: string | undefined;
  let hasAnswered = false;
  for (let wait = RETRY_MILLIS.first; !signal?.aborted; wait = Math.min(wait * 2, RETRY_MILLIS.most)) {
    const connection = new AbortController();
    let silence: ReturnType<typeof setTimeout> | undefined;
    const awaitSign = (): void => {
      clearTimeout(silence);
      silence = setTimeout(() => connection.abort(new Error('the gateway has gone silent')), silenceMillis);
    };
    try {
      awaitSign();
      const response = await send(url, {
        headers: { ...headers, accept: 'text/event-stream', ...(lastId && { 'last-event-id': lastId }) },
        signal: signal ? AbortSignal.any([signal, connection.signal]) : connection.signal,
      });
      hasAnswered = true;
      if (response.status === 204) return;
      if (!response.ok || !response.body) throw await errorFrom(response);
      lastId = response.headers.get(POSITION_HEADER) ?? lastId;
      wait = RETRY_MILLIS.first;
      onStatus?.(undefined);
      let isComplete = false;
      const onComment = (comment: string): void => {
        isComplete ||= comment.includes('stop-time');
        awaitSign();
      };
      for await (const { id, data } of response.body
        .pipeThrough(new TextDecoderStream())
        .pipeThrough(new EventSourceParserStream({ onComment }))) {
        lastId = id ?? lastId;
        // The time that the caller spends on an event does not count as the gateway's silence.
        clearTimeout(silence);
        yield data;
        awaitSign();
      }
      if (isComplete) return;
      onStatus?.(new Error('the gateway ended the stream'));
    } catch (error) {
      if (signal?.aborted) return;
      if (!hasAnswered || (error instanceof RestconfError && ![502, 503, 504].includes(error.status))) throw error;
      onStatus?.(error as Error);
    } finally {
      clearTimeout(silence);
      connection.abort();
    }
    await new Promise((resolve) => setTimeout(resolve, wait));
  }
}

/** The response header with the id to resume from, for a stream that breaks before its first event. */
const POSITION_HEADER = 'ofgate-position';
