import { expect, it } from 'vitest';
import { mounted } from '../support/device.ts';
import { errorOf, filesContaining, scratch, testGateway, XML } from '../support/gateway.ts';
import { call, NET } from '../support/history.ts';
import { historyContract } from '../support/history-contract.ts';

const { outsider } = await historyContract(() => ({}));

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

it('a gateway without a history says so', async () => {
  expect(errorOf(await call(outsider, 'history'))).toMatchObject({
    status: 501,
    'error-message': expect.stringContaining('the setting history'),
  });
});
