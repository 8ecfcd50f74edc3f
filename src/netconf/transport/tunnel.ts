import { Duplex } from 'node:stream';
import type { Client, ClientChannel } from 'ssh2';
import { type Address, formatAddress } from './link.ts';

/** SSH_OPEN_ADMINISTRATIVELY_PROHIBITED (RFC 4254 §5.1). */
const PROHIBITED = 1;
const MAX_REASON_LENGTH = 200;

/** An error that already names the jump host at fault. */
export class HopFailure extends Error {
  constructor(
    message: string,
    /** The jump host has refused the login. */
    readonly isRefusal = false,
  ) {
    super(message);
  }
}

/**
 * Has an SSH server connect to `target` (RFC 4254 §7.2). `signal` ends the attempt, or later the tunnel. A refusal's
 * message is a sentence without its subject. If the SSH connection is lost, the tunnel is for its holder to destroy.
 */
export function openTunnel(client: Client, target: Address, signal: AbortSignal): Promise<Duplex> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    let tunnel: Duplex | undefined;
    const abort = (): void => void (tunnel ? tunnel.destroy() : reject(signal.reason));
    const forget = (): void => signal.removeEventListener('abort', abort);
    client.forwardOut('127.0.0.1', 0, target.host, target.port, (error, channel) => {
      if (error) {
        forget();
        reject(refusal(error, target));
      } else {
        tunnel = socketOver(channel).once('close', forget);
        if (signal.aborted) tunnel.destroy();
        else resolve(tunnel);
      }
    });
    signal.addEventListener('abort', abort);
  });
}

function refusal({ message, reason }: Error & { reason?: unknown }, target: Address): Error {
  if (reason === PROHIBITED) return new Error(`does not permit forwarding to ${formatAddress(target)}`);
  const why = message.replace('(SSH) Channel open failure: ', '').slice(0, MAX_REASON_LENGTH);
  return new Error(`could not connect to ${formatAddress(target)}${why && `: ${why}`}`);
}

/** ssh2's channel cannot be destroyed as a socket can: it takes no error, and closes only once the server agrees. */
function socketOver(channel: ClientChannel): Duplex {
  const socket = new Duplex({
    allowHalfOpen: false,
    read: () => void channel.resume(),
    write: (bytes, _encoding, done) => void channel.write(bytes, () => done()),
    final(done) {
      channel.end();
      done();
    },
    destroy(error, done) {
      channel.close();
      // ssh2 frees a channel only once all of it has been read.
      channel.resume();
      done(error);
    },
  });
  channel.on('data', (bytes: Buffer) => socket.destroyed || socket.push(bytes) || channel.pause());
  // ssh2 also ends each channel when the connection is lost. The delay lets the holder give the real cause first.
  channel.on('end', () => setImmediate(() => socket.push(null)));
  channel.on('error', (error: Error) => socket.destroy(error));
  return socket.on('error', () => {});
}
