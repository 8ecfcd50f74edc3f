import { setTimeout as sleep } from 'node:timers/promises';
import { type Client, nodeUrl } from '../../dev/lab/client.ts';
import type { DeviceCalls } from './devices.ts';
import type { CappedGateway } from './gateway.ts';
import type { Remote } from './remote.ts';
import type { Outcome, Row } from './row.ts';
import type { Script } from './scripted-device.ts';

export interface MountedDevice {
  readonly id: string;
  readonly port: number;
  /** The URL of its mount. */
  readonly url: string;
}

/** A gateway and what the rows need beside it. */
export interface Rig {
  readonly gateway: CappedGateway;
  readonly devices: Remote<DeviceCalls>;
  /** The login of a read-only user. */
  readonly reader: { readonly authorization: string };
}

/** Wraps the part of a row that counts, which leaves out making its input and checking its answer. */
export type Measure = <T>(work: () => Promise<T>) => Promise<T>;

let nodes = 0;

/** One run of a row, which leaves nothing behind. */
export class Trial {
  readonly client: Client;
  private readonly cleanUps: (() => unknown)[] = [];

  private constructor(
    readonly rig: Rig,
    readonly measure: Measure,
  ) {
    this.client = rig.gateway.client;
  }

  static async run(rig: Rig, row: Row, size: number, measure: Measure = (work) => work()): Promise<Outcome> {
    const trial = new Trial(rig, measure);
    try {
      return await row.run(trial, size);
    } finally {
      for (const cleanUp of trial.cleanUps.reverse()) await cleanUp();
    }
  }

  atEnd(cleanUp: () => unknown): void {
    this.cleanUps.push(cleanUp);
  }

  /** An id for a node, which is deleted at the end. */
  newNode(): string {
    const id = `node${nodes++}`;
    this.atEnd(async () => {
      const remove = (): Promise<number> => this.client.send('DELETE', nodeUrl(id)).then(({ status }) => status);
      // Whoever runs the trial reports a gateway that has died.
      while ((await remove().catch(() => 0)) === 503) await sleep(100);
    });
    return id;
  }

  async mount(script: Script, leaves: object = {}): Promise<MountedDevice> {
    const port = await this.rig.devices.call('start', script);
    this.atEnd(() => this.rig.devices.call('stop', port));
    const id = this.newNode();
    return { id, port, url: await this.client.mount(id, port, { 'tcp-only': true, ...leaves }) };
  }

  /** Gives false if the time runs out first. */
  async until(isDone: () => boolean | Promise<boolean>, millis = 60_000): Promise<boolean> {
    for (const end = performance.now() + millis; performance.now() < end; await sleep(20)) {
      if (this.rig.gateway.ending) throw new Error('the gateway has ended');
      if (await isDone()) return true;
    }
    return false;
  }
}
