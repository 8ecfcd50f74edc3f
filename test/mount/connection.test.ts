import { EventEmitter } from 'node:events';
import ssh2 from 'ssh2';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { mountUrl, nodeUrl } from '../../dev/lab/client.ts';
import { delayAfter } from '../../src/mount/connection/backoff.ts';
import { keepAlive } from '../../src/mount/connection/keepalive.ts';
import { Session } from '../../src/netconf/client/session.ts';
import { simulatorSsh } from '../../src/simulator/simulator.ts';
import { closedPort, mounted, rawPort, SWITCH, testDevice } from '../support/device.ts';
import { errorOf, testGateway } from '../support/gateway.ts';

const gateway = await testGateway();
const QUICK = { 'min-backoff-millis': 10, 'max-backoff-millis': 20 };

describe('transports', () => {
  const only10 = (xml) => xml.replace(/<capability>[^<]*base:1\.1<\/capability>/, '');
  it.each([
    ['SSH with a password, NETCONF 1.1', { ssh: { methods: ['password'] } }],
    ['SSH with keyboard-interactive only', { ssh: { methods: ['keyboard-interactive'] } }],
    ['SSH, NETCONF 1.0', { hello: only10 }],
    ['TCP, NETCONF 1.1', { tcp: true }],
    ['TCP, NETCONF 1.0', { tcp: true, hello: only10 }],
  ])('%s', async (_, options) => {
    expect((await gateway.get(`${(await mounted(gateway, options)).root}/id`)).json).toEqual({
      'of-config1.1.1:id': 'switch-1',
    });
  });

  it('says in its hello what odl-hello-message-capabilities gives', async () => {
    const device = await mounted(
      gateway,
      {},
      { 'odl-hello-message-capabilities': { capability: ['urn:ietf:params:netconf:base:1.0'] } },
    );
    expect(device.hellos[0]).not.toContain('base:1.1');
  });
});

describe('failures', () => {
  it('gives the reason while it retries, and at once to a request; then connects', async () => {
    let isOpen = false;
    const device = await testDevice({ ssh: { accepts: () => isOpen } });
    await gateway.putNode('locked-out', device.port, QUICK);
    expect(await gateway.until('locked-out', /message/)).toMatch(
      /"connecting".*the device refused the password for \\"admin\\"/,
    );
    expect(errorOf(await gateway.get(mountUrl('locked-out')))).toMatchObject({
      status: 503,
      'error-tag': 'resource-denied-transport',
      'error-message': expect.stringContaining('locked-out is not connected: the device refused the password'),
    });
    isOpen = true;
    expect(await gateway.until('locked-out', /"connected"/)).not.toContain('connected-message');
  });

  it('gives up after max-connection-attempts, and tries again when the node is written again', async () => {
    const { port, sockets } = await rawPort((socket) => socket.end());
    for (const attempts of [3, 6]) {
      await gateway.putNode('flaky', port, { ...QUICK, 'max-connection-attempts': 3 });
      expect(await gateway.until('flaky', /unable-to-connect/)).toContain('gave up after 3 attempts');
      expect(sockets.size).toBe(attempts);
    }
  });

  it('waits min-backoff-millis, under its old name too', async () => {
    await gateway.putNode('patient', await closedPort(), {
      'between-attempts-timeout-millis': 60_000,
      'backoff-jitter': 0,
    });
    await gateway.until('patient', /the connection was refused/);
    expect(Number(/next attempt in (\d+) s/.exec((await gateway.get(mountUrl('patient'))).text)[1])).toBeGreaterThan(3);
  });

  it.each([
    [false, 'the SSH login'],
    [true, 'the NETCONF hello'],
  ])('times out on a silent port (tcp-only %s)', async (tcp, awaited) => {
    await gateway.putNode(`silent-${tcp}`, (await rawPort()).port, {
      ...QUICK,
      'tcp-only': tcp,
      'connection-timeout-millis': 100,
    });
    await expect(gateway.until(`silent-${tcp}`, new RegExp(awaited))).resolves.toContain('timed out after 100 ms');
  });

  it('mounts others while one hangs, and lets the hanging one be deleted', async () => {
    const { port, sockets } = await rawPort((socket) => socket.resume());
    await gateway.putNode('hangs', port, { 'connection-timeout-millis': 4294967295 });
    await mounted(gateway);
    expect(await gateway.until('hangs', /connecting/)).not.toContain('connected-message');
    await gateway.send('DELETE', nodeUrl('hangs'));
    await expect.poll(() => [...sockets].map(({ destroyed }) => destroyed)).toEqual([true]);
  });

  it('answers 504 when the device is silent, and opens a new session', async () => {
    const device = await mounted(gateway, {}, { ...QUICK, 'default-request-timeout-millis': 1500 });
    device.on('get', () => {}, 1);
    expect(errorOf(await gateway.get(device.root))).toMatchObject({
      status: 504,
      'error-message': 'the device did not answer within 1.5 s',
    });
    await expect.poll(async () => (await gateway.get(`${device.root}/id`)).status).toBe(200);
    expect(device.hellos.length).toBeGreaterThan(1);
  });

  it('finds a dead link by its keepalive', async () => {
    const device = await mounted(
      gateway,
      {},
      { ...QUICK, 'keepalive-delay': 1, 'default-request-timeout-millis': 1500 },
    );
    expect((await device.hold('get-config')).operation).toBe(
      '<get-config><source><running/></source><filter type="subtree"/></get-config>',
    );
    await expect.poll(() => device.hellos.length).toBeGreaterThan(1);
  });
});

describe('host keys', () => {
  it('refuses a changed key without sending the password, over a restart and a PUT, until the node is added again', async () => {
    const first = await testGateway();
    const original = await testDevice();
    await first.mount('sw', original.port, QUICK);
    await first.stop();
    await original.close();
    const accepts = vi.fn(() => true);
    await testDevice({ port: original.port, ssh: { ...simulatorSsh('another'), accepts } });
    const second = await testGateway({ 'data-dir': first.directory });
    expect(await second.until('sw', /host key/)).toMatch(
      /changed from SHA256:\S+ to SHA256:.*write it as the node's host-key/,
    );
    await second.putNode('sw', original.port, { ...QUICK, 'keepalive-delay': 5 });
    await second.until('sw', /host key/);
    expect(accepts).not.toHaveBeenCalled();
    await second.send('DELETE', nodeUrl('sw'));
    expect((await second.get(`${await second.mount('sw', original.port)}/${SWITCH}/id`)).status).toBe(200);
  });
});

it('backs off by the multiplier up to the maximum, with jitter either way', () => {
  const policy = { minMillis: 2000, maxMillis: 5000, multiplier: 1.5, jitter: 0.1 };
  expect([1, 2, 3, 4, 5000].map((failures) => delayAfter(failures, policy, () => 0.5))).toEqual([
    2000, 3000, 4500, 5000, 5000,
  ]);
  expect([0, 1].map((random) => Math.round(delayAfter(1, policy, () => random)))).toEqual([1800, 2200]);
});

describe('a session, on a clock that the test moves', () => {
  function open(options = {}) {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    let wire = '';
    const stream = Object.assign(new EventEmitter(), {
      write(text) {
        wire += text;
      },
    });
    const log = { isLevelEnabled: () => false };
    const link = { stream, closed: new Promise(() => {}), destroy() {} };
    const session = new Session(link, {
      requestTimeoutMillis: 60_000,
      rpcLimit: 0,
      maxReplyBytes: 1e6,
      log,
      ...options,
    });
    const say = (xml) => stream.emit('data', Buffer.from(`${xml}]]>]]>`));
    say('<hello><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>');
    const call = () =>
      session.call({ xml: '<x/>', effect: 'write', expect: 'ok' }).then(
        () => 'ok',
        ({ message }) => message,
      );
    const sent = () => wire.split('<rpc ').length - 1;
    return { session, call, sent, answer: (content = '<ok/>') => say(`<rpc-reply>${content}</rpc-reply>`) };
  }

  it('keeps to concurrent-rpc-limit, and lets the rest wait', async () => {
    const { call, sent, answer } = open({ rpcLimit: 2 });
    const calls = [call(), call(), call(), call()];
    for (const expected of [2, 3, 4, 4]) {
      await vi.advanceTimersByTimeAsync(1);
      expect(sent()).toBe(expected);
      answer();
    }
    expect(await Promise.all(calls)).toEqual(['ok', 'ok', 'ok', 'ok']);
  });

  it('keeps a slow device that makes progress, and gives a late reply to nobody else', async () => {
    const { session, call, answer } = open();
    const [, late] = [call(), call()];
    await vi.advanceTimersByTimeAsync(40_000);
    answer();
    await vi.advanceTimersByTimeAsync(30_000);
    expect([await late, session.isOpen]).toEqual(['the device did not answer within 60 s', true]);
    const next = call();
    answer('<rpc-error/>');
    answer();
    expect(await next).toBe('ok');
  });

  it('probes only when idle, as a slow RPC would hold the probe up, and never with a delay of 0', async () => {
    const { session, call, sent, answer } = open();
    keepAlive(session, 0);
    keepAlive(session, 10_000);
    void call();
    await vi.advanceTimersByTimeAsync(45_000);
    expect(sent()).toBe(1);
    answer();
    await vi.advanceTimersByTimeAsync(9_000);
    expect(sent()).toBe(1);
    await vi.advanceTimersByTimeAsync(2_000);
    expect(sent()).toBe(2);
  });
});

it.each([
  ['during the login', (client) => client.on('authentication', () => client.end())],
  [
    'right after the login',
    (client) => client.on('authentication', (login) => login.accept()).on('ready', () => client.end()),
  ],
  [
    'instead of opening a session',
    (client) => client.on('authentication', (login) => login.accept()).on('session', () => client.end()),
  ],
])('gives up in good order on an SSH server that hangs up %s', async (when, misbehave) => {
  const server = new ssh2.Server({ hostKeys: [simulatorSsh().hostKey] }, (client) =>
    misbehave(client.on('error', () => {})),
  );
  const { port } = await rawPort((socket) => server.injectSocket(socket));
  await gateway.putNode(when, port, { 'max-connection-attempts': 1, 'connection-timeout-millis': 0 });
  expect(await gateway.until(when, /unable-to-connect/)).toContain('gave up after 1 attempt');
});
