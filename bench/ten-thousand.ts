import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, mountUrl, nodeUrl } from '../dev/lab/client.ts';
import type { RunningProgram } from '../dev/lab/processes.ts';
import { Connection } from './http.ts';
import { Programs } from './programs.ts';
import { alternate, below, median, millisOf, type Result, ratio } from './report.ts';
import { residentMegabytes } from './start-up.ts';
import { mountMany, nodeFor, simulateMany, untilConnected } from './switches.ts';

const COUNT = Number(process.env.SWITCHES ?? 10_000);
const IDLE_MILLIS = Number(process.env.IDLE_SECONDS ?? 130) * 1000;
const TICK_MILLIS = 10;

function cpuMillis({ child }: RunningProgram): number {
  const [user = 0, system = 0] = readFileSync(`/proc/${child.pid}/stat`, 'utf8').split(' ').slice(13, 15).map(Number);
  return (user + system) * TICK_MILLIS;
}

/** Mounts that many simulated switches, leaves them idle for longer than a keepalive's period, and restarts. */
export function tenThousand(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, async (programs) => {
    const ports = await simulateMany(programs, COUNT);
    writeFileSync(join(scratch, 'ports.json'), JSON.stringify(ports));
    const bare = await programs.script('bare-logins', join(scratch, 'ports.json'));
    const [bareRate = 0, bareKibibytes = 0] = bare.ready.split(',').map(Number);
    await bare.stop();
    await sleep(2000);

    const gateway = await programs.gateway('many');
    const empty = residentMegabytes(gateway);
    const rate = (1000 * COUNT) / (await millisOf(() => mountMany(new Client(gateway.ready), ports)));
    const busy = cpuMillis(gateway);
    await sleep(IDLE_MILLIS);
    const idle = (100 * (cpuMillis(gateway) - busy)) / IDLE_MILLIS;
    const kibibytes = ((residentMegabytes(gateway) - empty) * 1e6) / 1024 / COUNT;

    const few = await programs.gateway('few', [], []);
    await mountMany(new Client(few.ready), ports.slice(0, 10));
    const among = await amongMany(gateway, few);

    await gateway.stop();
    const start = performance.now();
    const again = await programs.gateway('many', [], []);
    const client = new Client(again.ready);
    if ((await client.get(nodeUrl(`sw${COUNT - 1}`))).status !== 200) throw new Error('a node was lost in the restart');
    const answered = performance.now() - start;
    const waits = await waitsDuring(again, untilConnected(client, COUNT));
    return [
      ratio(`Mount ${COUNT} switches, beside bare ssh2 logins`, rate, bareRate, 'a second', { least: 0.6 }),
      below(`Resident memory for each (a bare login: ${bareKibibytes.toFixed(0)} KiB)`, kibibytes, 100, 'KiB'),
      below('Their share of a core when idle', idle, 5, '%'),
      ...among,
      below('From a restart to the first answer', answered / 1000, 3, 's'),
      {
        what: 'Reads of a node while they reconnect',
        measured: `median ${median(waits).toFixed(0)} ms, longest ${Math.max(...waits).toFixed(0)} ms, for ${((performance.now() - start) / 1000).toFixed(0)} s`,
      },
    ];
  });
}

async function amongMany(...gateways: RunningProgram[]): Promise<Result[]> {
  const connections = await Promise.all(gateways.map(({ ready }) => Connection.open(ready)));
  const compare = async (what: string, step: (connection: Connection) => Promise<number>): Promise<Result> => {
    const [many = 0, few = 0] = await alternate(
      2000,
      connections.map((connection) => () => step(connection)),
    );
    return ratio(`${what} among ${COUNT}, beside among 10`, many, few, 'ms', { most: 1.5 });
  };
  const results = [
    await compare('Add a node', async (connection) => {
      const millis = await millisOf(() =>
        connection.check('PUT', nodeUrl('new'), JSON.stringify({ node: [nodeFor('new', 1)] })),
      );
      return connection.check('DELETE', nodeUrl('new')).then(() => millis);
    }),
    await compare('Read a node', (connection) =>
      millisOf(() => connection.check('GET', nodeUrl('sw7'), undefined, '"connected"')),
    ),
    await compare("Read a switch's id", (connection) =>
      millisOf(() => connection.check('GET', `${mountUrl('sw7')}/of-config1.1.1:capable-switch/id`)),
    ),
  ];
  for (const connection of connections) connection.close();
  return results;
}

async function waitsDuring({ ready }: RunningProgram, work: Promise<void>): Promise<number[]> {
  const connection = await Connection.open(ready);
  const waits: number[] = [];
  do waits.push(await millisOf(() => connection.check('GET', nodeUrl('sw0'))));
  while (await Promise.race([work.then(() => false), sleep(100, true)]));
  connection.close();
  return waits;
}
