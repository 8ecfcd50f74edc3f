import type { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import { Turns } from '../../runtime/turns.ts';
import { DiffieHellman } from './diffie-hellman.ts';

// ssh2 computes a key exchange as its packets arrive, on the event loop, and has no public way to change that.
// test/netconf/key-exchange.test.ts fails if the private fields below change their meaning.

interface Ssh2Exchange {
  readonly type: string;
  readonly _prime: Buffer | null;
  readonly _generator: Buffer | null;
  _dh: DiffieHellman | null;
  _public: Buffer | null;
  generateKeys(): void;
}

interface Ssh2Connection extends EventEmitter {
  readonly _protocol: { _kex: Ssh2Exchange | undefined };
}

const SLICE_MILLIS = 10;
const turns = new Turns(SLICE_MILLIS);

/**
 * Keeps the key exchanges of one SSH connection, at either end, from holding up the process. Until the login, and during
 * each later exchange, ssh2 gets the socket's bytes only when it is the turn of the peer's address.
 */
export class KeyExchangePacer {
  private isPacing = false;
  private isWaiting = false;

  /** Create the pacer before ssh2 is given the socket, which it resumes once it is ready to read. */
  constructor(private readonly socket: Duplex & { readonly remoteAddress?: string | undefined }) {
    socket.once('resume', () => this.pace(true));
  }

  /** Follows ssh2's client, or its server's end of the connection, from before the first exchange. */
  follow(connection: EventEmitter): void {
    connection.once('ready', () => {
      this.pace(false);
      connection.on('handshake', () => this.pace(false));
    });
    let current: Ssh2Exchange | undefined;
    Object.defineProperty((connection as Ssh2Connection)._protocol, '_kex', {
      get: () => current,
      set: (exchange: Ssh2Exchange) => {
        current = exchange;
        if (exchange.type === 'groupex') skipPrimeTest(exchange);
        this.pace(true);
      },
    });
  }

  /** While a stream has a listener for `readable`, it emits `data` only when `read` is called. */
  private pace(isPacing: boolean): void {
    if (isPacing === this.isPacing) return;
    this.isPacing = isPacing;
    if (isPacing) this.socket.on('readable', this.awaitTurn);
    else this.socket.off('readable', this.awaitTurn);
  }

  private readonly awaitTurn = (): void => {
    if (this.isWaiting) return;
    this.isWaiting = true;
    turns.add(this.socket.remoteAddress ?? '', () => {
      this.isWaiting = false;
      if (!this.socket.destroyed) this.socket.read();
    });
  };
}

function skipPrimeTest(exchange: Ssh2Exchange): void {
  exchange.generateKeys = () => {
    if (exchange._dh || !exchange._prime || !exchange._generator) return;
    exchange._dh = new DiffieHellman(exchange._prime, exchange._generator);
    exchange._public = exchange._dh.generateKeys();
  };
}
