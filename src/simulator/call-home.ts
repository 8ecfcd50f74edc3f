import { connect } from 'node:net';
import type { ServerTransport, StreamHandler } from '../netconf/server/transports.ts';
import { type Address, SOCKET_OPTIONS } from '../netconf/transport/link.ts';
import { pause } from '../runtime/timer.ts';

const REDIAL_MILLIS = 1000;

/** A device's side of RFC 8071, with a persistent connection: it calls again whenever a call fails or ends. */
export async function keepCalling(
  address: Address,
  transport: ServerTransport,
  handle: StreamHandler,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    const socket = connect({ ...address, ...SOCKET_OPTIONS }, () => transport(socket, handle));
    const hangUp = (): void => void socket.destroy();
    signal.addEventListener('abort', hangUp);
    await new Promise((resolve) => socket.on('error', hangUp).once('close', resolve));
    signal.removeEventListener('abort', hangUp);
    await pause(REDIAL_MILLIS * (0.5 + Math.random()), signal);
  }
}
