import { expect, it, vi } from 'vitest';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { apply, lacking, messagesOf } from '../support/fleet.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { auditOf } from '../support/users.ts';

const gateway = await testGateway();
const yang = scratch({
  'net.yang': `module net { namespace urn:net; prefix n; container net {
    leaf name { type string; }
    container address { choice source { leaf dhcp { type empty; } leaf fixed { type string; } } }
    container dns { leaf-list server { type string; ordered-by user; } }
  } }`,
});
const NET = { name: 'a', address: { fixed: '192.0.2.1' }, dns: { server: ['1', '2'] } };
const RUNNING = { target: 'running' };
const refuse = (rpc) => rpc.reply(rpcErrorXml('operation-failed'));
const rename = { operation: 'merge', target: '/net/name', value: { name: 'b' } };

async function make(options, leaves = {}) {
  const device = await mounted(gateway, { yang, ...options }, leaves);
  await gateway.send('PUT', `${device.url}/net:net`, { net: NET });
  return device;
}

const refusing = await make(RUNNING);
refusing.on('edit-config', refuse);

/** The device's result in an apply that another device stops at the last moment. */
async function undone({ id }, ...edit) {
  const { of } = await apply(gateway, [
    { node: id, edit },
    { node: refusing.id, edit: rename },
  ]);
  return of[id];
}

it('brings back the case of a choice that an edit has ousted, with no locks too', async () => {
  const device = await make(RUNNING, { 'lock-datastore': false });
  const { status } = await undone(device, { operation: 'merge', target: '/net/address/dhcp', value: { dhcp: [null] } });
  expect([status, (await gateway.get(`${device.url}/net:net`)).json]).toEqual(['rolled-back', { 'net:net': NET }]);
});

it("leaves someone else's change beside its own alone, where no lock has kept them out", async () => {
  const device = await make(RUNNING, { 'lock-datastore': false });
  const theirs = '<server>theirs</server>';
  device.on('edit-config', (rpc) => rpc.forward(undefined, rpc.message.replace('</dns>', `${theirs}</dns>`)), 1);
  await undone(device, { operation: 'merge', target: '/net/dns/server=3', value: { server: ['3'] } });
  expect((await gateway.get(`${device.url}/net:net/dns`)).json).toEqual({
    'net:dns': { server: ['1', '2', 'theirs'] },
  });
});

it('discards the candidate after cancel-commit, since a device may leave the cancelled edits there', async () => {
  const device = await make({});
  await undone(device, rename);
  expect(device.takeNames().join(' ')).toContain('cancel-commit discard-changes');
});

it('audits an apply that was undone as rolled-back', async () => {
  const device = await make(RUNNING);
  await undone(device, rename);
  expect(auditOf(gateway).findLast(({ node }) => node === device.id).outcome).toBe('rolled-back');
});

it('does not take an ok for proof that part of a refused change is gone', async () => {
  const device = await make({ ...RUNNING, hello: lacking('rollback-on-error') });
  device.on('edit-config', (rpc) => rpc.reply('<ok/>'));
  device.on('edit-config', (rpc) => rpc.forward(() => void refuse(rpc)), 1);
  expect((await apply(gateway, [{ node: device.id, edit: rename }])).statuses).toEqual(['unknown']);
});

it('does not take that ok for proof in a plain edit either', async () => {
  const device = await make({ ...RUNNING, hello: lacking('rollback-on-error') });
  device.on('edit-config', (rpc) => rpc.reply('<ok/>'));
  device.on('edit-config', (rpc) => rpc.forward(() => void refuse(rpc)), 1);
  const { json } = await gateway.send('PUT', `${device.url}/net:net/name`, { name: 'b' });
  expect(json.errors.error[0]['error-app-tag']).toBe('outcome-unknown');
});

it('does not promise a rollback by the device once the undoing has ended its timer', async () => {
  const device = await make({ hello: lacking('confirmed-commit:1.1') });
  device.on('edit-config', (rpc) => (rpc.operation.includes('>a<') ? rpc.reply('<ok/>') : rpc.forward()));
  const result = await undone(device, rename);
  expect([result.status, messagesOf(result)]).toEqual(['unknown', expect.stringMatching(/read the device before/)]);
});

it('puts an order back by a move, if a replacement would erase unseen data', async () => {
  const device = await make(RUNNING);
  device.on('get-config', (rpc) => rpc.forward((xml) => xml.replace('</dns>', '<extra xmlns="urn:other"/></dns>')));
  const move = { operation: 'move', target: '/net/dns/server=2', where: 'first' };
  expect((await undone(device, move)).status).toBe('rolled-back');
  expect(device.take().findLast((xml) => xml.includes('<edit-config'))).not.toContain('"replace"');
});

it('does not promise a rollback by a device that has refused the confirmation', async () => {
  const device = await make({});
  device.on('commit', (rpc) => (rpc.operation === '<commit/>' ? refuse(rpc) : rpc.forward()));
  device.on('cancel-commit', refuse);
  const { of } = await apply(gateway, [{ node: device.id, edit: rename }]);
  expect(messagesOf(of[device.id])).toMatch(/read the device before you try again$/);
});

it('does not commit the change again from a candidate that has outlasted the confirm-timeout', async () => {
  const [device, slow] = [await make({ hello: lacking('confirmed-commit:1.1') }), await make(RUNNING)];
  const { candidate, confirmed } = device.server;
  const edited = vi.spyOn(candidate, 'edit');
  const held = slow.hold('edit-config');
  const applying = apply(gateway, [{ node: [device.id, slow.id], edit: rename }]);
  const last = await held;
  // RFC 6241 §8.4.1 has running restored, and says nothing of the candidate.
  confirmed.rollBack();
  await candidate.edit(...edited.mock.lastCall);
  refuse(last);
  expect([(await applying).of[device.id].status, (await gateway.get(`${device.url}/net:net`)).json]).toEqual([
    'rolled-back',
    { 'net:net': NET },
  ]);
});
