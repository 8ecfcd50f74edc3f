import { describe, expect, it } from 'vitest';
import { mounted, mountedLinc } from '../support/device.ts';
import { errorOf, filesContaining, scratch, testGateway, XML } from '../support/gateway.ts';
import { call, NET } from '../support/history.ts';
import { historyContract } from '../support/history-contract.ts';
import { addUser } from '../support/users.ts';

const { gateway, outsider, fresh } = await historyContract(() => ({}));

it('is read after a restart with the device gone, and has no secret in clear', async () => {
  const first = await testGateway();
  const device = await mounted(first, { yang: scratch({ 'net.yang': NET }) });
  await first.send('PUT', `${device.url}/net:net`, { net: { name: 'kept', password: 'hunter2' } });
  await call(first, 'snapshot');
  await Promise.all([first.stop(), device.close()]);
  expect(filesContaining(first.directory, 'hunter2')).toEqual([]);
  const { text } = await call(await testGateway({ 'data-dir': first.directory }), 'history', {}, XML);
  expect(text).toContain('<name xmlns="urn:net">kept</name>');
  expect(text).toContain('<password xmlns="urn:net">***</password>');
});

it('a revert takes away a controller that LINC has completed by itself', async () => {
  const { root } = await mountedLinc(gateway);
  const url = `${root}/logical-switches/switch=br0/controllers/controller=c`;
  const { headers } = await gateway.send('PUT', url, { controller: [{ 'ip-address': '192.0.2.1' }] });
  await call(gateway, 'revert', { 'change-id': headers.get('ofgate-change') });
  expect((await gateway.get(`${url}?content=config`)).status).toBe(404);
});

describe("a mounted gateway's configuration", async () => {
  const inner = await testGateway({ 'netconf-port': '0' });
  const [{ id: node }, operator] = [await fresh(), await addUser(gateway, 'olga', 'operator')];
  await gateway.mount('inner', inner.portsOf('netconf-port')[0]);
  await call(gateway, 'snapshot', { node: 'inner', name: 'all' });

  it.each([
    ['diff', { from: { node: 'inner' } }],
    ['restore', { 'from-node': 'inner', snapshot: 'all', 'dry-run': true, force: true }],
  ])('does not reach an operator by a %s of another device', async (name, input) => {
    expect((await call(gateway, name, { node, ...input }, operator)).status).toBe(403);
  });
});

it('a gateway without a history says so', async () => {
  expect(errorOf(await call(outsider, 'history'))).toMatchObject({
    status: 501,
    'error-message': expect.stringContaining('the setting history'),
  });
});
