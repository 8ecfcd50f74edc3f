import { messageOf } from '../../src/runtime/log.ts';
import type { Result } from '../report.ts';
import type { BystanderCalls } from './bystander.ts';
import type { DeviceCalls } from './devices.ts';
import { CappedGateway } from './gateway.ts';
import { type Bystander, GIVE_UP_MILLIS, type Measurement, measureRow } from './measure.ts';
import { type Remote, startRemote } from './remote.ts';
import type { Row } from './row.ts';
import { ROWS } from './rows.ts';
import { START_AND_STOP_ROWS } from './start-and-stop.ts';
import { type Rig, Trial } from './trial.ts';
import { verdictOn } from './verdict.ts';

/** The usual size is run again while it has taken less than this in all, since one short run is mostly noise. */
const REPEAT_MILLIS = 2500;
const MAX_REPEATS = 4;

interface Processes {
  readonly scratch: string;
  readonly devices: Remote<DeviceCalls>;
  /** The bystander's device is apart from the others, so that their work never keeps it waiting. */
  readonly healthyDevice: Remote<DeviceCalls>;
  readonly bystander: Remote<BystanderCalls>;
}

/** Every row, or those whose name is `only` or starts with it and a hyphen. Each has a gateway of its own. */
export async function* limits(scratch: string, only?: string): AsyncGenerator<Result> {
  const all = [...ROWS, ...START_AND_STOP_ROWS];
  const rows = all.filter(({ name }) => only === undefined || `${name}-`.startsWith(`${only}-`));
  if (rows.length === 0)
    throw new Error(`there is no row "${only}"; there are ${all.map(({ name }) => name).join(', ')}`);
  const [devices, healthyDevice, bystander] = await Promise.all([
    startRemote<DeviceCalls>('devices'),
    startRemote<DeviceCalls>('devices'),
    startRemote<BystanderCalls>('bystander'),
  ]);
  const processes = { scratch, devices, healthyDevice, bystander };
  try {
    for (const row of rows) yield await (ROWS.includes(row) ? besideBystander : alone)(processes, row);
  } finally {
    for (const remote of [devices, healthyDevice, bystander]) remote.stop();
  }
}

async function withRig<T>({ scratch, devices }: Processes, work: (rig: Rig) => Promise<T>): Promise<T> {
  const gateway = await CappedGateway.start(scratch);
  try {
    return await work({ gateway, devices, reader: await gateway.addUser('reader', 'read-only') });
  } finally {
    await gateway.stop();
  }
}

function besideBystander(processes: Processes, row: Row): Promise<Result> {
  return withRig(processes, async (rig) => {
    const { gateway } = rig;
    const port = await processes.healthyDevice.call('start', { entries: 1 });
    const mount = await gateway.client.mount('healthy', port, { 'tcp-only': true });
    const bystander: Bystander = {
      remote: processes.bystander,
      url: `${gateway.client.url}${mount}/bulk:table/entry=e0/value`,
      ...(await gateway.addUser('bystander', 'read-only')),
    };
    const [usual, tenfold] = row.sizes;
    const measure = (size: number): Promise<Measurement> => measureRow(rig, bystander, row, size);
    const runs = [await (tenfold ? typical(() => measure(usual)) : measure(usual))];
    if (tenfold && !gateway.ending) runs.push(await measure(tenfold));
    return verdictOn(row, runs, gateway.loggedErrors);
  });
}

/** The run with the median CPU time. The first one only warms the gateway up, unless there is time for no other. */
async function typical(measure: () => Promise<Measurement>): Promise<Measurement> {
  const runs: Measurement[] = [];
  for (const end = performance.now() + REPEAT_MILLIS; runs.length < MAX_REPEATS && performance.now() < end; ) {
    const run = await measure();
    if (run.status === 'failed' || run.missed) return run;
    runs.push(run);
  }
  const warm = runs.slice(runs.length > 1 ? 1 : 0).sort((a, b) => (a.cpuMillis ?? 0) - (b.cpuMillis ?? 0));
  return warm[Math.floor(warm.length / 2)] as Measurement;
}

async function alone(processes: Processes, row: Row): Promise<Result> {
  const lines: string[] = [];
  const missed = new Set<string>();
  for (const size of row.sizes) {
    const outcome = await withRig(processes, (rig) => {
      const timer = setTimeout(() => void rig.gateway.kill(), GIVE_UP_MILLIS);
      return Trial.run(rig, row, size).finally(() => clearTimeout(timer));
    }).catch((error) => ({ text: messageOf(error), missed: 'a right outcome' }));
    lines.push(`${size.toLocaleString('en')}: ${outcome.text}`);
    if (outcome.missed) missed.add(outcome.missed);
  }
  return {
    what: `limits:${row.name}: ${row.what}`,
    measured: lines.join('\n  '),
    target: { text: [...missed].join('; ') || 'all', isMet: missed.size === 0 },
  };
}
