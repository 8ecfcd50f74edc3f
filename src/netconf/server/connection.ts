import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { childElement, parseXml } from '../../data/xml/element.ts';
import { SerialQueue } from '../../runtime/queue.ts';
import { BASE_1_0, BASE_1_1, formatHello, parseHello } from '../hello.ts';
import { FrameDecoder, frame } from '../transport/framing.ts';
import { answer } from './envelope.ts';
import { perform } from './operations.ts';
import type { NetconfServer, SessionPeer } from './server.ts';

const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;

export interface SessionLimits {
  readonly maxRequestBytes?: number;
  /** A delay before each RPC is answered, for simulating a slow device. */
  readonly latencyMillis?: number | undefined;
  /** Called once the client's hello has come. */
  readonly onHello?: () => void;
  /** Takes the place of the standard operations, for simulating a device that departs from them. */
  readonly perform?: typeof perform | undefined;
}

/** Runs one client's session on `stream`, until either end closes it. */
export function serveSession(
  server: NetconfServer,
  stream: Duplex,
  peer: SessionPeer,
  limits: SessionLimits = {},
): void {
  const { maxRequestBytes = MAX_MESSAGE_BYTES, latencyMillis, onHello } = limits;
  const requests = new SerialQueue();
  let waitingBytes = 0;
  const send = (xml: string): void => {
    if (stream.writableLength > MAX_MESSAGE_BYTES) stream.destroy();
    else if (stream.writable) stream.write(frame(xml, frames.chunked));
  };
  const session = server.admit(peer, { hangUp: () => stream.end(), send });
  let parts: Buffer[] = [];
  let size = 0;
  let greeted = false;
  const release = (): void => void requests.run(() => server.queue.run(async () => server.release(session, 'dropped')));
  const frames: FrameDecoder = new FrameDecoder({
    data(bytes) {
      size += bytes.length;
      if (size > maxRequestBytes) throw new Error('the message is too large');
      parts.push(bytes);
    },
    end() {
      const message = Buffer.concat(parts).toString();
      [parts, size] = [[], 0];
      if (greeted) {
        waitingBytes += message.length;
        if (waitingBytes > maxRequestBytes) stream.pause();
        void requests.run(() => respond(message));
        return;
      }
      frames.chunked = speaksChunked(message, server.capabilities);
      greeted = true;
      onHello?.();
    },
  });
  const respond = async (message: string): Promise<void> => {
    waitingBytes -= message.length;
    if (waitingBytes <= maxRequestBytes && stream.isPaused()) stream.resume();
    if (latencyMillis) await sleep(latencyMillis);
    if (!server.sessions.has(session.id)) return;
    send(await answer(message, frames.chunked, (request) => (limits.perform ?? perform)(server, request, session)));
    session.afterReply?.();
    session.afterReply = undefined;
    if (!server.sessions.has(session.id)) stream.end();
  };
  stream.on('data', (bytes: Buffer) => {
    try {
      if (stream.writable) frames.write(bytes);
    } catch {
      // RFC 6242 §4.2 and RFC 6241 §8.1: bad framing or a bad hello ends the session, with no reply.
      release();
      stream.end();
    }
  });
  stream.on('error', release).on('close', release);
  stream.on('end', () => void requests.run(async () => stream.end()));
  stream.write(frame(formatHello({ capabilities: server.capabilities, sessionId: session.id }), false));
}

function speaksChunked(hello: string, offered: readonly string[]): boolean {
  const element = parseXml(hello.trimStart());
  const { capabilities } = parseHello(element);
  if (childElement(element, 'session-id')) throw new Error("a client's hello has no session-id");
  const shared = [BASE_1_1, BASE_1_0].find((base) => offered.includes(base) && capabilities.includes(base));
  if (!shared) throw new Error('the client speaks no NETCONF version of ours');
  return shared === BASE_1_1;
}
