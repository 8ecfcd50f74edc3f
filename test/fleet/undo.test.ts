import { expect, it } from 'vitest';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { apply } from '../support/fleet.ts';
import { scratch, testGateway } from '../support/gateway.ts';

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
