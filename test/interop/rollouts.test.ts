import { expect, it } from 'vitest';
import { mounted, testDevice } from '../support/device.ts';
import { holdConfirmation } from '../support/fleet.ts';
import { testGateway } from '../support/gateway.ts';
import { outputOf } from '../support/history.ts';
import { addressesOf, moving, NEW, OLD, settled, start } from '../support/rollouts.ts';

// A rollout waits some seconds for a device that is down, which is too long for the unit tests.

const gateway = await testGateway();

/** A rollout whose second device goes down as it is told to confirm. `comeBack` starts that again, without the change. */
async function losingDevice(more) {
  const make = () => mounted(gateway, { tcp: true }, { 'min-backoff-millis': 10, 'max-backoff-millis': 200 });
  const devices = [await make(), await make()].sort((a, b) => a.port - b.port);
  const held = holdConfirmation(devices[1]);
  const { id } = await start(gateway, devices, moving(NEW), more);
  await held;
  await devices[1].close();
  return { id, devices, comeBack: () => testDevice({ tcp: true, port: devices[1].port }) };
}

it.concurrent('undoes a device that was down while the others were undone, when it returns', async () => {
  const { id, devices, comeBack } = await losingDevice({});
  expect(await settled(gateway, id)).toMatchObject({ status: 'failed', reason: expect.stringContaining('may still') });
  await comeBack();
  await settled(gateway, id, { node: [{ status: 'rolled-back' }, { status: expect.not.stringMatching('unknown') }] });
  expect(await addressesOf(gateway, devices)).toEqual([OLD, OLD]);
});

it.concurrent('is not done until a device that was down has the change', async () => {
  const { id, devices, comeBack } = await losingDevice({ 'on-failure': 'pause' });
  const resumed = async () => {
    await outputOf(gateway, 'resume-rollout', { id });
    return (await settled(gateway, id)).status;
  };
  await settled(gateway, id, { status: 'paused' });
  expect(await resumed()).toBe('paused');
  await comeBack();
  await settled(gateway, id, { node: [{ status: 'applied' }, { status: 'applied' }] });
  expect(await resumed()).toBe('done');
  expect(await addressesOf(gateway, devices)).toEqual([NEW, NEW]);
});
