import { request, urlOf } from './api.ts';

export interface OpenStream {
  /** Gives the reason. */
  readonly ended: Promise<string>;
}

type Receive = (text: string) => void;

const LOST = 'the connection to the gateway was lost';

let hasSocketOpened = false;

/**
 * By WebSocket, because a browser has only six HTTP/1.1 connections to the gateway for all its tabs, and Server-Sent
 * Events would hold them. Those serve behind a proxy that passes no upgrade.
 */
export async function openStream(name: string, receive: Receive, signal: AbortSignal): Promise<OpenStream> {
  const path = `rests/streams/json/${name}`;
  const socket = await openSocket(path, receive, signal);
  if (socket) return socket;
  if (!hasSocketOpened) return openEvents(path, receive, signal);
  // A script is not told why an upgrade was refused, but a plain request is.
  await (await request(path, { signal })).body?.cancel();
  throw new Error(LOST);
}

function openSocket(path: string, receive: Receive, signal: AbortSignal): Promise<OpenStream | undefined> {
  signal.throwIfAborted();
  const socket = new WebSocket(urlOf(path).href.replace(/^http/, 'ws'));
  signal.addEventListener('abort', () => socket.close());
  socket.addEventListener('message', ({ data }) => receive(data), { signal });
  const ended = new Promise<string>((end) => socket.addEventListener('close', ({ reason }) => end(reason || LOST)));
  return new Promise((resolve) => {
    socket.addEventListener('open', () => {
      hasSocketOpened = true;
      resolve({ ended });
    });
    void ended.then(() => resolve(undefined));
  });
}

/** A tab that is out of sight leaves its connections to the others. */
async function openEvents(path: string, receive: Receive, signal: AbortSignal): Promise<OpenStream> {
  const visibilityChange = (): Promise<unknown> =>
    new Promise((resolve) => document.addEventListener('visibilitychange', resolve, { once: true, signal }));
  if (document.hidden) await visibilityChange();
  const hidden = visibilityChange().then(() => 'this tab was out of sight');
  const { body } = await request(path, { headers: { accept: 'text/event-stream' }, signal });
  return { ended: Promise.race([hidden, readEvents(body, receive).catch(() => LOST)]) };
}

/** Each of the gateway's events is one line. */
async function readEvents(body: Response['body'], receive: Receive): Promise<string> {
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = '';
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    const lines = chunk.value.split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? '';
    for (const line of lines) {
      if (line.startsWith('data: ')) receive(line.slice('data: '.length));
      else if (line.startsWith(': ended: ')) return line.slice(': ended: '.length);
    }
  }
  return LOST;
}
