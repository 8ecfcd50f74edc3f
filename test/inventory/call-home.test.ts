import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it } from 'vitest';
import { mountUrl, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { MAX_UNAUTHENTICATED_KEPT } from '../../src/inventory/call-home/call-statuses.ts';
import { serveSession } from '../../src/netconf/server/connection.ts';
import { NetconfServer } from '../../src/netconf/server/server.ts';
import { sshTransport, tlsTransport } from '../../src/netconf/server/transports.ts';
import { hostKeyFrom, publicHalf } from '../../src/netconf/transport/host-keys.ts';
import { SimulatedDevice } from '../../src/simulator/device.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { ADMIN_LOGIN, allow, CALL_HOME, callersOf, untilStatus } from '../support/call-home.ts';
import { startOfgate } from '../support/command.ts';
import { SWITCH } from '../support/device.ts';
import { atEnd, errorOf, filesContaining, testGateway } from '../support/gateway.ts';
import { changeStream, sse } from '../support/listeners.ts';
import { addTlsKey, certified, trust } from '../support/pki.ts';
import { addToken } from '../support/users.ts';

const model = await ofConfigModel(4);
const start = () => testGateway({ 'call-home-port': '0', 'call-home-tls-port': '0', 'log-level': 'trace' });
const gateway = await start();
const STATE = `${SWITCH}/resources/port=eth1%2F1/configuration/admin-state`;

/** A device that makes one call each time that it is told to. `tried` has the passwords that it was sent. */
function caller(seed, { password = 'admin', tls = undefined, to = gateway } = {}) {
  const simulated = new SimulatedDevice(model, 0);
  const server = new NetconfServer(simulated, 'candidate', simulated.events);
  const tried = [];
  const transport = tls
    ? tlsTransport(tls)
    : sshTransport({ hostKey: hostKeyFrom(seed), accepts: (_, given) => tried.push(given) && given === password });
  const call = () => {
    const socket = connect(to.portsOf(tls ? 'call-home-tls-port' : 'call-home-port')[0], '127.0.0.1').on(
      'error',
      () => {},
    );
    socket.once('connect', () => transport(socket, (stream, username) => serveSession(server, stream, { username })));
    atEnd(() => socket.destroy());
    return Object.assign(socket, { ended: new Promise((resolve) => socket.once('close', resolve)) });
  };
  return { hostKey: publicHalf(hostKeyFrom(seed)), tried, call, simulated };
}

describe('over SSH', () => {
  it('records a rogue once, by its key and whatever its port, and sends it no password', async () => {
    await gateway.send('PUT', `${CALL_HOME}/global/credentials`, {
      credentials: { username: 'admin', passwords: ['first-password-to-try', 'global-secret'] },
    });
    const rogue = caller('rogue');
    const first = rogue.call();
    await once(first, 'connect');
    const id = `127.0.0.1:${first.localPort}`;
    await first.ended;
    await rogue.call().ended;
    expect([await callersOf(gateway), rogue.tried]).toMatchObject([
      [{ 'unique-id': id, 'device-status': 'FAILED_NOT_ALLOWED', 'ssh-client-params': { 'host-key': rogue.hostKey } }],
      [],
    ]);
    expect((await gateway.get(`${CALL_HOME}/allowed-devices?content=config`)).status).toBe(404);
    await allow(gateway, 'welcome', { 'ssh-client-params': { 'host-key': rogue.hostKey } });
    expect(await callersOf(gateway)).toMatchObject([{ 'unique-id': 'welcome', 'device-status': 'DISCONNECTED' }]);
  });

  const OWN = { username: 'admin', passwords: ['own-secret'] };
  it.each([
    ['current', (key) => ({ 'ssh-client-params': { 'host-key': key, credentials: OWN } }), ['own-secret']],
    [
      'current-global',
      (key) => ({ 'ssh-client-params': { 'host-key': key } }),
      ['first-password-to-try', 'global-secret'],
    ],
    ['deprecated', (key) => ({ 'ssh-host-key': key, credentials: OWN }), ['own-secret']],
    ['deprecated-global', (key) => ({ 'ssh-host-key': key }), ['first-password-to-try', 'global-secret']],
  ])('mounts a device in the %s form', async (id, leaves, passwords) => {
    const device = caller(id, { password: passwords.at(-1) });
    expect((await allow(gateway, id, leaves(device.hostKey))).status).toBe(201);
    device.call();
    await untilStatus(gateway, id, 'CONNECTED');
    expect([
      device.tried,
      (await gateway.send('PUT', `${mountUrl(id)}/${STATE}`, { 'admin-state': 'down' })).status,
    ]).toEqual([passwords, 204]);
  });

  it('has it in the operational topology alone, and its passwords nowhere in clear', async () => {
    expect((await gateway.get(nodeUrl('current'))).json['network-topology:node'][0]).toMatchObject({
      'netconf-node-topology:connection-status': 'connected',
      'netconf-node-topology:netconf-node': { host: '127.0.0.1', 'connection-status': 'connected' },
    });
    expect((await gateway.get(`${TOPOLOGY}?content=config`)).text).not.toContain('current');
    const seen = (await gateway.get(CALL_HOME)).text + gateway.logged.join();
    expect(
      ['own-secret', 'global-secret'].filter(
        (secret) => seen.includes(secret) || filesContaining(gateway.directory, secret).length > 0,
      ),
    ).toEqual([]);
  });

  it('has no labels, so only a grant that asks for none reaches it', async () => {
    const statusFor = async (select) => {
      const { headers } = await addToken(gateway, { select });
      return (await gateway.get(`${mountUrl('current')}/${STATE}`, headers)).status;
    };
    expect(await statusFor('site=ams')).toBe(404);
    expect(await statusFor('!site')).toBe(200);
  });

  it('tells a refused login from another failure', async () => {
    const device = caller('fussy', { password: 'unknown' });
    await allow(gateway, 'fussy', { 'ssh-host-key': device.hostKey });
    device.call();
    expect((await untilStatus(gateway, 'fussy', 'FAILED_AUTH_FAILURE'))['ofgate:status-message']).toBe(
      'the device refused every password for "admin"',
    );
    await gateway.send('PUT', `${CALL_HOME}/allowed-devices/device=fussy/credentials`, {
      credentials: { passwords: ['unknown'] },
    });
    await gateway.putNode('fussy', 1);
    device.call();
    expect((await untilStatus(gateway, 'fussy', 'FAILED'))['ofgate:status-message']).toBe('a stored node has its id');
  });

  it('keeps a connected device when its key calls again, and hangs up when it is taken off the list', async () => {
    const [device, clone] = [caller('twice'), caller('twice')];
    await allow(gateway, 'twice', { 'ssh-host-key': device.hostKey, credentials: ADMIN_LOGIN });
    const first = device.call();
    await untilStatus(gateway, 'twice', 'CONNECTED');
    await clone.call().ended;
    expect([first.destroyed, (await gateway.get(`${mountUrl('twice')}/${STATE}`)).status]).toEqual([false, 200]);
    await gateway.send('DELETE', `${CALL_HOME}/allowed-devices/device=twice`);
    await first.ended;
    expect((await gateway.get(nodeUrl('twice'))).status).toBe(404);
  });

  it("takes a device that hangs up out of the topology, in OpenDaylight's dialect", async () => {
    const to = await testGateway({ 'call-home-port': '0', 'restconf-dialect': 'opendaylight' });
    const device = caller('leaving', { to });
    await allow(to, 'leaving', { 'ssh-host-key': device.hostKey, credentials: ADMIN_LOGIN });
    const call = device.call();
    await untilStatus(to, 'leaving', 'CONNECTED');
    call.destroy();
    await untilStatus(to, 'leaving', 'DISCONNECTED');
    expect((await to.get(nodeUrl('leaving'))).status).toBe(409);
  });

  it('takes the new call of a device whose old connection has gone silent', async () => {
    const device = caller('rebooted');
    await allow(gateway, 'rebooted', { 'ssh-host-key': device.hostKey, credentials: ADMIN_LOGIN });
    const first = device.call();
    await untilStatus(gateway, 'rebooted', 'CONNECTED');
    first.removeAllListeners('data').on('data', () => {});
    const second = device.call();
    await first.ended;
    await gateway.until('rebooted', /"connected"/);
    expect((await gateway.get(`${nodeUrl('rebooted')}/port`)).json).toEqual({
      'netconf-node-topology:port': second.localPort,
    });
  });

  it('mounts any caller with accept-all-ssh-keys, for as long as that is set', async () => {
    await gateway.send('PUT', `${CALL_HOME}/global/accept-all-ssh-keys`, { 'accept-all-ssh-keys': 'true' });
    const device = caller('anyone', { password: 'global-secret' });
    const call = device.call();
    const { 'unique-id': id } = await untilStatus(gateway, device.hostKey, 'CONNECTED');
    expect([id, (await gateway.get(`${mountUrl(id)}/${STATE}`)).status]).toEqual([`127.0.0.1:${call.localPort}`, 200]);
    await gateway.send('DELETE', `${CALL_HOME}/global/accept-all-ssh-keys`);
    await call.ended;
    expect((await gateway.get(nodeUrl(id))).status).toBe(404);
  });

  it('keeps a bounded list of rogues', async () => {
    const other = await start();
    for (let count = 0; count < MAX_UNAUTHENTICATED_KEPT + 8; count += 8)
      await Promise.all(
        Array.from({ length: 8 }, (_, index) => caller(`r${count + index}`, { to: other }).call().ended),
      );
    expect((await callersOf(other)).length).toBe(MAX_UNAUTHENTICATED_KEPT);
  });

  it.each([
    [{}, /needs ssh-client-params with a host-key/],
    [{ 'ssh-host-key': 'AAAA' }, /ssh-host-key is not an SSH public key/],
    [{ 'ssh-host-key': publicHalf(hostKeyFrom('current')) }, /"current" has the same host key/],
    [{ 'tls-client-params': { 'key-id': 'k' } }, /needs certificate-id/],
  ])('refuses the entry %j', async (leaves, message) => {
    expect(errorOf(await allow(gateway, 'bad', leaves))).toMatchObject({
      status: 400,
      'error-message': expect.stringMatching(message),
    });
  });
});

const authority = certified('authority');
const [own, second] = [certified('gateway', authority), certified('second', authority)];
await Promise.all([
  addTlsKey(gateway, 'own', own.key, own.cert),
  addTlsKey(gateway, 'second', second.key, second.cert),
]);

async function allowedOverTls(id, key = 'own') {
  const identity = certified(id, authority);
  await trust(gateway, id, identity.cert);
  await allow(gateway, id, { 'tls-client-params': { 'key-id': key, 'certificate-id': id } });
  return { ...identity, ...caller(id, { tls: { ...identity, ca: authority.cert } }) };
}

describe('over TLS', () => {
  it('refuses a certificate that is not the very one on the list', async () => {
    await allowedOverTls('listed');
    await trust(gateway, 'authority', authority.cert);
    await caller('', { tls: { ...certified('listed', authority), ca: authority.cert } }).call().ended;
    expect(
      (await callersOf(gateway)).filter((device) => /certificate of "CN=listed"/.test(device['ofgate:status-message'])),
    ).toMatchObject([{ 'device-status': 'FAILED_NOT_ALLOWED' }]);
    expect((await gateway.get(nodeUrl('listed'))).status).toBe(404);
  });

  it('shows a device its own key, at the latest on its second call', async () => {
    const device = await allowedOverTls('other-key', 'second');
    await device.call().ended;
    device.call();
    await untilStatus(gateway, 'other-key', 'CONNECTED');
    expect(
      (await gateway.get(`${mountUrl('other-key')}/ietf-netconf-monitoring:netconf-state/sessions`)).text,
    ).toContain('"username":"second"');
    await gateway.send('DELETE', `${CALL_HOME}/allowed-devices/device=other-key`);
  });
});

it.each(['ssh', 'tls'])(
  'streams from a device that has called over %s, and replays what happened between two calls',
  async (id) => {
    const device = id === 'tls' ? await allowedOverTls(id) : caller(id);
    if (id === 'ssh') await allow(gateway, id, { 'ssh-host-key': device.hostKey, credentials: ADMIN_LOGIN });
    const path = `/odl-netconf-callhome-server:netconf-callhome-server/allowed-devices/device[unique-id='${id}']`;
    const statuses = await sse(
      `${gateway.url}/rests/streams/json/${await changeStream(gateway, path, { datastore: 'OPERATIONAL' })}`,
    );
    const first = device.call();
    await statuses.next('"CONNECTED');
    const events = await sse(`${gateway.url}/rests/streams/json/node=${id}`);
    device.simulated.flapPort('eth1/1', 1e6);
    await events.next('eth1/1');
    first.destroy();
    await statuses.next('DISCONNECTED');
    expect(errorOf(await gateway.get(mountUrl(id)))).toMatchObject({
      status: 503,
      'error-message': expect.stringContaining('waiting for it to call home'),
    });
    device.simulated.flapPort('eth1/2', 1e6);
    device.call();
    expect((await events.until('eth1/2')).filter((text) => /gap|eth1\/1/.test(text))).toEqual([]);
    expect((await gateway.get(`${mountUrl(id)}/${STATE}`)).status).toBe(200);
  },
);

it('is called by ofgate simulate, over SSH and TLS', async () => {
  const { ready: key } = await startOfgate(
    ['simulate', '--call-home', `127.0.0.1:${gateway.portsOf('call-home-port')}`],
    /host-key (\S+)\n/,
  );
  await allow(gateway, 'simulated', { 'ssh-host-key': key, credentials: ADMIN_LOGIN });
  const { certFile, keyFile } = await allowedOverTls('simulated-tls');
  await startOfgate(
    [
      'simulate',
      '--call-home',
      `127.0.0.1:${gateway.portsOf('call-home-tls-port')}`,
      '--tls-cert',
      certFile,
      '--tls-key',
      keyFile,
      '--tls-client-ca',
      authority.certFile,
    ],
    /calling/,
  );
  for (const id of ['simulated', 'simulated-tls']) await untilStatus(gateway, id, 'CONNECTED');
});
