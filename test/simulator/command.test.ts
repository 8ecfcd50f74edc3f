import { describe, expect, it } from 'vitest';
import { mountUrl, nodeUrl } from '../../dev/lab/client.ts';
import { allow, untilStatus } from '../support/call-home.ts';
import { ofgate, startOfgate } from '../support/command.ts';
import { SWITCH } from '../support/device.ts';
import { errorOf, testGateway } from '../support/gateway.ts';

const PASSWORD = 'not-the-default';
const env = { ...process.env, OFGATE_DEVICE_PASSWORD: PASSWORD };
// The gateway is given the variable too, since it refuses to start with one that it does not know.
const gateway = await testGateway({ 'call-home-port': '0' }, { OFGATE_DEVICE_PASSWORD: PASSWORD });
const callHome = ['--call-home', `127.0.0.1:${gateway.portsOf('call-home-port')}`];
const [listening, calling] = await Promise.all([
  startOfgate(
    ['simulate', '--port', '0', '--ports', '4', '--device-user', 'linc', '--mount', gateway.url],
    /port (\d+).*mounted on/s,
    { env },
  ),
  startOfgate(['simulate', ...callHome, '--no-startup', '--device-password', 'from-the-flag'], /host-key (\S+)\n/, {
    env,
  }),
]);
await allow(gateway, 'caller', {
  'ssh-host-key': calling.ready,
  credentials: { username: 'admin', passwords: ['from-the-flag'] },
});
await gateway.until('sim-1', /"connected"/);

describe("the simulator's login", () => {
  const login = (username, password) => ({ 'login-password-unencrypted': { username, password } });

  it('is the given user, with the password of the variable', async () => {
    const url = await gateway.mount('given', Number(listening.ready), login('linc', PASSWORD));
    expect((await gateway.get(`${url}/${SWITCH}/id`)).status).toBe(200);
  });

  it.each([
    ['admin', PASSWORD],
    ['linc', 'admin'],
  ])('refuses %s/%s', async (username, password) => {
    await gateway.putNode(username, Number(listening.ready), login(username, password));
    expect(await gateway.until(username, /connected-message|"connected"/)).toMatch(/refused|authentication/i);
  });

  it('is printed without its password', () => {
    expect(listening.output()).toContain('(SSH, user linc)');
    expect(listening.output()).not.toContain(PASSWORD);
  });

  it('is asked for when calling home, and the flag overrides the variable', async () => {
    expect(await untilStatus(gateway, 'caller', 'CONNECTED')).toMatchObject({ 'unique-id': 'caller' });
  });

  it.each([
    [['--device-user', ''], '--device-user cannot be empty'],
    [['--device-password', 'x', '--tcp'], "cannot be used with option '--tcp'"],
  ])('cannot be %j', async (flags, message) => {
    expect((await ofgate('simulate', '--port', '0', ...flags)).stderr).toContain(message);
  });
});

it('has a startup datastore unless --no-startup is given', async () => {
  await gateway.until('caller', /"connected"/);
  expect((await gateway.get(nodeUrl('sim-1'))).text).toContain('capability:startup:1.0');
  expect((await gateway.get(nodeUrl('caller'))).text).not.toContain('capability:startup:1.0');
});

it('lets the gateway create a logical switch, move a port to it, and delete it', async () => {
  const switches = `${mountUrl('sim-1')}/${SWITCH}/logical-switches`;
  const br2 = `${switches}/switch=br2`;
  const givePort = () => gateway.send('POST', `${br2}/resources`, { port: ['eth1/4'] });
  const created = await gateway.send('PUT', br2, { switch: [{ id: 'br2', 'datapath-id': '00:00:00:00:00:00:00:22' }] });
  expect(created.status).toBe(201);
  expect(created.headers.get('warning')).toBeNull();
  expect(errorOf(await givePort())['error-message']).toContain('cannot share port eth1/4 with br1');
  await gateway.send('DELETE', `${switches}/switch=br1/resources/port=eth1%2F4`);
  await givePort();
  expect((await gateway.get(`${br2}/resources`)).json).toEqual({
    'of-config1.1.1:resources': { port: ['eth1/4'], 'flow-table': ['br2-table0', 'br2-table1'] },
  });
  expect((await gateway.send('DELETE', br2)).status).toBe(204);
  expect((await gateway.get(br2)).status).toBe(404);
});
