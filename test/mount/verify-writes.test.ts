import { expect, it } from 'vitest';
import { mounted } from '../support/device.ts';
import { apply } from '../support/fleet.ts';
import { errorOf, scratch, testGateway } from '../support/gateway.ts';
import { moduleText } from '../support/schema.ts';

const yang = scratch({
  'box.yang': moduleText(
    'box',
    `container box {
      leaf name { type string; } leaf note { type string; } leaf password { type string; }
      leaf size { type uint8; default 5; }
      list peer { key address; leaf address { type string; } leaf since { type string; } }
    }`,
  ),
});
const gateway = await testGateway();

/** A device that stores each edit as `alter` rewrites it. */
async function altering(alter, leaves = { 'verify-writes': true }) {
  const device = await mounted(gateway, { yang, target: 'running' }, leaves);
  device.on('edit-config', (rpc) => rpc.forward(undefined, alter(rpc.message)));
  return Object.assign(device, { put: (box) => gateway.send('PUT', `${device.url}/box:box`, { box }) });
}

const dropNote = (xml) => xml.replace(/<note>.*<\/note>/, '');

it('fails and undoes an edit of which the device has dropped a part, and names that part', async () => {
  const device = await altering(dropNote);
  const reply = await gateway.send('POST', device.url, { 'box:box': { name: 'n', note: 'lost' } });
  expect(errorOf(reply)).toMatchObject({
    status: 500,
    'error-app-tag': 'not-applied',
    'error-path': '/box:box/note',
  });
  expect((await gateway.get(`${device.url}/box:box/name`)).status).toBe(404);
});

it('fails an apply in the same way', async () => {
  const { id } = await altering(dropNote);
  const edit = [{ operation: 'merge', target: '/box:box', value: { box: { name: 'n', note: 'lost' } } }];
  expect((await apply(gateway, [{ node: [id], edit }])).of[id]).toMatchObject({
    status: 'failed',
    errors: { error: [{ 'error-app-tag': 'not-applied' }] },
  });
});

it('trusts an ok unless the node asks', async () => {
  const device = await altering(dropNote, {});
  expect((await device.put({ name: 'n', note: 'lost' })).status).toBe(201);
});

it.each([
  ['an IPv6 key', { peer: [{ address: '2001:DB8:0:0::1' }] }, '2001:DB8:0:0::1', '2001:db8::1'],
  ['a prefix', { name: '192.0.2.7/24' }, '192.0.2.7', '192.0.2.0'],
  ['a MAC address', { name: '02:00:00:00:00:AB' }, ':AB', ':ab'],
  ['a time', { name: '2026-01-01T01:00:00+01:00' }, '01:00:00+01:00', '00:00:00Z'],
  ['a default that it does not store', { name: 'n', size: 5 }, '<size>5</size>', ''],
  ['a password that it hashes', { password: 'plain' }, 'plain', '$6$salt$hash'],
  ['a password that it hides', { name: 'n', password: 'plain' }, '<password>plain</password>', ''],
])('raises no alarm where the device has its own way with %s', async (_, box, sent, stored) => {
  const device = await altering((xml) => xml.replace(sent, () => stored));
  const reply = await device.put(box);
  expect(reply.status, reply.text).toBe(201);
});

it('tells another address from a respelled one', async () => {
  const device = await altering((xml) => xml.replace('::1<', '::2<'));
  expect(errorOf(await device.put({ name: '2001:db8::1' }))['error-message']).toContain('is "2001:db8::2"');
});
