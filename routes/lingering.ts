// Closing a socket that still has bytes to read resets the connection, and a client that is still sending then never
// reads its refusal. So the gateway closes its own side, and throws away what the client sends (RFC 9112 §9.6).
import { type IncomingMessage, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';

/** How long a client may go on sending a request that has been refused. */
const LINGER_MILLIS = 30_000;

const UNPARSED: Readonly<Record<string, readonly [status: number, message: string]>> = {
  ERR_HTTP_REQUEST_TIMEOUT: [408, 'Client Timeout'],
  HPE_HEADER_OVERFLOW: [431, 'Exceeded maximum allowed HTTP header size'],
};

/** For a request that is answered before all of it has come. Node discards the rest for as long as the socket is open. */
export function lingerUntilSent(request: IncomingMessage): void {
  const { socket } = request;
  if (socket.destroyed) return;
  const cancelDrop = dropLater(socket);
  // Node calls this method after the last reply on a connection.
  socket.destroySoon = () => void socket.end();
  request.once('end', () => {
    cancelDrop();
    Reflect.deleteProperty(socket, 'destroySoon');
    if (socket.writableEnded) socket.destroySoon();
  });
}

/** Answers a request that Node's parser has given up on. The parser reports each further piece of that request too. */
export function refuseUnparsed({ code = '' }: { readonly code?: string }, socket: Socket): void {
  if (socket.writable) {
    const [statusCode, message] = UNPARSED[code] ?? [400, 'Client Error'];
    const error = STATUS_CODES[statusCode];
    const body = JSON.stringify({ error, message, statusCode });
    const headers = `Content-Length: ${body.length}\r\nContent-Type: application/json\r\nConnection: close\r\n`;
    socket.end(`HTTP/1.1 ${statusCode} ${error}\r\n${headers}\r\n${body}`);
    dropLater(socket);
  }
  const isStillSending = code.startsWith('HPE_') && !socket.readableEnded;
  if (!isStillSending) socket.destroy();
}

/** Gives the way to cancel. */
function dropLater(socket: Socket): () => void {
  const timer = setTimeout(() => socket.destroy(), LINGER_MILLIS).unref();
  const cancel = (): void => {
    clearTimeout(timer);
    socket.off('close', cancel);
  };
  socket.once('close', cancel);
  return cancel;
}
