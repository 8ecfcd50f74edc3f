import { expect, it } from 'vitest';
import { gatewayProcess } from '../support/command.ts';
import { mounted } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { KINDS } from '../support/schema.ts';

const merge = (gateway, device, values) => gateway.send('PATCH', `${device.url}/kinds:values`, { values });

it.each([
  ['without locks', false],
  ['on a device whose locks neither clean nor guard the candidate', true],
])('never commits what a killed gateway left in the candidate, %s', async (_, isLocked) => {
  const directory = scratch();
  const killed = await gatewayProcess(directory);
  const device = await mounted(killed, { yang: KINDS }, { 'lock-datastore': isLocked });
  for (const name of ['lock', 'unlock']) device.on(name, (rpc) => rpc.reply('<ok/>'));
  const held = device.hold('commit');
  merge(killed, device, { u8: 1 }).catch(() => {});
  await held;
  await killed.stop('SIGKILL');
  const gateway = await gatewayProcess(directory);
  await gateway.until(device.id, /"connected"/);
  expect(device.server.candidate.isModified).toBe(true);
  device.take();
  for (const u16 of [1, 2]) expect((await merge(gateway, device, { u16 })).status).toBe(200);
  expect(device.takeNames().filter((name) => name === 'discard-changes')).toHaveLength(1);
  expect((await gateway.get(`${device.url}?content=config`)).json).toEqual({ 'kinds:values': { u16: 2 } });
});

it('clears the candidate as soon as it has reconnected, even without locks', async () => {
  const gateway = await testGateway();
  const device = await mounted(gateway, { yang: KINDS }, { 'lock-datastore': false, 'min-backoff-millis': 10 });
  device.on('edit-config', (rpc) => rpc.forward(() => void rpc.hangUp()), 1);
  const discard = device.hold('discard-changes');
  expect((await merge(gateway, device, { u8: 1 })).status).toBe(500);
  expect(device.server.candidate.isModified).toBe(true);
  (await discard).forward();
  await expect.poll(() => device.server.candidate.isModified).toBe(false);
});
