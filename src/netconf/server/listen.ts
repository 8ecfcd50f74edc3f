import type { Address } from '../transport/link.ts';
import { acceptConnections, type Listener } from '../transport/listener.ts';
import { bareTcp, type ServerTransport, type StreamHandler } from './transports.ts';

/** Serves NETCONF sessions, with no time limit on logging in. Port 0 takes a free port. */
export function listen(address: Address, transport: ServerTransport, handle: StreamHandler): Promise<Listener> {
  return acceptConnections(address, { handshakeTimeoutMillis: 0, allowHalfOpen: transport === bareTcp }, (socket) =>
    transport(socket, handle),
  );
}
