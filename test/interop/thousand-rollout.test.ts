import { expect, it, vi } from 'vitest';
import { TOPOLOGY } from '../../dev/lab/client.ts';
import { nodesFor, ownersAt } from '../support/cluster.ts';
import { gatewayProcess, startOfgate } from '../support/command.ts';
import { scratch } from '../support/gateway.ts';
import { outputOf } from '../support/history.ts';
import { connectedTo, moving, NEW, OLD, rolloutOf, STANDBY, WRONG } from '../support/rollouts.ts';

const COUNT = 1000;
const PATIENCE = { timeout: 100_000, interval: 500 };

const [gateway, simulator] = await Promise.all([
  gatewayProcess(scratch()),
  startOfgate(
    ['simulate', '--port', '0', '--count', String(COUNT), '--controllers-up', OLD, STANDBY, NEW],
    /ports ([\d, ]+) \(/,
  ),
]);
await gateway.send('POST', TOPOLOGY, { node: nodesFor(simulator.ready.split(', ').map(Number)) });
await vi.waitUntil(async () => Object.keys(await ownersAt(gateway)).length === COUNT, PATIENCE);

async function rollOut(address, more = {}) {
  const input = { change: [{ node: '*', edit: moving(address) }], verify: [connectedTo(address)], ...more };
  const { id } = await outputOf(gateway, 'start-rollout', input);
  const status = `/rests/data/ofgate:rollouts/rollout=${id}/status`;
  await vi.waitUntil(async () => !(await gateway.get(status)).text.includes('running'), PATIENCE);
  return rolloutOf(gateway, id);
}

async function configurations() {
  const { result } = await outputOf(gateway, 'read', { node: '*', path: '/capable-switch', content: 'config' });
  return result.map(({ data }) => JSON.stringify(data));
}

const original = await configurations();

it('stops after the first of 1,000 switches if the address is wrong, and leaves all as they were', async () => {
  const { status, node } = await rollOut(WRONG, { 'verify-timeout': 1 });
  expect(status).toBe('undone');
  expect(node.map((each) => each.status)).toEqual(['failed', ...Array(COUNT - 1).fill('untouched')]);
  expect(await configurations()).toEqual(original);
});

it('moves the controller of 1,000 switches, and changes nothing else', async () => {
  expect(original.filter((text) => text.includes(`"${OLD}"`))).toHaveLength(COUNT);
  expect(await rollOut(NEW)).toMatchObject({ status: 'done', batches: 11, finished: COUNT });
  expect(await configurations()).toEqual(original.map((text) => text.replaceAll(`"${OLD}"`, `"${NEW}"`)));
});
