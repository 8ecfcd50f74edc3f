import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { idAt, memberProcess, testEtcd } from '../support/cluster.ts';
import { gatewayProcess } from '../support/command.ts';
import {
  arm,
  expectAllOrNone,
  holding,
  mountAll,
  outcomesOf,
  statusOf,
  trialsFor,
  untilHeld,
} from '../support/crashes.ts';
import { apply } from '../support/fleet.ts';
import { scratch } from '../support/gateway.ts';
import { call } from '../support/history.ts';
import { testPostgres } from '../support/postgres.ts';
import { connectedTo, moving, NEW, OLD, start } from '../support/rollouts.ts';

const SETTINGS = { verify: [connectedTo(NEW)], 'confirm-timeout': 600 };
const LONG = { timeout: 600_000 };
/** More RPCs than a device with confirmed commit, with only a candidate, and with neither gets. */
const RPCS = { toChange: [15, 14, 12], toSettle: [14, 13, 10] };
const isLock = ({ name }) => name === 'lock';

function applyIn(trial, gateway) {
  const change = [{ node: trial.devices.map(({ id }) => id), edit: moving(NEW) }];
  const noteEnd = () => Object.assign(trial, { isAnswered: true });
  void apply(gateway, change, SETTINGS).then(noteEnd, () => {});
}

const APPLY = {
  name: 'apply',
  rpcs: RPCS.toChange,
  begin(trial, gateway) {
    arm(trial);
    applyIn(trial, gateway);
  },
};

const ROLLOUT = {
  name: 'rollout',
  rpcs: RPCS.toChange,
  status: 'done',
  address: NEW,
  async begin(trial, gateway) {
    arm(trial);
    trial.rollout = (await start(gateway, trial.devices, moving(NEW), { ...SETTINGS, batch: ['1', '2'] })).id;
  },
};

/** The rollout is aborted during its last batch, and so undoes all three devices once that is made. */
const UNDOING = {
  name: 'undoing',
  rpcs: RPCS.toSettle,
  status: 'undone',
  address: OLD,
  async begin(trial, gateway) {
    const verifying = holding(trial.devices[2], ({ name }) => name === 'get');
    const { id } = await start(gateway, trial.devices, moving(NEW), { ...SETTINGS, batch: ['1', '2'] });
    const goOn = await verifying;
    expect((await call(gateway, 'abort-rollout', { id })).status).toBe(200);
    trial.rollout = id;
    arm(trial, isLock);
    goOn();
  },
};

/** After SIGTERM, a gateway would wait for the RPCs that are held. */
async function untilTestEnds(starting) {
  const program = await starting;
  onTestFinished(() => program.stop('SIGKILL'));
  return program;
}

/** Begins the trials of the jobs, and gives them once each is held. */
async function heldTrials(gateway, jobs, idFor?) {
  const trials = (await Promise.all(jobs.map((job) => trialsFor(job, job.rpcs, idFor)))).flat();
  await mountAll(gateway, trials);
  await Promise.all(trials.map((trial) => trial.job.begin(trial, gateway)));
  const hasEnded = async (trial) => (trial.rollout ? (await statusOf(gateway, trial)) !== 'running' : trial.isAnswered);
  await untilHeld(trials, hasEnded);
  return trials;
}

describe('a gateway that is killed and started again leaves all devices changed or none', () => {
  it.each([
    ['an apply and of a rollout', [APPLY, ROLLOUT]],
    ["a rollout's undoing", [UNDOING]],
  ])('at every RPC of %s', LONG, async (_, jobs) => {
    const directory = scratch();
    const killed = await untilTestEnds(gatewayProcess(directory));
    const trials = await heldTrials(killed, jobs);
    await killed.stop('SIGKILL');
    const restarted = await untilTestEnds(gatewayProcess(directory));
    await expectAllOrNone(restarted, trials);
  });

  it('at every RPC of the recovery from an earlier kill', LONG, async () => {
    const isVerifying = ({ name }) => name === 'get';
    const isConfirming = ({ name, operation }) => name === 'commit' && !operation.includes('confirmed');
    const trials = [
      ...(await trialsFor({ name: 'taking-back', address: OLD, killedAt: isVerifying }, RPCS.toSettle)),
      ...(await trialsFor({ name: 'finishing', address: NEW, killedAt: isConfirming }, RPCS.toSettle)),
    ];
    const directory = scratch();
    const first = await untilTestEnds(gatewayProcess(directory));
    await mountAll(first, trials);
    const held = trials.map(({ devices, job }) => holding(devices[0], job.killedAt));
    for (const trial of trials) applyIn(trial, first);
    await Promise.all(held);
    await first.stop('SIGKILL');

    for (const trial of trials) arm(trial, isLock);
    const second = await untilTestEnds(gatewayProcess(directory));
    await untilHeld(trials, async (trial) => (await outcomesOf(second, trial))[trial.kind] !== 'unknown');
    await second.stop('SIGKILL');

    const third = await untilTestEnds(gatewayProcess(directory));
    await expectAllOrNone(third, trials);
  });
});

describe('a cluster leaves all devices changed or none', () => {
  it.each([
    ['runs an apply or a rollout', [APPLY, ROLLOUT], true],
    ['owns a device of an apply or a rollout', [APPLY, ROLLOUT], false],
    ['undoes a rollout', [UNDOING], true],
  ])('if the member that %s is killed at any RPC', LONG, async (_, jobs, killsRunner) => {
    const [etcd, archive] = await Promise.all([testEtcd(), testPostgres()]);
    vi.stubEnv('OFGATE_ARCHIVE_URL', archive);
    const [runner, other] = [await untilTestEnds(memberProcess(etcd)), await untilTestEnds(memberProcess(etcd))];
    vi.unstubAllEnvs();
    // The device that is held is the other member's. At least one more is the runner's.
    const idFor = (id, distance) => (distance % 2 === 0 ? idAt(id, other, runner) : idAt(id, runner, other));
    const trials = await heldTrials(runner, jobs, idFor);
    const [killed, survivor] = killsRunner ? [runner, other] : [other, runner];
    await killed.stop('SIGKILL');
    if (killsRunner) for (const { goOn } of trials) goOn?.();
    await expectAllOrNone(survivor, trials);
  });
});
