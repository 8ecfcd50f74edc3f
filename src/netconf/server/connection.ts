import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { PendingRequest } from '../../data/caller.ts';
import type { RpcError } from '../../data/errors.ts';
import { childElement, parseXml } from '../../data/xml/element.ts';
import { checkElementCount } from '../../data/xml/element-count.ts';
import { SerialQueue } from '../../runtime/queue.ts';
import { startDeadline } from '../../runtime/timer.ts';
import { BASE_1_0, BASE_1_1, formatHello, parseHello } from '../hello.ts';
import { FrameDecoder, frame } from '../transport/framing.ts';
import { answer, refuse } from './envelope.ts';
import { perform } from './operations.ts';
import type { NetconfServer, SessionPeer } from './server.ts';

const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;
/** Enough for the start tag of an `<rpc>`, which is all that a refusal needs. */
const START_BYTES = 4096;
/** A stream does not tell how far a write has got, so the time limit grows with the size of the reply. */
const BYTES_PER_SEND_TIMEOUT = 1024 * 1024;

/** One message's part of a budget of memory. */
interface MessageClaim extends PendingRequest {
  waitFor(bytes: number): Promise<RpcError | undefined>;
  keepReply(bytes: number): void;
  release(): void;
}

interface Message {
  parts: Buffer[];
  size: number;
  readonly claim: MessageClaim | undefined;
  /** Set if there was no room for the message, in which case `parts` holds only its start. */
  refusal?: RpcError | undefined;
}

export interface SessionLimits {
  readonly maxRequestBytes?: number;
  /** How long a client may take to read a reply, for each MiB of it. */
  readonly sendTimeoutMillis?: number;
  /** A message counts for its bytes while it waits, and for `bodyWeight` times as much while it is served. */
  readonly memory?: { readonly bodyWeight: number; claim(): MessageClaim };
  /** A delay before each RPC is answered, for simulating a slow device. */
  readonly latencyMillis?: number | undefined;
  /** Called once the client's hello has come. */
  readonly onHello?: () => void;
  /** Called before each RPC is served, if there is `memory`. */
  readonly onRequest?: (request: PendingRequest) => void;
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
  const { maxRequestBytes = MAX_MESSAGE_BYTES, sendTimeoutMillis = 0, memory, latencyMillis, onHello } = limits;
  const requests = new SerialQueue();
  let waitingBytes = 0;
  /** For each reply that has not left yet, what to do when it has. */
  const unsent = new Set<() => void>();
  const send = (xml: string, onSent?: () => void): void => {
    if (stream.writableLength > MAX_MESSAGE_BYTES) stream.destroy();
    if (stream.writable) stream.write(frame(xml, frames.chunked), onSent);
    else onSent?.();
  };
  const sendReply = (xml: string, claim: MessageClaim | undefined): void => {
    claim?.keepReply(xml.length);
    const millis = sendTimeoutMillis * Math.ceil((stream.writableLength + xml.length) / BYTES_PER_SEND_TIMEOUT);
    const deadline = startDeadline(millis, () => {
      onSent();
      stream.destroy();
    });
    const onSent = (): void => {
      clearTimeout(deadline);
      unsent.delete(onSent);
      claim?.release();
    };
    unsent.add(onSent);
    send(xml, onSent);
  };
  const session = server.admit(peer, { hangUp: () => stream.end(), send });
  const nextMessage = (): Message => ({ parts: [], size: 0, claim: memory?.claim() });
  let arriving = nextMessage();
  let greeted = false;
  const release = (): void => {
    arriving.claim?.release();
    for (const onSent of unsent) onSent();
    void requests.run(() => server.queue.run(async () => server.release(session, 'dropped')));
  };
  const frames: FrameDecoder = new FrameDecoder({
    data(bytes) {
      arriving.size += bytes.length;
      if (arriving.size > maxRequestBytes) throw new Error('the message is too large');
      if (arriving.refusal) return;
      arriving.parts.push(bytes);
      arriving.refusal = arriving.claim?.take(bytes.length);
      if (arriving.refusal) arriving.parts = [Buffer.concat(arriving.parts, Math.min(arriving.size, START_BYTES))];
    },
    end() {
      const message = arriving;
      arriving = nextMessage();
      if (greeted) {
        waitingBytes += message.size;
        if (waitingBytes > maxRequestBytes) stream.pause();
        void requests.run(() => respond(message));
        return;
      }
      message.claim?.release();
      frames.chunked = speaksChunked(Buffer.concat(message.parts).toString(), server.capabilities);
      greeted = true;
      onHello?.();
    },
  });
  const replyTo = (message: Message): Promise<string> | string => {
    const xml = Buffer.concat(message.parts.splice(0)).toString();
    try {
      if (message.refusal) throw message.refusal;
      if (memory) checkElementCount(xml);
    } catch (error) {
      return refuse(xml.slice(0, START_BYTES), error as RpcError);
    }
    return answer(
      xml,
      frames.chunked,
      (request) => (limits.perform ?? perform)(server, request, session),
      server.manners,
    );
  };
  const respond = async (message: Message): Promise<void> => {
    const { size, claim } = message;
    waitingBytes -= size;
    if (waitingBytes <= maxRequestBytes && stream.isPaused()) stream.resume();
    if (latencyMillis) await sleep(latencyMillis);
    if (memory) message.refusal ??= await claim?.waitFor(size * (memory.bodyWeight - 1));
    if (!server.sessions.has(session.id) || claim?.isAbandoned) return claim?.release();
    if (claim) limits.onRequest?.(claim);
    sendReply(await replyTo(message), claim);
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
