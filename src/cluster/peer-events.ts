import type { Readable } from 'node:stream';
import { createParser } from 'eventsource-parser';

const ENDED = /^ended: (.*)/s;

/** Reads another member's Server-Sent Events. Gives the reason why the stream ended, or undefined if the connection broke. */
export async function readEvents(
  body: Readable,
  take: (id: string, data: string) => void,
): Promise<string | undefined> {
  let reason: string | undefined;
  const parser = createParser({
    onEvent: ({ id = '', data }) => take(id, data),
    onComment(comment) {
      reason = ENDED.exec(comment.trim())?.[1] ?? reason;
    },
  });
  const decoder = new TextDecoder();
  await new Promise((resolve) => {
    body.on('data', (bytes: Buffer) => parser.feed(decoder.decode(bytes, { stream: true })));
    body.on('error', resolve).on('close', resolve);
  });
  return reason;
}
