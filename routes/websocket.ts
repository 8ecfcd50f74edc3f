import { IncomingMessage } from 'node:http';
import websocket, { type WebSocket } from '@fastify/websocket';
import type { FastifyInstance } from 'fastify';
import type { EventTransport } from '../src/streams/core/listener.ts';

/** The value 0 turns a setting off. */
export interface SocketSettings {
  readonly heartbeatMillis: number;
  readonly idleMillis: number;
  /** The length is in UTF-16 code units. */
  readonly fragmentLength: number;
}

const MAX_CLIENT_MESSAGE_BYTES = 4096;
const GOING_AWAY = 1001;
const MAX_REASON_LENGTH = 120;

/**
 * Once anything listens for upgrades, Node treats every request that offers one as such, and loses its body. Java's
 * client and `curl --http2` offer h2c with each request, so only an offer of a WebSocket may count.
 */
export class HttpRequest extends IncomingMessage {
  declare private offersUpgrade: boolean;

  get upgrade(): boolean {
    return (
      this.offersUpgrade &&
      (this.method === 'CONNECT' || (this.method === 'GET' && /^websocket$/i.test(this.headers.upgrade ?? '')))
    );
  }

  set upgrade(offers: boolean) {
    this.offersUpgrade = offers;
  }
}

/** Call this before `requireLogin`, so that the plugin also closes the socket of an upgrade that is refused. */
export async function acceptWebSockets(app: FastifyInstance): Promise<void> {
  await app.register(websocket, { options: { maxPayload: MAX_CLIENT_MESSAGE_BYTES } });
}

export function socketTransport(
  socket: WebSocket,
  settings: SocketSettings,
  dropped: (reason: string) => void,
): EventTransport {
  const { heartbeatMillis, idleMillis, fragmentLength } = settings;
  const end = (reason: string): void =>
    socket.close(GOING_AWAY, reason.replace(/[^ -~]/g, '?').slice(0, MAX_REASON_LENGTH));
  const heartbeat = heartbeatMillis > 0 ? setInterval(() => socket.ping(), heartbeatMillis) : undefined;
  const idle = idleMillis > 0 ? setTimeout(() => end('idle-timeout'), idleMillis) : undefined;
  const stir = (): void => void idle?.refresh();
  socket.on('pong', stir).on('ping', stir).on('message', stir);
  socket.once('close', () => {
    clearInterval(heartbeat);
    clearTimeout(idle);
  });
  return {
    kind: 'websocket',
    frame: (_id, text) => Buffer.from(text),
    send(frame, sent) {
      stir();
      if (fragmentLength === 0 || frame.length <= fragmentLength) socket.send(frame, { binary: false }, sent);
      else
        for (const [part, fin] of fragmentsOf(frame, fragmentLength))
          socket.send(part, { binary: false, fin }, fin ? sent : undefined);
    },
    get backlog() {
      return socket.bufferedAmount;
    },
    end,
    drop(reason) {
      dropped(reason);
      socket.terminate();
    },
  };
}

/** Cuts UTF-8 between characters. A character beyond the Basic Multilingual Plane has four bytes, and counts twice. */
function* fragmentsOf(text: Buffer, length: number): Generator<[part: Buffer, isLast: boolean]> {
  let [start, units] = [0, 0];
  for (const [at, byte] of text.entries()) {
    const weight = byte >> 6 === 2 ? 0 : byte >= 0xf0 ? 2 : 1;
    if (units > 0 && weight > 0 && units + weight > length) {
      yield [text.subarray(start, at), false];
      [start, units] = [at, 0];
    }
    units += weight;
  }
  yield [text.subarray(start), true];
}
