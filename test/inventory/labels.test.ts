import { describe, expect, it } from 'vitest';
import { mountUrl, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { closedPort, rawPort, SWITCH, testDevice } from '../support/device.ts';
import { apply, setRate } from '../support/fleet.ts';
import { errorOf, testGateway, XML } from '../support/gateway.ts';
import { sse } from '../support/listeners.ts';
import { addUser, auditOf } from '../support/users.ts';

const [gateway, device, other, nowhere] = await Promise.all([testGateway(), testDevice(), testDevice(), closedPort()]);
const labelled = (labels) => ({ 'ofgate:label': Object.entries(labels).map(([name, value]) => ({ name, value })) });
const LOGIN = { host: '127.0.0.1', 'login-password-unencrypted': { username: 'admin', password: 'admin' } };
await gateway.mount('sw2', device.port, { ...labelled({ site: 'ams', role: 'leaf' }), 'ofgate:description': 'Row 2' });
await gateway.mount('sw10', other.port, labelled({ site: 'fra' }));
await gateway.send('PUT', nodeUrl('down'), {
  node: [{ 'netconf-node': { ...LOGIN, port: nowhere, 'min-backoff-millis': 60000 }, ...labelled({ site: 'ams' }) }],
});
await gateway.until('down', /refused/);
const call = (name, input, headers?) => gateway.send('POST', `/rests/operations/ofgate:${name}`, { input }, headers);
const output = async (name, input, headers?) => (await call(name, input, headers)).json['ofgate:output'];
const idsOf = async (input) => ((await output('list-nodes', input)).node ?? []).map(({ id }) => id);
const sessionOf = async (id) => (await gateway.get(`${nodeUrl(id)}/session-id`)).text;

describe('ofgate:list-nodes', () => {
  it("gives a node's address, labels and status, to any role", async () => {
    const { node } = await output('list-nodes', { node: ['sw2'] }, await addUser(gateway, 'viewer', 'read-only'));
    const own = { 'ofgate/status': 'connected', 'ofgate/profile': 'standard', 'ofgate/model': 'of-config1.1.1' };
    const label = labelled({ site: 'ams', role: 'leaf', ...own })['ofgate:label'];
    expect(node).toEqual([
      { id: 'sw2', address: `127.0.0.1:${device.port}`, description: 'Row 2', label, status: 'connected' },
    ]);
  });

  it('says why a node is down', async () => {
    const [node] = (await output('list-nodes', { select: 'ofgate/status!=connected' })).node;
    expect(node).toMatchObject({
      id: 'down',
      address: `127.0.0.1:${nowhere}`,
      reason: expect.stringContaining('refused'),
    });
  });

  it('comes in pages', async () => {
    const first = await output('list-nodes', { limit: 2 });
    expect(first).toMatchObject({ node: [{ id: 'down' }, { id: 'sw2' }], total: 3 });
    const second = await output('list-nodes', { limit: 2, after: first.next });
    expect(second).toEqual({ node: [expect.objectContaining({ id: 'sw10' })], total: 3 });
  });

  it('takes nodes that match both a pattern and a selector', async () => {
    expect(await idsOf({ node: ['sw*'], select: 'site=ams' })).toEqual(['sw2']);
  });

  it('counts the controllers that are connected, if asked', async () => {
    const { text } = await gateway.get(`${mountUrl('sw2')}/${SWITCH}/logical-switches`);
    const counts = {
      connected: text.split('"connection-state":"up"').length - 1,
      total: text.split('"ip-address"').length - 1,
    };
    const { node } = await output('list-nodes', { select: 'site=ams', controllers: true });
    expect(counts.total).toBeGreaterThan(0);
    expect(node.map(({ controllers }) => controllers)).toEqual([undefined, counts]);
  });

  it('takes and gives XML', async () => {
    const input = '<input xmlns="urn:ofgate:yang:ofgate"><select>site=fra</select></input>';
    expect((await gateway.send('POST', '/rests/operations/ofgate:list-nodes', input, XML)).text).toContain(
      '<id>sw10</id>',
    );
  });
});

describe('labels', () => {
  it('change with no new session, and count at once', async () => {
    const before = await sessionOf('sw10');
    await gateway.send('PUT', `${nodeUrl('sw10')}/ofgate:label=retired`, { label: [{}] });
    expect(await idsOf({ select: 'retired' })).toEqual(['sw10']);
    expect(await sessionOf('sw10')).toBe(before);
  });

  it('change without breaking off a login that is under way', async () => {
    const silent = await rawPort();
    await gateway.send('PUT', nodeUrl('slow'), { node: [{ ...LOGIN, port: silent.port }] });
    await expect.poll(() => silent.sockets.size).toBe(1);
    await gateway.send('PATCH', nodeUrl('slow'), { node: [labelled({ a: 'b' })] });
    await gateway.get(`${mountUrl('sw2')}/${SWITCH}/id`);
    expect(silent.sockets.size).toBe(1);
    await gateway.send('DELETE', nodeUrl('slow'));
  });

  it.each(['ofgate/status', 'a b', 'a,b'])('cannot be named %s', async (name) => {
    expect((await gateway.send('PATCH', nodeUrl('sw2'), { node: [labelled({ [name]: 'x' })] })).status).toBe(400);
  });
});

describe('a selector', () => {
  it('chooses the nodes of a read', async () => {
    const { result } = await output('read', { select: 'role=leaf', path: 'capable-switch/id' });
    expect(result.map(({ node }) => node)).toEqual(['sw2']);
  });

  it('that matches nothing is a result of a read, as a pattern is', async () => {
    const [{ node, errors }] = (await output('read', { select: 'site=lon' })).result;
    expect(node).toBe('site=lon');
    expect(errors.error[0]['error-tag']).toBe('data-missing');
  });

  it('chooses the nodes of each change of an apply', async () => {
    expect(Object.keys((await apply(gateway, [{ select: 'site=fra', edit: setRate(321) }])).of)).toEqual(['sw10']);
  });

  it.each([
    [{ select: 'site=lon' }, 'no node matches the selector "site=lon"; nothing was sent'],
    [{ select: 'site=fra', node: 'sw2' }, 'no node of those named matches'],
    [{ select: ' ' }, 'the selector is empty'],
    [{ select: 'site in ams' }, 'at character 9'],
    [{}, 'is mandatory unless select is given'],
  ])('stops an apply with %j', async (names, message) => {
    const reply = await apply(gateway, [{ ...names, edit: setRate(1) }]);
    expect(errorOf(reply)).toMatchObject({ status: 400, 'error-message': expect.stringContaining(message) });
  });

  it('chooses the events of the stream nodes', async () => {
    const listener = await sse(`${gateway.url}/rests/streams/json/nodes?select=role%3Dleaf`);
    for (const node of ['sw10', 'sw2']) await apply(gateway, [{ node, edit: setRate(432) }]);
    expect(await listener.next()).toContain('"sw2"');
    listener.close();
  });

  it('is refused on any other stream', async () => {
    expect((await gateway.get('/rests/streams/json/NETCONF?select=a')).status).toBe(400);
  });
});

describe('ofgate:reconnect', () => {
  it('has a node try again before its time', async () => {
    const late = await testDevice({ port: nowhere });
    expect((await output('reconnect', { select: 'site=ams' })).result).toEqual([
      { node: 'down', status: 'connecting' },
      { node: 'sw2', status: 'connected' },
    ]);
    await gateway.until('down', /"connected"/);
    expect(late.port).toBe(nowhere);
  });

  it('replaces a working session only by force', async () => {
    const before = await sessionOf('sw2');
    await call('reconnect', { node: ['sw2'], force: true });
    await gateway.until('sw2', /"connected"/);
    expect(await sessionOf('sw2')).not.toBe(before);
  });

  it('needs an operator', async () => {
    expect((await call('reconnect', { node: ['sw2'] }, await addUser(gateway, 'guest', 'read-only'))).status).toBe(403);
  });
});

it('the audit line of a bulk change names the nodes, those that it deletes too', async () => {
  const node = [{ 'node-id': 'new', ...LOGIN, port: device.port }];
  await gateway.send('PUT', TOPOLOGY, { topology: [{ node }] });
  expect(auditOf(gateway).at(-1).nodes.sort()).toEqual(['down', 'new', 'sw10', 'sw2']);
});
