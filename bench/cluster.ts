import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, mountUrl } from '../dev/lab/client.ts';
import { Etcd } from '../dev/lab/etcd.ts';
import { runMember } from '../dev/lab/members.ts';
import type { RunningProgram } from '../dev/lab/processes.ts';
import { homeOf } from '../src/cluster/rendezvous.ts';
import { Programs } from './programs.ts';
import { rateOf, readPorts, withNetconfd } from './read-port.ts';
import { alternate, below, millisOf, PROFILE_FLAGS, type Result, ratio } from './report.ts';
import { residentMegabytes } from './start-up.ts';
import { mountMany, simulateMany, untilConnected } from './switches.ts';

const ROUNDS = 21;
/** A member that forwards reaches its rate only after about five rounds. */
const WARM_UPS = 6;
const SWITCHES = 300;
const MANY = Number(process.env.SWITCHES ?? 10_000);
/** An idle process gives its garbage back within this time. */
const SETTLE_MILLIS = 60_000;

async function withMembers(
  scratch: string,
  programs: Programs,
  count: number,
  work: (members: RunningProgram[]) => Promise<Result[]>,
): Promise<Result[]> {
  const etcd = await Etcd.launch();
  const members: RunningProgram[] = [];
  try {
    for (let index = 0; index < count; index++)
      members.push(await programs.add(runMember(etcd.urls, join(scratch, `member-${index}`), [], PROFILE_FLAGS)));
    return await work(members);
  } finally {
    await Promise.all(members.map((member) => member.stop()));
    await etcd.dispose();
  }
}

/** The `read-port` benchmark at a device's owner and at another member, compared with a gateway that is alone. */
export function clusterRead(scratch: string): Promise<Result[]> {
  return withNetconfd(scratch, (port, programs) =>
    withMembers(scratch, programs, 2, async (members) => {
      const urls = members.map(({ ready }) => ready);
      const owner = homeOf('sw', urls) ?? '';
      const { ready: alone } = await programs.gateway('alone');
      for (const url of [owner, alone]) await new Client(url).mount('sw', port);
      const contenders = [alone, owner, urls.find((url) => url !== owner) ?? ''];
      const [single = 0, near = 0, far = 0] = await alternate(
        ROUNDS,
        contenders.map((url) => async () => rateOf(await readPorts(url, 32))),
        WARM_UPS,
      );
      return [
        ratio('Read one port at its owner, beside a gateway that is alone', near, single, 'a second', { least: 0.95 }),
        ratio('The same, forwarded by another member', far, single, 'a second', { least: 0.5 }),
      ];
    }),
  );
}

/** What a device costs its owner, and what it costs each other member, which only knows of it. */
export function clusterMemory(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, (programs) =>
    withMembers(scratch, programs, 2, async (members) => {
      const urls = members.map(({ ready }) => ready);
      const ids = Array.from({ length: 3 * MANY }, (_, index) => `sw${index}`).filter(
        (id) => homeOf(id, urls) === urls[0],
      );
      const [client, ports] = [new Client(urls[0] ?? ''), await simulateMany(programs, MANY)];
      await sleep(SETTLE_MILLIS);
      const empty = members.map((member) => residentMegabytes(member));
      const millis = await millisOf(() => mountMany(client, ports, () => untilConnected(client, MANY), ids));
      await sleep(SETTLE_MILLIS);
      const [owner = 0, other = 0] = members.map(
        (member, index) => ((residentMegabytes(member) - (empty[index] ?? 0)) * 1e6) / 1024 / MANY,
      );
      return [
        {
          what: `Resident memory for each of ${MANY} switches at another member, beside their owner`,
          measured: `${(other / owner).toFixed(2)} (${other.toFixed(1)} and ${owner.toFixed(1)} KiB)`,
        },
        { what: 'Mounting them at one member', measured: `${((1000 * MANY) / millis).toFixed(0)} a second` },
      ];
    }),
  );
}

/** The time from stopping a member until each of its switches answers at another. */
export function failover(scratch: string): Promise<Result[]> {
  return Programs.during(scratch, (programs) =>
    withMembers(scratch, programs, 4, async (members) => {
      const client = new Client(members[0]?.ready ?? '');
      const ports = await simulateMany(programs, SWITCHES);
      const ids = ports.map((_, index) => `sw${index}`);
      const answering = async (some: readonly string[]): Promise<void> => {
        for (const id of some)
          while ((await client.get(`${mountUrl(id)}/of-config1.1.1:capable-switch/id`)).status !== 200) await sleep(20);
      };
      await mountMany(client, ports, () => answering(ids));
      const stop = async (signal: NodeJS.Signals, limit: number): Promise<Result> => {
        const urls = members.map(({ ready }) => ready);
        const victim = members.pop() as RunningProgram;
        const own = ids.filter((id) => homeOf(id, urls) === victim.ready);
        const millis = await millisOf(() => victim.stop(signal).then(() => answering(own)));
        return below(
          `From ${signal} of the owner of ${own.length} switches until all answer`,
          millis / 1000,
          limit,
          's',
        );
      };
      return [await stop('SIGKILL', 10), await stop('SIGTERM', 2)];
    }),
  );
}
