import { setTimeout as sleep } from 'node:timers/promises';
import { XMLParser } from 'fast-xml-parser';
import { Client } from '../dev/lab/client.ts';
import { labSwitch } from '../dev/lab/switches.ts';
import { Connection } from './http.ts';
import { Programs } from './programs.ts';
import { alternate, below, median, millisOf, type Result, ratio } from './report.ts';
import { residentMegabytes } from './start-up.ts';

const PORTS = 20_000;
const ROUNDS = 5;

/** A large configuration from a device to a client as JSON, and one of ten times its size. */
export function largeReply(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, async (programs) => {
    const gateway = await programs.gateway('large-reply');
    const [reader, other] = [await Connection.open(gateway.ready), await Connection.open(gateway.ready)];
    const reading = async (ports: number): Promise<() => Promise<number>> => {
      const device = await programs.script('replay-device', String(ports));
      const url = `${await new Client(gateway.ready).mount(`sw${ports}`, Number(device.ready))}/of-config1.1.1:capable-switch`;
      return async () => {
        const start = performance.now();
        const { body } = await reader.send('GET', url);
        const millis = performance.now() - start;
        if (!Buffer.concat(body.slice(-40)).includes(`"eth1/${ports}"`))
          throw new Error(`the reply lacks port ${ports}`);
        return millis;
      };
    };
    const [small, large] = [await reading(PORTS), await reading(10 * PORTS)];
    const before = residentMegabytes(gateway);
    await large();
    const extra = residentMegabytes(gateway, 'VmHWM') - before;
    const xml = labSwitch('own', PORTS).startup ?? '';
    const library = (): Promise<number> =>
      millisOf(async () => JSON.stringify(new XMLParser({ parseTagValue: false }).parse(xml)));
    const [ours = 0, theirs = 0] = await alternate(ROUNDS, [small, library]);
    const waits: number[] = [];
    const beside = async (): Promise<number> => {
      let [isDone, longest] = [false, 0];
      const done = large().finally(() => {
        isDone = true;
      });
      for (; !isDone; await sleep(10)) longest = Math.max(longest, await millisOf(() => other.check('GET', '/health')));
      waits.push(longest);
      return done;
    };
    const [tenfold = 0, single = 0] = await alternate(ROUNDS, [beside, small]);
    for (const connection of [reader, other]) connection.close();
    const megabytes = xml.length / 1e6;
    return [
      ratio(
        `fast-xml-parser and JSON.stringify on ${megabytes.toFixed(1)} MB, beside the gateway from end to end`,
        theirs,
        ours,
        'ms',
        { least: 5 },
      ),
      ratio('Ten times that reply, beside it', tenfold, single, 'ms', { most: 12 }),
      ratio('The extra memory for it, beside its size', extra, 10 * megabytes, 'MB', { most: 3 }),
      below('The longest wait of another request meanwhile', median(waits), 50, 'ms'),
    ];
  });
}
