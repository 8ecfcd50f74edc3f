import { once } from 'node:events';
import { describe, expect, it, vi } from 'vitest';
import { nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { tlsTransport } from '../../src/netconf/server/transports.ts';
import {
  jumpHostUrl,
  putCredential,
  putJumpHost,
  sessionOf,
  testBastion,
  testLogin,
  using,
} from '../support/credentials.ts';
import { closedPort, SWITCH, testDevice } from '../support/device.ts';
import { errorOf, testGateway } from '../support/gateway.ts';
import { addTlsKey, certified, trust } from '../support/pki.ts';

const [gateway, device, outer, inner] = await Promise.all([
  testGateway({ 'allowed-networks': '127.0.0.1' }),
  testDevice(),
  testBastion(),
  testBastion(),
]);
await putCredential(gateway, 'admin', { password: 'admin' });
await putJumpHost(gateway, 'outer', outer.port);
await putJumpHost(gateway, 'inner', inner.port, { via: 'outer' });
const behind = (via) => using('admin', via);

describe('through two hops', () => {
  it('reaches SSH, TCP and TLS nodes on one connection to each', async () => {
    const [own, theirs] = [certified('gateway'), certified('switch')];
    await addTlsKey(gateway, 'own', own.key, own.cert);
    await trust(gateway, 'theirs', theirs.cert);
    const tls = await testDevice({ transport: tlsTransport({ key: theirs.key, cert: theirs.cert, ca: own.cert }) });
    const tcp = await testDevice({ tcp: true });
    const mounts = await Promise.all([
      gateway.mount('ssh', device.port, behind('inner')),
      gateway.mount('tcp', tcp.port, { ...using(undefined, 'inner'), 'tcp-only': true }),
      gateway.mount('tls', tls.port, { ...using(undefined, 'inner'), protocol: { name: 'TLS' } }),
    ]);
    for (const mount of mounts) expect((await gateway.get(`${mount}/${SWITCH}`)).status).toBe(200);
    expect(outer.connections).toBe(1);
    expect(inner.connections).toBe(1);
  });

  it('tests the login of each hop, and leaves sessions open when their credential changes', async () => {
    const session = await sessionOf(gateway, 'ssh');
    await putCredential(gateway, 'admin', { password: 'next' });
    outer.password = 'next';
    expect(await testLogin(gateway, 'ssh', 'tcp', 'tls')).toMatchObject({
      result: [{ login: 'previous' }, { login: 'none' }, { login: 'own' }],
      'jump-host': [
        { name: 'inner', login: 'previous' },
        { name: 'outer', login: 'current' },
      ],
    });
    expect(await sessionOf(gateway, 'ssh')).toBe(session);
  });

  it.each([
    ['outer', outer],
    ['inner', inner],
  ])('names the %s hop when it is lost, and reconnects when it is back', async (name, bastion) => {
    bastion.isDown = true;
    bastion.hangUp();
    for (const id of ['ssh', 'tcp', 'tls'])
      expect(await gateway.until(id, /"connecting"/)).toContain(`jump host \\"${name}\\": `);
    bastion.isDown = false;
    for (const id of ['ssh', 'tcp', 'tls']) await gateway.until(id, /"connected"/);
  });

  it('names the hop that cannot reach the device', async () => {
    const port = await closedPort();
    await gateway.putNode('gone', port, behind('inner'));
    expect(await gateway.until('gone', /message/)).toContain(
      `jump host \\"inner\\" could not connect to 127.0.0.1:${port}`,
    );
  });
});

it('leaves a name for the jump host to resolve, where no networks are listed', async () => {
  const [open, bastion] = await Promise.all([testGateway(), testBastion()]);
  await putCredential(open, 'admin', { password: 'admin' });
  await putJumpHost(open, 'bastion', bastion.port);
  await open.mount('sw', device.port, { ...behind('bastion'), host: 'sw.invalid' });
  expect(bastion.targets).toEqual(['sw.invalid']);
});

it('logs in once to a jump host that refuses, however many nodes are behind it', async () => {
  const bastion = await testBastion();
  await putCredential(gateway, 'stale', { password: 'stale' });
  await putJumpHost(gateway, 'refusing', bastion.port, { credential: 'stale' });
  const node = Array.from({ length: 100 }, (_, at) => ({
    'node-id': `n${at}`,
    host: '127.0.0.1',
    port: device.port,
    ...behind('refusing'),
  }));
  await gateway.send('PATCH', TOPOLOGY, { topology: [{ 'topology-id': 'topology-netconf', node }] });
  expect(await gateway.until('n99', /message/)).toContain('jump host \\"refusing\\": it refused the password for');
  expect(bastion.passwords).toEqual(['stale']);
});

it('sends no password to a jump host whose host key has changed', async () => {
  const bastion = await testBastion();
  await putJumpHost(gateway, 'pinned', bastion.port);
  await gateway.mount('pinned', device.port, behind('pinned'));
  Object.assign(bastion, { seed: 'another', passwords: [] }).hangUp();
  const [{ errors }] = (await testLogin(gateway, 'pinned'))['jump-host'];
  expect(errors.error[0]['error-message']).toMatch(/^jump host "pinned": the host key has changed/);
  expect(bastion.passwords).toEqual([]);
});

describe('allowed-networks', () => {
  it.each([
    ['a node', 'outer', '127.0.0.2'],
    ['a first hop', 'first', '127.0.0.1'],
    ['a later hop', 'later', '127.0.0.1'],
  ])('applies to %s', async (_, via, host) => {
    await putJumpHost(gateway, 'first', outer.port, { host: '127.0.0.2' });
    await putJumpHost(gateway, 'later', inner.port, { host: '127.0.0.2', via: 'outer' });
    await gateway.putNode(via, device.port, { ...behind(via), host });
    expect(await gateway.until(via, /message/)).toContain('127.0.0.2 is outside the setting allowed-networks');
    expect(outer.targets).not.toContain('127.0.0.2');
  });

  it('gives the jump host the address that was checked, not the name', async () => {
    await gateway.mount('named', device.port, { ...behind('outer'), host: 'localhost' });
    expect(outer.targets).not.toContain('localhost');
  });
});

it('refuses a circle, a fifth hop, and deleting a jump host that is in use', async () => {
  const refusal = async (reply) => errorOf(await reply)['error-message'];
  expect(await refusal(putJumpHost(gateway, 'outer', outer.port, { via: 'inner' }))).toContain('leads in a circle');
  await putJumpHost(gateway, 'third', inner.port, { via: 'inner' });
  await putJumpHost(gateway, 'fourth', inner.port, { via: 'third' });
  expect(await refusal(putJumpHost(gateway, 'outer', outer.port, { via: 'pinned' }))).toContain('the limit of 4 hops');
  expect(await refusal(gateway.send('DELETE', jumpHostUrl('third')))).toMatch(/is in use by jump host "fourth"$/);
});

it('closes the connection to a jump host that no node uses', async () => {
  const bastion = await testBastion();
  await putJumpHost(gateway, 'idle', bastion.port);
  await gateway.mount('idle', device.port, behind('idle'));
  const closed = once([...bastion.sockets].at(-1), 'close');
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  await gateway.send('DELETE', nodeUrl('idle'));
  const clock = setInterval(() => vi.advanceTimersByTime(1000), 5);
  await closed;
  clearInterval(clock);
  vi.useRealTimers();
  expect(bastion.sockets.size).toBe(0);
});
