import { describe, expect, it } from 'vitest';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { apply } from '../support/fleet.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { ncclient, netconfd, runningConfig } from '../support/peers.ts';

const yang = scratch({
  'net.yang': `module net { namespace urn:net; prefix n; container net {
    leaf mode { type string; }
    container lag { when "../mode != 'off'"; leaf hash { type string; } }
    container dns { leaf-list server { type string; ordered-by user; } leaf-list tag { type string; } }
    container acl { list rule { key id; ordered-by user; leaf id { type string; } leaf action { type string; } } }
    list vlan { key id; leaf id { type uint16; } leaf name { type string; } leaf cost { type uint8; } }
  } }`,
});
const NET = {
  mode: 'on',
  lag: { hash: 'mac' },
  dns: { server: ['1', '2', '3'], tag: ['x'] },
  acl: { rule: [{ id: 'a', action: 'deny' }, { id: 'b' }, { id: 'c' }] },
  vlan: [{ id: 1, name: 'one' }, { id: 2 }],
};
const CANDIDATE = 'urn:ietf:params:netconf:capability:candidate:1.0';
const gateway = await testGateway();
const edit = (operation, target, value?) => ({ operation, target: `/net:net/${target}`, value });

async function realDevice(target, leaves = {}) {
  const { port } = await netconfd({ modules: [`${yang}/net.yang`], target });
  const id = `netconfd-${port}`;
  await gateway.send('PUT', `${await gateway.mount(id, port, leaves)}/net:net`, { net: NET });
  return { id, port, config: async () => /<net .*<\/net>/.exec(await runningConfig(port))[0] };
}

describe.concurrent.each([
  ['running', {}],
  ['candidate', { 'non-module-capabilities': { override: true, capability: [CANDIDATE] } }],
])('netconfd, editing %s with no confirmed commit', async (target, leaves) => {
  const [device, refusing] = await Promise.all([
    realDevice(target, leaves),
    mounted(gateway, { yang, target: 'running' }),
  ]);
  refusing.on('edit-config', (rpc) => rpc.reply(rpcErrorXml('operation-failed')));
  const before = await device.config();

  it.sequential.each([
    [
      'entries of user-ordered lists, in their places',
      ['acl/rule=a', 'acl/rule=b', 'dns/server=2'].map((path) => edit('delete', path)),
    ],
    ['what it has deleted by itself, since a when became false', [edit('merge', 'mode', { mode: 'off' })]],
  ])('gets back %s', async (_, edits) => {
    const { of } = await apply(gateway, [
      { node: device.id, edit: edits },
      { node: refusing.id, edit: edit('merge', 'mode', { mode: 'on' }) },
    ]);
    expect([of[device.id].status, await device.config()]).toEqual(['rolled-back', before]);
  });
});

it('lets netconfd delete an entry and create it again', async () => {
  const device = await realDevice('candidate');
  const edits = [
    edit('delete', 'vlan=1'),
    edit('create', 'vlan=1', { vlan: [{ id: 1, cost: 9 }] }),
    edit('delete', 'acl/rule=a'),
    edit('create', 'acl/rule=a', { rule: [{ id: 'a' }] }),
  ];
  expect((await apply(gateway, [{ node: device.id, edit: edits }])).statuses).toEqual(['applied']);
  const config = await device.config();
  expect(config).toContain('<vlan><id>1</id><cost>9</cost></vlan>');
  expect(config).toContain('<acl><rule><id>b</id></rule><rule><id>c</id></rule><rule><id>a</id></rule></acl>');
});

it('has netconfd confirm a commit that deletes an entry of a list and adds one to a leaf-list', async () => {
  const device = await realDevice('candidate');
  const edits = [edit('delete', 'vlan=1'), edit('create', 'dns/tag=y', { tag: ['y'] })];
  expect((await apply(gateway, [{ node: device.id, edit: edits }])).statuses).toEqual(['applied']);
  // With nothing pending, there is nothing to cancel.
  const [cancelled] = await ncclient(device.port, ['cancel_commit']);
  const config = await device.config();
  expect([cancelled.tag, config.includes('<tag>y</tag>'), config.includes('<id>1</id>')]).toEqual([
    'operation-failed',
    true,
    false,
  ]);
});
