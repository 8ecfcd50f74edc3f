import { describe, expect, it } from 'vitest';
import { HAS_PUBLISHED, labSwitch, PUBLISHED } from '../../dev/lab/switches.ts';
import { writeTypes } from '../../src/bindings/typescript.ts';
import { Gateway } from '../../src/client/index.ts';
import { loadWorkspace } from '../../src/yang/workspace.ts';
import { ofgate } from '../support/command.ts';
import { testGateway } from '../support/gateway.ts';
import { netconfd, runningConfig } from '../support/peers.ts';
import { refusedAmong, typeErrors } from '../support/types.ts';

const server = await testGateway();
const LOGIN = { username: 'admin', password: 'admin' };

it.each(['own', 'ovs', ...(HAS_PUBLISHED ? ['published'] : [])])(
  "netconfd's replies with the %s model fit the types, and the client changes it",
  async (model) => {
    const lab = labSwitch(model, 4);
    const peer = await netconfd(lab);
    const settings = { host: '127.0.0.1', port: peer.port, 'login-password-unencrypted': LOGIN };
    const device = await new Gateway({ url: server.url, ...LOGIN }).mount(model, settings);
    await device.untilConnected();
    const events = await device.events({ filter: '/netconf-config-change' });
    const top = device.at(`${lab.module}:capable-switch`);
    await top
      .at('resources')
      .at('port', 'eth1/3')
      .patch({ configuration: { 'admin-state': 'down' } });
    expect(await runningConfig(peer.port)).toContain(`eth1/3</${lab.portKey}><configuration><admin-state>down`);
    const { value: event } = await events.next();
    await events.return();

    const { code, stdout } = await ofgate('yang', 'types', '--node', model, '--url', server.url);
    const replies = [await device.read(), await device.read({ content: 'config' })];
    expect([code, replies[0]]).toEqual([
      0,
      expect.objectContaining({ 'ietf-netconf-monitoring:netconf-state': expect.anything() }),
    ]);
    const use = `import type { Data, Notifications } from './model.js';
      import type { OfConfigModel } from 'ofgate/client';
      export const live: Data[] = ${JSON.stringify(replies, null, 1)};
      export const event: Notifications['${event.name}'] = ${JSON.stringify(event.body)};
      export const shipped: OfConfigModel['data']['${lab.module}:capable-switch'] = ${JSON.stringify(await top.read())};`;
    expect(await typeErrors({ 'model.ts': stdout, 'use.ts': use })).toBe('');
  },
);

const port = (module, key, state) =>
  `"${module}:capable-switch": { id: "a", resources: { port: [{ "${key}": "a", configuration: { "admin-state": "${state}" } }] } }`;
const ietf = (type) => `"ietf-interfaces:interfaces": { interface: [{ name: "a", type: "iana-if-type:${type}" }] }`;
const openConfig = (mtu) =>
  `"openconfig-interfaces:interfaces": { interface: [{ name: "a", config: { type: "iana-if-type:other", mtu: ${mtu} } }] }`;

describe.runIf(HAS_PUBLISHED)('the published modules', () => {
  it.each([
    ['of-config-1.1.1', ...['up', 'off'].map((state) => port('of-config1.1.1', 'resource-id', state))],
    ['of-config-2014', ...['up', 'off'].map((state) => port('of-config', 'resource-id', state))],
    ['of-config-ovs', ...['up', 'off'].map((state) => port('of-config', 'name', state))],
    ['ietf', ietf('ethernetCsmacd'), ietf('ethernet')],
    ['openconfig', openConfig('1500'), openConfig('"1500"')],
  ])('in %s pass tsc --strict, and a wrong value fails it', async (folder, ...members) => {
    const { stdout } = await ofgate('yang', 'types', `${PUBLISHED}/yang/${folder}`, '-p', `${PUBLISHED}/yang/ietf`);
    const [right, wrong] = members.map((member) => `{ const v: Data = { ${member} }; }`);
    const head = `import type { Gateway } from 'ofgate/client';
      import type { Data, Model } from './model.js';
      declare const gateway: Gateway;
      gateway.device<Model>('a').at(${members[0].split(': ')[0]}).patch({});`;
    expect(await refusedAmong([right, wrong], head, { 'model.ts': stdout })).toEqual([wrong]);
  });

  it('of the IETF pass it in their older revisions too', async () => {
    const [, ...older] = (await loadWorkspace([`${PUBLISHED}/yang/ietf`])).batches;
    const files = Object.fromEntries(older.map((batch, index) => [`m${index}.ts`, writeTypes(batch).text]));
    expect([older.length > 0, await typeErrors(files)]).toEqual([true, '']);
  });
});
