import { expect, vi } from 'vitest';
import { TOPOLOGY } from '../../dev/lab/client.ts';
import { childNamed, childrenNamed, textOf } from '../../src/data/tree/tree.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { nodesFor, ownersAt } from './cluster.ts';
import { testDevice } from './device.ts';
import { apply, lacking, setRate } from './fleet.ts';
import { outputOf } from './history.ts';
import { NEW, OLD, rolloutOf, STANDBY } from './rollouts.ts';

// One kill cuts off many jobs. Each job is a trial: it has three devices of its own, and is held at another RPC.

const model = await ofConfigModel(2, [OLD, STANDBY, NEW]);
const KINDS = {
  'confirmed commit': {},
  candidate: { hello: lacking('confirmed-commit') },
  running: { target: 'running' },
};
const LEAVES = { 'tcp-only': true, 'keepalive-delay': 0, 'default-request-timeout-millis': 600_000 };
export const PATIENCE = { timeout: 200_000, interval: 250 };

/** Holds the RPC that `picks` chooses: before the device gets it, or after it has carried it out. Gives the way to go on. */
export function holding(device, picks, when = 'before') {
  const others = device.script;
  return new Promise((resolve) => {
    device.script = (rpc) => {
      if (!picks(rpc)) return others(rpc);
      device.script = others;
      if (when === 'before') return resolve(() => rpc.forward());
      return rpc.forward((reply) => resolve(() => rpc.send(reply)));
    };
  });
}

/**
 * Two trials for each RPC of each kind of device. `counts` has, for each kind, more RPCs than the job sends.
 * `idFor` may add to the id of a node, and is told how far that stands from the one that is held.
 */
export async function trialsFor(job, counts, idFor = (id, _distance) => id) {
  const cuts = counts.flatMap((count, kind) =>
    Array.from({ length: count }, (_, index) =>
      ['before', 'after'].map((when) => ({ kind, number: index + 1, when, isSpare: index + 1 === count })),
    ).flat(),
  );
  const trialFor = async (cut, trial) => {
    const devices = await Promise.all(
      Object.values(KINDS).map(async (options, kind) => {
        const device = await testDevice({ model, tcp: true, ...options });
        return Object.assign(device, { id: idFor(`${job.name}-${trial}-${kind}`, kind - cut.kind) });
      }),
    );
    const name = `${job.name}, ${cut.when} RPC ${cut.number} to the device with ${Object.keys(KINDS)[cut.kind]}`;
    return { ...cut, job, name, devices, device: devices[cut.kind] };
  };
  return Promise.all(cuts.map(trialFor));
}

const devicesOf = (trials) => trials.flatMap(({ devices }) => devices);

export async function mountAll(gateway, trials) {
  const devices = devicesOf(trials);
  const node = nodesFor(devices.map(({ port }) => port)).map((entry, index) => ({
    ...entry,
    ...LEAVES,
    'node-id': devices[index].id,
  }));
  expect((await gateway.send('POST', TOPOLOGY, { node })).status).toBe(201);
  await untilConnected(gateway, trials);
}

async function untilConnected(gateway, trials) {
  const unconnected = async () => {
    const owners = await ownersAt(gateway);
    return devicesOf(trials).flatMap(({ id }) => (id in owners ? [] : id));
  };
  await vi.waitFor(async () => expect(await unconnected()).toEqual([]), PATIENCE);
}

/** Has the trial's RPC held, counting from the first that `isFirst` picks. Sets `goOn` once it is. */
export function arm(trial, isFirst = (_rpc) => true) {
  let count = 0;
  const picks = (rpc) => (count > 0 || isFirst(rpc)) && ++count === trial.number;
  const { script } = trial.device;
  trial.disarm = () => Object.assign(trial.device, { script });
  void holding(trial.device, picks, trial.when).then((goOn) => Object.assign(trial, { goOn }));
}

/** Waits until each trial is held, or has ended with fewer RPCs. So each RPC of the job is held in some trial. */
export async function untilHeld(trials, hasEnded) {
  for (const trial of trials)
    await vi.waitUntil(async () => trial.goOn !== undefined || (await hasEnded(trial)), PATIENCE);
  for (const trial of trials) if (!trial.goOn) trial.disarm();
  const names = (pick) => trials.filter(pick).map(({ name }) => name);
  expect(
    names(({ isSpare, goOn }) => isSpare && goOn),
    'the job sends more RPCs than there are trials',
  ).toEqual([]);
  expect(
    names(({ number, goOn }) => number <= 3 && !goOn),
    'the job has ended too early',
  ).toEqual([]);
}

/** As the device itself has it. */
function addressOf({ simulated }) {
  const [bridge] = childrenNamed(childNamed(simulated.config, 'capable-switch', 'logical-switches'), 'switch');
  return textOf(childrenNamed(childNamed(bridge, 'controllers'), 'controller')[0], 'ip-address');
}

/** The outcome of each of the trial's devices in the history, which has none for a device that the job did not get to. */
export async function outcomesOf(gateway, { devices }) {
  const { change = [] } = await outputOf(gateway, 'history', { node: devices.map(({ id }) => id), brief: true });
  const results = change.flatMap(({ result }) => result);
  return devices.map(({ id }) => results.find(({ node }) => node === id)?.outcome);
}

export const statusOf = async (gateway, { rollout }) => rollout && (await rolloutOf(gateway, rollout))?.status;

/** Only reads, until all is settled. Then a write to every device shows that none has a lock or an edit left over. */
export async function expectAllOrNone(gateway, trials) {
  await untilConnected(gateway, trials);
  for (const trial of trials) {
    const { name, devices, job } = trial;
    const outcomes = await vi.waitFor(async () => {
      expect(await statusOf(gateway, trial), name).not.toBe('running');
      const found = await outcomesOf(gateway, trial);
      expect(found, name).not.toContain('unknown');
      return found;
    }, PATIENCE);
    trial.address = job.address ?? addressOf(devices[0]);
    const rollout = trial.rollout && (await rolloutOf(gateway, trial.rollout));
    expect.soft(rollout?.status, `${name}: ${rollout?.reason}`).toBe(job.status);
    expect.soft(devices.map(addressOf), name).toEqual(devices.map(() => trial.address));
    const recorded = outcomes.map((outcome) => (outcome === 'applied' ? NEW : OLD));
    expect.soft(recorded, `the history of ${name}`).toEqual(devices.map(addressOf));
  }
  const { result = [] } = (await apply(gateway, [{ node: '*', edit: setRate(600) }])).json['ofgate:output'];
  expect(result.filter(({ errors }) => errors)).toEqual([]);
  for (const { name, devices, address } of trials)
    expect.soft(devices.map(addressOf), `after the next write, ${name}`).toEqual(devices.map(() => address));
  await Promise.all(devicesOf(trials).map((device) => device.close()));
}
