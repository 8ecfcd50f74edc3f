import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { ApplyError, Gateway, NotConnectedError, RestconfError, UnreachableError } from '../../src/client/index.ts';
import { closedPort, mounted, rawPort, SWITCH, testDevice } from '../support/device.ts';
import { DANGLING, RATE, setRate } from '../support/fleet.ts';
import { testGateway } from '../support/gateway.ts';
import { notifier } from '../support/notifier.ts';
import { FIXTURES, KINDS } from '../support/schema.ts';

const server = await testGateway();
const LOGIN = { username: 'admin', password: 'admin' };
const gateway = new Gateway({ url: server.url, ...LOGIN });
const settingsFor = (port) => ({ host: '127.0.0.1', port, 'login-password-unencrypted': LOGIN });
const failureOf = (promise) => promise.catch((error) => error);

describe('a node', () => {
  it.each([
    ['flat/1', settingsFor],
    ['nested, 100%', (port) => ({ 'netconf-node': settingsFor(port) })],
  ])('is mounted, awaited and unmounted: %s', async (id, settings) => {
    const device = await gateway.mount(id, settings((await testDevice()).port));
    await device.untilConnected();
    expect(await device.status()).toMatchObject({ 'connection-status': 'connected', 'session-id': expect.any(Number) });
    expect(await device.read({ depth: 2 })).toHaveProperty([SWITCH]);
    await device.unmount();
    expect(await failureOf(device.untilConnected())).toMatchObject({ name: 'RestconfError', status: 404 });
  });

  it('says why it gave up', async () => {
    const device = await gateway.mount('refused', { ...settingsFor(await closedPort()), 'max-connection-attempts': 1 });
    const error = await failureOf(device.untilConnected());
    expect(error).toBeInstanceOf(NotConnectedError);
    expect(error).toMatchObject({
      node: 'refused',
      status: 'unable-to-connect',
      reason: expect.stringMatching(/refused/),
    });
  });

  it('is awaited only for the time given, or until a signal', async () => {
    const device = await gateway.mount('mute', {
      ...settingsFor((await rawPort()).port),
      'connection-timeout-millis': 0,
    });
    await expect(device.untilConnected({ timeoutMillis: 1 })).rejects.toThrow('mute is still connecting');
    await expect(device.untilConnected({ signal: AbortSignal.abort(new Error('enough')) })).rejects.toThrow(/^enough$/);
  });
});

describe('data', async () => {
  const [peer, kinds] = [await mounted(server), await mounted(server, { yang: KINDS })];
  const port = gateway.device(peer.id).at(SWITCH).at('resources').at('port', 'eth1/3');
  const things = gateway.device(kinds.id).at('kinds:things');

  it('is written, patched and read without envelopes', async () => {
    await port.at('configuration').at('admin-state').write('down');
    await port.patch({ configuration: { 'no-forward': true } });
    const { json } = await server.get(`${peer.root}/resources/port=eth1%2F3/configuration`);
    expect(json['of-config1.1.1:configuration']).toMatchObject({ 'admin-state': 'down', 'no-forward': true });
    expect(await port.at('state').at('oper-state').read()).toBe('down');
    expect(await port.read({ fields: 'configuration/admin-state;state(live)' })).toEqual({
      'resource-id': 'eth1/3',
      configuration: { 'admin-state': 'down' },
      state: { live: false },
    });
    expect(await port.read({ content: 'config' })).not.toHaveProperty('state');
  });

  it.each(['a/b', 'a,b', '50% é?#&=+', '..', ''])('has its keys encoded: %j', async (name) => {
    const thing = things.at('thing', name, 7);
    await thing.write({ name, size: 7, 'kinds-more:weight': 1 });
    await thing.at('kinds-more:weight').write(2);
    expect(await things.at('thing').read()).toEqual([{ name, size: 7, 'kinds-more:weight': 2 }]);
    await thing.delete();
    expect(await failureOf(thing.read())).toMatchObject({ status: 404 });
  });

  it('names an entry of a leaf-list by its value', async () => {
    const values = gateway.device(kinds.id).at('kinds:values');
    await values.write({ tags: ['x'], mark: [null], u64: '18446744073709551615' });
    await values.at('tags', 'a/b').write('a/b');
    expect(await values.at('tags', 'a/b').read()).toBe('a/b');
    expect(await values.read()).toEqual({ tags: ['x', 'a/b'], mark: [null], u64: '18446744073709551615' });
  });

  it('refuses a path for a name, and a key that is missing', () => {
    expect(() => port.at('state/live')).toThrow('"state/live" is not the name of a node');
    expect(() => things.at('thing', 'a', undefined)).toThrow('key 2 of thing is undefined');
  });

  it("has the gateway's errors", async () => {
    const error = await failureOf(port.at('configuration').patch({ 'admin-state': 'sideways' }));
    expect(error).toBeInstanceOf(RestconfError);
    expect(error).toMatchObject({ status: 400, tag: 'invalid-value', message: expect.stringContaining('"sideways"') });
  });
});

describe('operations', () => {
  it('invokes an RPC', async () => {
    const peer = await mounted(server, { yang: KINDS });
    peer.on('ping', (rpc) => rpc.reply('<millis xmlns="urn:example:kinds">12</millis>'));
    expect(await gateway.device(peer.id).invoke('kinds:ping', { target: 'a' })).toEqual({ millis: '12' });
    expect(peer.take()).toEqual([expect.stringContaining('<target>a</target>')]);
  });

  it('invokes an action, with no input and no output', async () => {
    const peer = await mounted(server, { yang: `${FIXTURES}/jukebox/example-actions.yang` });
    peer.on('action', (rpc) => rpc.reply('<ok/>'));
    const entry = gateway.device(peer.id).at('example-actions:interfaces').at('interface', 'eth1/3');
    expect(await entry.invoke('reset')).toBeUndefined();
    expect(peer.take()).toEqual([expect.stringMatching(/<name>eth1\/3<\/name><reset/)]);
  });
});

describe('events', () => {
  it('has all that happens once the stream is open, through its filter', async () => {
    const peer = await notifier(server);
    const events = await gateway.device(peer.id).events({ filter: '/alarm[n > 1]' });
    for (const n of [1, 2, 3]) peer.send(`<alarm xmlns="urn:a"><n>${n}</n></alarm>`);
    const seen = [];
    for await (const event of events) if (seen.push(event) === 2) break;
    expect(seen).toEqual([2, 3].map((n) => ({ name: 'a:alarm', time: '2026-01-01T00:00:00Z', body: { n } })));
  });

  it('ends a wait when it is closed, or on a signal', async () => {
    const device = gateway.device((await notifier(server)).id);
    const stop = new AbortController();
    const [closed, signalled] = [await device.events(), await device.events({ signal: stop.signal })];
    const waits = [closed.next(), signalled.next()];
    await closed.return();
    stop.abort();
    expect((await Promise.all(waits)).map(({ done }) => done)).toEqual([true, true]);
  });

  it('tells of changes of data', async () => {
    const id = gateway
      .device((await mounted(server)).id)
      .at(SWITCH)
      .at('id');
    const changes = await id.changes();
    await id.write('renamed');
    expect((await changes.next()).value.body['data-change-event']).toMatchObject([
      { operation: 'updated', data: { 'of-config1.1.1:id': 'renamed' } },
    ]);
    await changes.return();
  });

  it('rejects for an unknown node', async () => {
    await expect(gateway.device('nobody').events()).rejects.toThrow('there is no node "nobody"');
  });
});

describe('the connection', () => {
  const login = { username: 'admin', password: 'hunter2-é' };
  const secret = new RegExp(`hunter2|${Buffer.from('admin:hunter2-é').toString('base64')}`);

  it('fails with a typed error that has no secret', async () => {
    const away = new Gateway({ url: `http://127.0.0.1:${await closedPort()}`, ...login }).device('a');
    const stranger = new Gateway({ url: server.url, ...login }).device('a');
    const errors = await Promise.all([away.read(), away.events(), stranger.read()].map(failureOf));
    expect(errors.map(({ constructor: type }) => type)).toEqual([UnreachableError, UnreachableError, RestconfError]);
    expect([errors[0].message, errors[2].status]).toEqual([expect.stringContaining('ECONNREFUSED'), 401]);
    expect(inspect([errors, away], { depth: 20, showHidden: true })).not.toMatch(secret);
    expect(() => new Gateway({ url: 'http://admin:hunter2@127.0.0.1', ...login })).toThrow(/^(?!.*hunter2).*no login/);
  });

  it('sends a password as UTF-8', async () => {
    const { url } = await testGateway({}, { OFGATE_ADMIN_PASSWORD: login.password });
    await expect(new Gateway({ url, ...login }).device('a').status()).rejects.toMatchObject({ status: 404 });
  });

  it('says so if something else answers', async () => {
    const page = 'HTTP/1.1 200 OK\r\ncontent-length: 6\r\nconnection: close\r\n\r\n<html>';
    const { port } = await rawPort((socket) => socket.once('data', () => socket.end(page)));
    const other = new Gateway({ url: `http://127.0.0.1:${port}`, ...LOGIN });
    await expect(other.device('a').read()).rejects.toThrow('is not JSON');
  });
});

describe('many nodes', async () => {
  const node = [(await mounted(server)).id, (await mounted(server)).id];

  it('are changed and read at once', async () => {
    const results = await gateway.apply({ change: [{ node, edit: [setRate(600)] }] });
    expect(results.map(({ status }) => status)).toEqual(['applied', 'applied']);
    expect((await gateway.read({ node, path: RATE })).map(({ data }) => Object.values(data))).toEqual([[600], [600]]);
  });

  it('reject with the result of each if one refuses', async () => {
    const change = [
      { node, edit: [setRate(700)] },
      { node: [node[1]], edit: [DANGLING] },
    ];
    const error = await failureOf(gateway.apply({ change }));
    expect(error).toBeInstanceOf(ApplyError);
    expect([error.message, error.result.length]).toEqual([expect.stringContaining(`${node[1]} is failed: `), 2]);
  });
});
