import { describe, expect, it } from 'vitest';
import { mountUrl, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { closedPort, mounted, SWITCH, testDevice } from '../support/device.ts';
import { errorOf, filesContaining, testGateway, XML } from '../support/gateway.ts';
import { guideLeaves, INET_2013, nodeInJson, nodeInXml, OVERRIDE_IN_XML, passwordPatch } from '../support/guide.ts';

const gateway = await testGateway({ 'log-level': 'trace' });
const device = await testDevice();
const nowhere = await closedPort();
const configOf = async (id) => (await gateway.get(`${nodeUrl(id)}?content=config`)).json['network-topology:node'][0];
const LOGIN = 'netconf-node-topology:login-password';
const NESTED = 'netconf-node-topology:netconf-node';

describe('the mount bodies in the guides of old and new OpenDaylight releases', () => {
  const shapes = { flat: (leaves) => leaves, nested: (leaves) => ({ 'netconf-node': leaves }) };
  const cases = ['PUT', 'POST'].flatMap((method) =>
    ['json', 'xml'].flatMap((encoding) => Object.keys(shapes).map((shape) => [method, encoding, shape])),
  );

  it.each(cases)('%s in %s, %s', async (method, encoding, shape) => {
    const id = `${method}-${encoding}-${shape}`;
    const body = (encoding === 'json' ? nodeInJson : nodeInXml)(id, shapes[shape](guideLeaves(device.port)));
    const send = () =>
      gateway.send(method, method === 'PUT' ? nodeUrl(id) : TOPOLOGY, body, {
        'content-type': `application/${encoding}`,
      });
    const { status, headers } = await send();
    expect([status, headers.get('location')]).toEqual([201, method === 'PUT' ? null : gateway.url + nodeUrl(id)]);
    await gateway.until(id, /"connected"/);
    const [node] = (await gateway.get(`${nodeUrl(id)}?content=nonconfig`)).json['network-topology:node'];
    expect(shape === 'flat' ? node['netconf-node-topology:connection-status'] : node[NESTED]['connection-status']).toBe(
      'connected',
    );
    expect([NESTED in node, (await send()).status]).toEqual([shape === 'nested', method === 'PUT' ? 204 : 409]);
    expect([(await gateway.send('DELETE', nodeUrl(id))).status, (await gateway.get(nodeUrl(id))).status]).toEqual([
      204, 404,
    ]);
  });

  it('yang-module-capabilities, with its bare & in XML', async () => {
    expect(
      (await gateway.send('PUT', nodeUrl('r5'), nodeInXml('r5', guideLeaves(device.port), OVERRIDE_IN_XML))).status,
    ).toBe(201);
    await gateway.until('r5', /"connected"/);
    const { text } = await gateway.get(`${nodeUrl('r5')}?fields=available-capabilities`);
    expect(text.match(/"\(.*?}/g)).toEqual([
      `"(${INET_2013.replace('module=ietf-inet-types&', '')})ietf-inet-types","capability-origin":"user-defined"}`,
    ]);
  });

  it.each(Object.keys(shapes))('the YANG Patch that changes the password of a %s node', async (shape) => {
    const id = `patched-${shape}`;
    await gateway.send('PUT', nodeUrl(id), nodeInJson(id, shapes[shape](guideLeaves(device.port, 'stale'))));
    await gateway.until(id, /refused the password/);
    const { text } = await gateway.send('PATCH', nodeUrl(id), passwordPatch(id, 'admin'), {
      'content-type': 'application/yang-patch+json',
    });
    expect(text).toBe('{"ietf-yang-patch:yang-patch-status":{"patch-id":"0","ok":[null]}}');
    await gateway.until(id, /"connected"/);
    expect(NESTED in (await configOf(id))).toBe(shape === 'nested');
  });

  it("another server's ciphertext is stored, and the status says what to do", async () => {
    const leaves = {
      host: '127.0.0.1',
      port: nowhere,
      'login-password': { username: 'netconf', password: 'c5R3aLBss7J8T2VC3pEeAQ==' },
    };
    expect((await gateway.send('PUT', nodeUrl('foreign'), nodeInJson('foreign', leaves))).status).toBe(201);
    expect(await gateway.until('foreign', /message/)).toContain("not encrypted with this gateway's key");
  });
});

describe('passwords', () => {
  it('come back only as ciphertext that a PUT takes again, and are in no file or log', async () => {
    const guarded = await testDevice({ ssh: { accepts: (_, password) => password === 'tr0ub4dor-é' } });
    await gateway.mount('secret', guarded.port, {
      'login-password-unencrypted': { username: 'u', password: 'tr0ub4dor-é' },
      'yang-library': { password: 'tr0ub4dor' },
    });
    const node = await configOf('secret');
    expect(node[LOGIN]).toEqual({ username: 'u', password: expect.stringMatching(/^[\w+/]+=*$/) });
    expect(Buffer.from(node[LOGIN].password, 'base64').includes('tr0ub4dor')).toBe(false);
    await gateway.send('PUT', nodeUrl('copy'), { node: [{ ...node, 'node-id': 'copy' }] });
    await gateway.until('copy', /"connected"/);
    expect(await configOf('copy')).toEqual({ ...node, 'node-id': 'copy' });
    const replies = [await gateway.get('/rests/data'), await gateway.get('/rests/data', XML)].map(({ text }) => text);
    expect([...replies, ...gateway.logged].join('')).not.toContain('tr0ub4dor');
    expect(filesContaining(gateway.directory, 'tr0ub4dor')).toEqual([]);
  });

  it.each([
    '{"node":{"host":"h","password":tr0ub4dor}}',
    '{"node":{"host":"h","username":"u","password":"tr0ub4dor\\u0000"}}',
    '{"node":{"host":"h","login-password":{"username":"u","password":"tr0ub4dor"}}}',
    '{"node":{"host":"h","login-password":{"username":"u","password":"tr0ub4dorAAA"}}}',
    '<node><password>a<tr0ub4dor</password></node>',
    '<node><password>&tr0ub4dor;</password></node>',
  ])('stay out of the error for %s', async (body) => {
    const { status, text } = await gateway.send('PUT', nodeUrl('leak'), body);
    expect([status, text.includes('tr0ub4dor')]).toEqual([400, false]);
  });
});

describe('mounts follow the nodes', () => {
  it('reconnects a changed node, leaves an unchanged one alone, and disconnects a deleted one', async () => {
    const own = await mounted(gateway);
    await gateway.mount(own.id, own.port);
    expect(own.take()).toEqual([]);
    expect((await gateway.send('PATCH', nodeUrl(own.id), { node: [{ 'keepalive-delay': 7 }] })).status).toBe(200);
    await gateway.until(own.id, /"connected"/);
    expect([own.takeNames()[0], own.hellos.length]).toEqual(['close-session', 2]);
    await gateway.send('DELETE', nodeUrl(own.id));
    expect((await gateway.get(own.url)).status).toBe(404);
    await expect.poll(() => own.connections.size).toBe(0);
  });

  it('finishes an edit that is under way when its node is deleted', async () => {
    const own = await mounted(gateway);
    const held = own.hold('edit-config');
    const edit = gateway.send('PUT', `${own.root}/id`, { id: 'renamed' });
    const rpc = await held;
    await gateway.send('DELETE', nodeUrl(own.id));
    rpc.forward();
    expect((await edit).status).toBe(204);
  });

  it('replaces the whole topology, all or nothing', async () => {
    const own = await testGateway();
    const node = (id, host = '127.0.0.1') => ({ 'node-id': id, host, port: nowhere, 'tcp-only': true });
    const put = async (...nodes) => (await own.send('PUT', TOPOLOGY, { topology: [{ node: nodes }] })).status;
    const ids = async () =>
      (await own.get(`${TOPOLOGY}?depth=2`)).json['network-topology:topology'][0].node?.map(
        (entry) => entry['node-id'],
      );
    expect([await ids(), await put(node('a'), node('b')), await put(node('b'), node('c')), await ids()]).toEqual([
      undefined,
      204,
      204,
      ['b', 'c'],
    ]);
    expect([await put(node('d'), { 'node-id': 'e' }), await ids(), (await own.get(mountUrl('a'))).status]).toEqual([
      400,
      ['b', 'c'],
      404,
    ]);
    expect([(await own.send('DELETE', TOPOLOGY)).status, await ids()]).toEqual([204, undefined]);
  });

  it('loses none of many writes to one node, and lets one of many POSTs win', async () => {
    const body = { node: { 'node-id': 'raced', host: '127.0.0.1', port: nowhere, 'tcp-only': true } };
    const posts = await Promise.all([1, 2, 3, 4].map(() => gateway.send('POST', TOPOLOGY, body)));
    expect(posts.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409]);
    const capabilities = [...'abcdefgh'];
    await Promise.all(
      capabilities.map((capability) =>
        gateway.send('PATCH', nodeUrl('raced'), { node: { 'non-module-capabilities': { capability } } }),
      ),
    );
    expect((await configOf('raced'))['netconf-node-topology:non-module-capabilities'].capability.sort()).toEqual(
      capabilities,
    );
  });

  it.each(['a/b c', '../é,=%', '<script>', '__proto__'])('takes %j for a node-id', async (id) => {
    expect((await gateway.get(`${await gateway.mount(id, device.port)}/${SWITCH}/id`)).status).toBe(200);
  });
});

describe('refusals', () => {
  it.each([
    [{ host: undefined }, 400, 'node=bad: a node needs a host'],
    [{ host: 'a b' }, 400, '"a b" is not a valid host'],
    [{ port: 70000 }, 400, '70000 is outside 0..65535'],
    [{ 'backoff-jitter': 0.6 }, 400, '0.6 is outside 0.0..0.5'],
    [{ 'login-password-unencrypted': undefined }, 400, 'needs login-password-unencrypted'],
    [{ 'login-password-unencrypted': { password: 'p' } }, 400, 'the login needs a username'],
    [{ username: 'u' }, 400, 'different cases of the choice credentials'],
    [{ 'netconf-node': { port: 1 } }, 400, 'inside netconf-node too'],
    [{ 'connection-status': 'connected' }, 400, 'is state data'],
    [{ 'schema-cache-directory': '../x' }, 400, 'schema-cache-directory: "../x"'],
    [{ 'node-id': 'other' }, 400, 'the URL has "bad"'],
    [{ protocol: { name: 'TLS' }, 'tcp-only': true }, 400, 'exclude each other'],
  ])('%j', async (leaves, status, message) => {
    expect(errorOf(await gateway.putNode('bad', nowhere, leaves))).toMatchObject({
      status,
      'error-message': expect.stringContaining(message),
    });
    expect((await gateway.get(nodeUrl('bad'))).status).toBe(404);
  });

  it('a node in a topology that would never be mounted is stored with a warning', async () => {
    const reply = await gateway.send('PUT', `${TOPOLOGY}f/node=a`, nodeInJson('a', guideLeaves(nowhere)));
    expect(reply.headers.get('warning')).toContain('a node must be in topology-netconf');
    await gateway.send('DELETE', `${TOPOLOGY}f`);
  });

  it('a node-id too long to store', async () => {
    expect([
      (await gateway.putNode('x'.repeat(3000), nowhere)).status,
      (await gateway.get(nodeUrl('x'.repeat(3000)))).status,
    ]).toEqual([413, 404]);
  });
});
