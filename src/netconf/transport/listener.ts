import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { startDeadline } from '../../runtime/timer.ts';
import { type Address, SOCKET_OPTIONS } from './link.ts';

export interface Listener {
  readonly port: number;
  /** Stops listening, and drops every connection. */
  close(): Promise<void>;
}

export interface ListenerOptions {
  /** How long a client has to log in; 0 sets no limit. */
  readonly handshakeTimeoutMillis: number;
  readonly allowHalfOpen?: boolean;
}

/** The limit for one port. Beyond it the oldest connection is dropped, so silent clients cannot lock others out. */
export const MAX_UNAUTHENTICATED = 2000;

/** Accepts TCP connections, and drops each one for which `handle` does not call `admitted` in time. Port 0 takes a free one. */
export async function acceptConnections(
  address: Address,
  { handshakeTimeoutMillis, allowHalfOpen }: ListenerOptions,
  handle: (socket: Socket, admitted: () => void) => void,
): Promise<Listener> {
  const sockets = new Set<Socket>();
  const unauthenticated = new Set<Socket>();
  const server = createServer({ ...SOCKET_OPTIONS, allowHalfOpen }, (socket) => {
    const timer = startDeadline(handshakeTimeoutMillis, () => socket.destroy());
    const admitted = (): void => {
      clearTimeout(timer);
      unauthenticated.delete(socket);
    };
    sockets.add(socket);
    if (timer && unauthenticated.add(socket).size > MAX_UNAUTHENTICATED) {
      const [oldest = socket] = unauthenticated;
      unauthenticated.delete(oldest.destroy());
    }
    socket.on('error', () => socket.destroy()).on('close', () => sockets.delete(socket) && admitted());
    handle(socket, admitted);
  });
  await once(server.listen({ ...address, backlog: MAX_UNAUTHENTICATED }), 'listening');
  // An error in accepting, such as running out of file descriptors, is temporary and must not end the process.
  server.on('error', () => {});
  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
