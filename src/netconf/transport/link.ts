import { connect, isIP, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { DescriptorReserve, OUT_OF_DESCRIPTORS } from '../../runtime/descriptors.ts';
import type { Networks } from './networks.ts';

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

export const SOCKET_OPTIONS = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 } as const;

const SOCKET_ERRORS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  EPIPE: 'the connection was closed',
  ETIMEDOUT: 'the connection timed out',
  EHOSTUNREACH: 'the host cannot be reached',
  ENETUNREACH: 'the network cannot be reached',
  ENOTFOUND: 'the host name is not known',
  EAI_AGAIN: 'the host name could not be looked up',
  EMFILE: OUT_OF_DESCRIPTORS,
  ENFILE: OUT_OF_DESCRIPTORS,
};

/** Devices may not take the last file descriptors, or HTTP clients could not even ask what is wrong. */
const reserve = new DescriptorReserve(16);

export function describeSocketError(error: NodeJS.ErrnoException): string {
  return SOCKET_ERRORS[error.code ?? ''] ?? error.message;
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Parses HOST:PORT. `what` names the text in the error. */
export function parseAddress(text: string, what: string): Address {
  const [, bracketed, plain, port] = /^(?:\[([^\]]+)\]|([^:]+)):(\d{1,5})$/.exec(text) ?? [];
  const host = bracketed ?? plain;
  if (!host || Number(port) < 1 || Number(port) > 65535)
    throw new Error(`${what} must be HOST:PORT, such as 127.0.0.1:830`);
  return { host, port: Number(port) };
}

/** `signal` destroys the socket, even after it has connected. */
export function openSocket(address: Address, signal: AbortSignal, allowed?: Networks): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const { host, port } = address;
    const socket = connect({
      host,
      port,
      signal,
      ...SOCKET_OPTIONS,
      ...allowed?.confine(host),
    });
    // Node opens the descriptor a tick from now or, for a host name, after the look-up.
    const check = (): void => {
      if (!socket.destroyed && !reserve.admitsOne()) socket.destroy(new Error(OUT_OF_DESCRIPTORS));
    };
    process.nextTick(check);
    socket.once('connect', () => {
      if (!isIP(host)) check();
      if (!socket.destroyed) resolve(socket);
    });
    socket.on('error', (error) => reject(new Error(`${formatAddress(address)}: ${describeSocketError(error)}`)));
  });
}

/** Where a connection comes from, without the "::ffff:" that a dual-stack socket puts before an IPv4 address. */
export function peerOf({ remoteAddress = '', remotePort = 0 }: Socket): Address {
  return {
    host: remoteAddress.startsWith('::ffff:') && remoteAddress.includes('.') ? remoteAddress.slice(7) : remoteAddress,
    port: remotePort,
  };
}

/** NETCONF straight on a socket. */
export function socketLink(socket: Duplex, describe = describeSocketError): Link {
  const closed = new Promise<string>((resolve) => {
    socket.on('error', (error) => resolve(describe(error)));
    socket.once('close', () => resolve('the device closed the connection'));
  });
  return { stream: socket, closed, destroy: () => socket.destroy() };
}

/** The device did not take the gateway's password, key or certificate. */
export class LoginRefused extends Error {}
