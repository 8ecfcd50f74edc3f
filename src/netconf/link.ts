import { connect, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';

/** A connected byte stream to a device, over any transport. */
export interface Link {
  readonly stream: Duplex;
  /** Settles, with the reason, once the connection is gone. */
  readonly closed: Promise<string>;
  /** Drops the connection at once. */
  destroy(): void;
}

export interface Address {
  readonly host: string;
  readonly port: number;
}

const TCP_KEEPALIVE_MILLIS = 60_000;

const SOCKET_ERRORS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  EPIPE: 'the connection was closed',
  ETIMEDOUT: 'the connection timed out',
  EHOSTUNREACH: 'the host cannot be reached',
  ENETUNREACH: 'the network cannot be reached',
  ENOTFOUND: 'the host name is not known',
  EAI_AGAIN: 'the host name could not be looked up',
  EMFILE: 'the gateway has run out of file descriptors; raise its limit (ulimit -n)',
};

export function describeSocketError(error: NodeJS.ErrnoException): string {
  return SOCKET_ERRORS[error.code ?? ''] ?? error.message;
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** `signal` destroys the socket, even after it has connected. */
export function openSocket(address: Address, signal: AbortSignal): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const { host, port } = address;
    const socket = connect({
      host,
      port,
      signal,
      noDelay: true,
      keepAlive: true,
      keepAliveInitialDelay: TCP_KEEPALIVE_MILLIS,
    });
    socket.once('connect', () => resolve(socket));
    socket.on('error', (error) => reject(new Error(`${formatAddress(address)}: ${describeSocketError(error)}`)));
  });
}

/** NETCONF straight on a socket, with no login. */
export function socketLink(socket: Socket): Link {
  const closed = new Promise<string>((resolve) => {
    socket.on('error', (error) => resolve(describeSocketError(error)));
    socket.once('close', () => resolve('the device closed the connection'));
  });
  return { stream: socket, closed, destroy: () => socket.destroy() };
}
