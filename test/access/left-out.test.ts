import { expect, it, vi } from 'vitest';
import { transportFor } from '../../bin/remote.ts';
import { nodeUrl } from '../../dev/lab/client.ts';
import { Gateway } from '../../src/client/index.ts';
import { mounted } from '../support/device.ts';
import { READ } from '../support/fleet.ts';
import { scratch, testGateway, XML } from '../support/gateway.ts';
import { moduleText } from '../support/schema.ts';
import { addUser } from '../support/users.ts';

const yang = scratch({
  's.yang': moduleText(
    's',
    `container system {
       list user { key name; leaf name { type string; } leaf password { type string; } leaf shell { type string; default sh; } }
       list community { key name; leaf name { type string; } }
       anydata extra;
       leaf motd { type string; }
     }`,
  ),
});
const gateway = await testGateway();
const [viewer, device] = await Promise.all([addUser(gateway, 'viewer', 'read-only'), mounted(gateway, { yang })]);
const SYSTEM = `${device.url}/s:system`;
await gateway.send(
  'PUT',
  SYSTEM,
  `<system xmlns="urn:s"><user><name>ann</name><password>hunter2</password></user><user><name>bob</name></user>
   <community><name>hunter2</name></community><extra><vpn><psk>hunter2</psk></vpn></extra><motd secret="hunter2">hi</motd></system>`,
);
const bare = await gateway.mount('bare', device.port, { schemaless: true });
const leftOut = (place, role = 'operator') => `${place} is left out, since reading it needs the role ${role}`;
const PASSWORD = leftOut('s:system/user/password');
const warningOf = async (url, headers = {}) =>
  (await gateway.get(url, { ...viewer, ...headers })).headers.get('warning');

it.each([
  ['a leaf', 's:system/user/password'],
  ['a list whose key is secret', 's:system/community'],
  ['an element in anydata', 's:system/extra/vpn/psk'],
  ['an attribute', 's:system/motd/@secret'],
])("a read-only user's copy of a device names %s that it lacks", async (_, place) => {
  expect(await warningOf(`${device.url}?content=config`)).toContain(`299 ofgate "${leftOut(place)}"`);
  expect(await warningOf(device.url, XML)).toContain(leftOut(place));
});

it('no warning holds a secret', async () => {
  expect(await warningOf(SYSTEM)).not.toContain('hunter2');
});

it.each(['/user=bob', '/user=ann?fields=name', '/user=ann?depth=1', '/user=ann/shell?with-defaults=report-all'])(
  'a read that loses nothing has no warning: %s',
  async (below) => {
    const { status, headers } = await gateway.get(SYSTEM + below, viewer);
    expect(status).toBe(200);
    expect(headers.get('warning')).toBeNull();
  },
);

it('a role that sees everything gets no warning', async () => {
  expect((await gateway.get(SYSTEM)).headers.get('warning')).toBeNull();
});

it.each([
  ['/rests/data?content=config', leftOut('ofgate:access', 'admin')],
  [nodeUrl(device.id), 'password is left out'],
])("a read of the gateway's own data warns: %s", async (url, warning) => {
  expect(await warningOf(url)).toContain(warning);
});

it("a schemaless node's reply warns", async () => {
  expect(await warningOf(`${bare}/system/user`, XML)).toBe(`299 ofgate "${leftOut('system/user/password')}"`);
});

it('a schemaless node that ignores the filter draws no warning for what was not asked for', async () => {
  device.on('get', (rpc) => rpc.forward(undefined, rpc.message.replace(/<filter.*<\/filter>/s, '')), 1);
  expect(await warningOf(`${bare}/system/user/name`, XML)).toBeNull();
});

it('ofgate:read has the warning in the result of the node', async () => {
  const { json } = await gateway.send('POST', READ, { input: { node: [device.id], path: '/s:system/user' } }, viewer);
  expect(json['ofgate:output'].result[0].warning).toEqual([PASSWORD]);
});

it("the client gives a reply's warnings to the call's callback, or else to the gateway's", async () => {
  const [general, own] = [[], []];
  const login = { url: gateway.url, username: 'viewer', password: 'viewer-password' };
  const system = new Gateway({ ...login, onWarning: (text) => general.push(text) }).device(device.id).at('s:system');
  await system.at('user').read();
  await system.read({ onWarning: (text) => own.push(text) });
  expect(general).toEqual([PASSWORD]);
  expect(own).toHaveLength(4);
});

it('the command prints warnings on standard error', async () => {
  vi.stubEnv('OFGATE_PASSWORD', 'viewer-password');
  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  await transportFor({ url: gateway.url, user: 'viewer' }).json('GET', `${SYSTEM}/user`.slice('/rests/'.length));
  expect(printed.mock.calls).toEqual([[`ofgate: warning: ${PASSWORD}`]]);
});
