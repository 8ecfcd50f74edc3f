import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SeededRandom } from './random.ts';
import type { RunLog } from './run-log.ts';

export type Fault = 'cut' | 'stall' | 'split' | 'corrupt';

export interface ProxyOptions {
  /** The device's port on loopback. */
  readonly devicePort: number;
  readonly faults: readonly Fault[];
  /** A stall lasts up to this long. */
  readonly stallMillis: number;
  readonly random: SeededRandom;
  readonly runLog: RunLog;
}

/** The most bytes from one fault to the next, in each direction. */
const MAX_GAP_BYTES = 3000;
/** A split does no harm, so it can be this much more frequent than each other fault. */
const SPLIT_WEIGHT = 40;

/** Stands between the gateway and one device, and damages each link at randomly chosen bytes. */
export class FaultyProxy {
  /** While this is false, every byte passes untouched. */
  isInjecting = false;
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ noDelay: true }, (client) => this.join(client));
  private readonly weighted: readonly Fault[];
  private linksMade = 0;

  constructor(private readonly options: ProxyOptions) {
    this.weighted = options.faults.flatMap((fault) => Array<Fault>(fault === 'split' ? SPLIT_WEIGHT : 1).fill(fault));
  }

  get links(): number {
    return this.sockets.size / 2;
  }

  /** Gives the proxy's port. */
  async listen(): Promise<number> {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    return (this.server.address() as AddressInfo).port;
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private join(client: Socket): void {
    const device = connect({ host: '127.0.0.1', port: this.options.devicePort, noDelay: true });
    const random = this.options.random.fork(this.linksMade++);
    for (const socket of [client, device]) {
      this.sockets.add(socket);
      socket.on('error', () => {}).on('close', () => this.sockets.delete(socket));
    }
    for (const [from, to, direction] of [
      [client, device, 'down'],
      [device, client, 'up'],
    ] as const) {
      this.relay(from, to, random.fork(direction)).then(
        () => to.destroySoon(),
        () => to.destroy(),
      );
    }
  }

  /** Stalled bytes are still delivered if their sender has given up meanwhile, as on a real network. */
  private async relay(from: Socket, to: Socket, random: SeededRandom): Promise<void> {
    const { runLog, stallMillis } = this.options;
    let gap = random.below(MAX_GAP_BYTES);
    for await (let bytes of from as AsyncIterable<Buffer>) {
      while (this.isInjecting && gap < bytes.length) {
        to.write(bytes.subarray(0, gap));
        bytes = bytes.subarray(gap);
        gap = 1 + random.below(MAX_GAP_BYTES);
        const fault = random.pick(this.weighted);
        runLog.count(fault);
        if (fault === 'cut') {
          // Node fails to reset a socket that is, or by then will be, shutting down; and then never closes it.
          if (random.below(2) === 0 && to.writable && !to.connecting) to.resetAndDestroy();
          return;
        }
        if (fault === 'corrupt') bytes.writeUInt8(bytes.readUInt8() ^ (1 + random.below(255)));
        else await sleep(fault === 'stall' ? random.below(stallMillis) : 1);
      }
      if (this.isInjecting) gap -= bytes.length;
      to.write(bytes);
    }
  }
}
