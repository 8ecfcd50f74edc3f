import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { POSITION_HEADER } from '../src/cluster/peer-protocol.ts';
import type { EventTransport } from '../src/streams/core/listener.ts';

/** How long a client gets to read the rest of a stream that has ended. The WebSocket library has the same limit. */
const LAST_READ_MILLIS = 30_000;

/** What is to be written to each response at the end of this turn of the event loop. */
const unsent = new Map<ServerResponse, Buffer[]>();

/** One write for each listener, however many events came at once. Listeners that get the same events share the bytes. */
function flush(): void {
  let [frames, joined]: [Buffer[], Buffer] = [[], Buffer.alloc(0)];
  for (const [response, own] of unsent) {
    if (own.length !== frames.length || own.some((frame, index) => frame !== frames[index]))
      [frames, joined] = [own, Buffer.concat(own)];
    response.write(joined);
  }
  unsent.clear();
}

function queue(response: ServerResponse, frame: Buffer): void {
  if (unsent.size === 0) process.nextTick(flush);
  if (!unsent.get(response)?.push(frame)) unsent.set(response, [frame]);
}

export function sseHeaders(position: string): OutgoingHttpHeaders {
  return {
    'content-type': 'text/event-stream',
    'cache-control': 'no-cache',
    // Without this, nginx holds events back until its buffer is full.
    'x-accel-buffering': 'no',
    [POSITION_HEADER]: position,
  };
}

/** Starts a stream of Server-Sent Events on a response. `position` is the id to resume from before any event. */
export function sseTransport(
  response: ServerResponse,
  position: string,
  heartbeatMillis: number,
  dropped: (reason: string) => void,
): EventTransport {
  response.writeHead(200, sseHeaders(position));
  // A block with an id and no data is no event, but an EventSource resumes from that id.
  response.write(`: listening\nid: ${position}\n\n`);
  const heartbeat =
    heartbeatMillis > 0
      ? setInterval(() => response.writableEnded || response.write(': ping\n\n'), heartbeatMillis)
      : undefined;
  response.once('close', () => clearInterval(heartbeat));
  return {
    kind: 'sse',
    frame: (id, text) => Buffer.from(`id: ${id}\ndata: ${text}\n\n`),
    send(frame, sent) {
      if (!sent) return queue(response, frame);
      flush();
      response.write(frame, sent);
    },
    get backlog() {
      return response.writableLength;
    },
    end(reason) {
      flush();
      response.end(`: ended: ${reason.replace(/\s+/g, ' ')}\n\n`);
      const timer = setTimeout(() => response.destroy(), LAST_READ_MILLIS).unref();
      response.once('close', () => clearTimeout(timer));
    },
    drop(reason) {
      dropped(reason);
      unsent.delete(response);
      response.destroy();
    },
  };
}
