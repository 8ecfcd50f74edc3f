import { describe, expect, it } from 'vitest';
import { nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { mounted, NETCONF, rpcErrorXml, testDevice } from '../support/device.ts';
import { errorOf, filesContaining, operationsOf, testGateway, XML } from '../support/gateway.ts';
import { standardUrl } from '../support/jukebox.ts';
import { KINDS } from '../support/schema.ts';

const gateway = await testGateway();
const device = await mounted(gateway, { yang: KINDS });
const DRAFT_MOUNT = `network-topology:network-topology/topology/topology-netconf/node/${device.id}/yang-ext:mount`;
const [RESTS, STANDARD, DRAFT] = [device.url, standardUrl(device.url), `/restconf/config/${DRAFT_MOUNT}`];
const status = async (...request) => (await gateway.send(...request)).status;

describe('each root has its own statuses and envelopes', () => {
  it.each([
    ['/rests', RESTS, 'thing=a%2Fb,1', [201, 204, 200, 204, 201], 'errors', 'data-missing'],
    ['/restconf/data', STANDARD, 'thing=a%2Fb,1', [201, 204, 204, 204, 201], 'ietf-restconf:errors', 'invalid-value'],
    ['/restconf/config', DRAFT, 'thing/a%2Fb/1', [201, 200, 200, 200, 204], 'errors', 'data-missing'],
  ])('%s', async (_, root, entry, statuses, member, tag) => {
    const [url, body] = [`${root}/kinds:things/${entry}`, { thing: { name: 'a/b', size: 1 } }];
    const got = [];
    for (const method of ['PUT', 'PUT', 'PATCH', 'DELETE'])
      got.push(await status(method, url, method === 'DELETE' ? undefined : body));
    const absent = await gateway.get(url);
    const posted = await gateway.send('POST', `${root}/kinds:things`, body);
    expect([[...got, posted.status], posted.headers.get('location')]).toEqual([statuses, gateway.url + url]);
    expect([absent.status, absent.json[member].error[0]['error-tag']]).toEqual([404, tag]);
    await gateway.send('DELETE', url);
  });

  it('wraps a datastore', async () => {
    const read = async (root) => [
      (await gateway.get(`${root}?content=config`)).text,
      (await gateway.get(`${root}?content=config`, XML)).text,
    ];
    expect(await read(RESTS)).toEqual(['{}', `<data xmlns="${NETCONF}"></data>`]);
    expect(await read(STANDARD)).toEqual([
      '{"ietf-restconf:data":{}}',
      '<data xmlns="urn:ietf:params:xml:ns:yang:ietf-restconf"></data>',
    ]);
  });

  it('gives 409 for absent data on every root, if asked to', async () => {
    const old = await testGateway({ 'data-missing-is-404': 'false' });
    const urls = [
      nodeUrl('x'),
      standardUrl(nodeUrl('x')),
      '/restconf/config/network-topology:network-topology/topology/topology-netconf/node/x',
    ];
    expect(await Promise.all(urls.map(async (url) => (await old.get(url)).status))).toEqual([409, 409, 409]);
  });
});

describe('the standard root', () => {
  it('refuses what RFC 8040 forbids and OpenDaylight allows', async () => {
    const requests = [
      ['PATCH', '/kinds:things/thing=new,1', { thing: { note: 'n' } }],
      ['POST', '/kinds:things/thing=other,1', { note: 'n' }],
      ['POST', '/kinds:values', { u8: 1, u16: 2 }],
      ['PUT', '/kinds:values/u32?content=config', { u32: 1 }],
      ['PUT', '/kinds:things/thing=a,1/counters', { counters: {} }],
    ];
    const all = async (root) => {
      const got = [];
      for (const [method, path, body] of requests) got.push(await status(method, root + path, body));
      return got;
    };
    expect([await all(STANDARD), await all(RESTS)]).toEqual([
      [404, 404, 400, 400, 405],
      [200, 201, 201, 201, 400],
    ]);
  });

  it("reads only state with content=nonconfig, on the gateway's own data too", async () => {
    const { text } = await gateway.get(`${standardUrl(nodeUrl(device.id))}?content=nonconfig`);
    expect([text.includes('connection-status'), text.includes('127.0.0.1')]).toEqual([true, false]);
  });

  it('gives error-info as an object', async () => {
    device.on(
      'ping',
      (rpc) => rpc.reply(rpcErrorXml('bad-element', '<error-info><bad-element>target</bad-element></error-info>')),
      1,
    );
    const { json } = await gateway.send('POST', `${operationsOf(STANDARD)}/kinds:ping`, { input: { target: 't' } });
    expect(json['ietf-restconf:errors'].error[0]['error-info']).toEqual({ 'bad-element': 'target' });
  });
});

describe('draft-02', () => {
  it('has a read-only operational store', async () => {
    const { status, headers } = await gateway.send('PUT', `/restconf/operational/${DRAFT_MOUNT}/kinds:values`, {
      values: {},
    });
    expect([status, headers.get('allow')]).toEqual([405, 'GET, HEAD, OPTIONS']);
  });

  it('takes its own media types, and words an error like the body', async () => {
    const headers = { 'content-type': 'application/yang.data+xml', accept: 'application/yang.data+json' };
    const put = (value) =>
      gateway.send('PUT', `${DRAFT}/kinds:values/i8`, `<i8 xmlns="urn:example:kinds">${value}</i8>`, headers);
    expect([(await put(1)).status, (await put(999)).text.slice(0, 7)]).toEqual([201, '<errors']);
    const reply = await gateway.get(`${DRAFT}/kinds:values/i8/`, headers);
    expect([reply.headers.get('content-type'), reply.text]).toEqual([headers.accept, '{"kinds:i8":1}']);
  });

  it('gives 404 for a missing key, and 400 for an unknown RPC', async () => {
    expect(errorOf(await gateway.get(`${DRAFT}/kinds:things/thing/a`))).toMatchObject({
      status: 404,
      'error-tag': 'data-missing',
    });
    expect(errorOf(await gateway.send('POST', `/restconf/operations/${DRAFT_MOUNT}/kinds:pong`))).toMatchObject({
      status: 400,
      'error-type': 'rpc',
      'error-tag': 'unknown-element',
    });
  });

  it('gives an entry with an empty key a Location of its own, and deletes no list whole', async () => {
    const location = (await gateway.send('POST', `${DRAFT}/kinds:values`, { tags: [''] })).headers.get('location');
    expect([location, await status('DELETE', `${DRAFT}/kinds:values/tags/`)]).toEqual([
      `${gateway.url}${DRAFT}/kinds:values/tags=`,
      400,
    ]);
  });

  it('lists modules', async () => {
    const kinds = { name: 'kinds', revision: '2026-01-01', namespace: 'urn:example:kinds' };
    const root = `/restconf/modules/${DRAFT_MOUNT}`;
    expect((await gateway.get(root)).json.modules.module).toContainEqual(kinds);
    expect((await gateway.get(`${root}/module/kinds/2026-01-01`)).json).toEqual({ module: [kinds] });
    expect((await gateway.get(`${root}/module/kinds/2026-01-01/schema`)).text).toMatch(/^module kinds/);
    expect((await gateway.get('/restconf/modules', XML)).text).toContain('<module><name>network-topology</name>');
  });
});

describe('/rests', () => {
  it.each([
    ['/rests/modules/network-topology?revision=2013-10-21', 200],
    ['/rests/modules/network-topology/2013-10-21', 200],
    [`${RESTS.replace('/data/', '/modules/')}/kinds`, 200],
    ['/yanglib/schemas/kinds', 200],
    ['/yanglib/schemas/of-config/2014-06-01', 200],
    ['/rests/modules/kinds', 404],
    ['/rests/modules/network-topology?revision=2000-01-01', 404],
    ['/rests/modules/network-topology?revision=latest', 400],
    ['/yanglib/schemas/..%2F..%2Fsecret.key', 404],
    ['/yanglib/schemas/kinds/2000-01-01', 404],
  ])('serves the text at %s', async (url, expected) => {
    const reply = await gateway.get(url);
    expect([reply.status, reply.text.startsWith('module ')]).toEqual([expected, expected === 200]);
  });

  it('lists operations, and answers a GET of one', async () => {
    expect((await gateway.get('/rests/operations')).json['ietf-restconf:operations']).toMatchObject({
      'netconf-node-topology:create-device': [null],
    });
    const ping = `${operationsOf(RESTS)}/kinds:ping`;
    expect([(await gateway.get(ping)).json, (await gateway.send('OPTIONS', ping)).headers.get('allow')]).toEqual([
      { 'kinds:ping': [null] },
      'GET, HEAD, OPTIONS, POST',
    ]);
  });

  it('lays a reply out with odl-pretty-print, and changes no value', async () => {
    await gateway.send('PUT', `${RESTS}/kinds:values`, {
      values: { u64: '18446744073709551615', text: ' a\n', speed: 'fast' },
    });
    const url = `${RESTS}/kinds:values?odl-pretty-print=true`;
    expect((await gateway.get(url)).text).toBe(
      '{\n  "kinds:values": {\n    "u64": "18446744073709551615",\n    "text": " a\\n",\n    "speed": "kinds:fast"\n  }\n}\n',
    );
    expect((await gateway.get(url, XML)).text).toBe(
      '<values xmlns="urn:example:kinds">\n  <u64>18446744073709551615</u64>\n  <text> a\n</text>\n  <speed xmlns:kinds="urn:example:kinds">kinds:fast</speed>\n</values>\n',
    );
  });
});

describe('older ways to manage a node', () => {
  const invoke = (name, input) => status('POST', `/rests/operations/netconf-node-topology:${name}-device`, { input });

  it('create-device takes a password in clear and merges; delete-device ignores absence', async () => {
    const { port } = await testDevice({ ssh: { accepts: (_, password) => password === 'in clear' } });
    const login = { username: 'admin', password: 'in clear' };
    expect(await invoke('create', { 'node-id': 'made', host: '127.0.0.1', port, 'login-password': login })).toBe(204);
    expect(
      await invoke('create', {
        'node-id': 'made',
        'sleep-factor': 2,
        'ignore-missing-schema-sources': { allowed: true },
      }),
    ).toBe(204);
    await gateway.until('made', /"connected"/);
    expect((await gateway.get(nodeUrl('made'))).text).toMatch(
      /sleep-factor":"2.0".*"allowed":true|"allowed":true.*sleep-factor":"2.0"/,
    );
    expect(filesContaining(gateway.directory, 'in clear')).toEqual([]);
    expect([await invoke('delete', { 'node-id': 'made' }), await invoke('delete', { 'node-id': 'made' })]).toEqual([
      204, 204,
    ]);
    expect([await invoke('create', { host: 'h' }), (await gateway.get(TOPOLOGY)).text.includes('made')]).toEqual([
      400,
      false,
    ]);
  });

  it('datastore-lock-allowed switches locks off', async () => {
    const other = await mounted(gateway, { yang: KINDS });
    const url = `/rests/data/netconf-node-optional:netconf-node-fields-optional/topology=topology-netconf/node=${other.id}/datastore-lock`;
    const locks = async () => {
      await gateway.until(other.id, /"connected"/);
      await gateway.send('PATCH', `${other.url}/kinds:values`, { values: { u8: 1 } });
      return other.takeNames().includes('lock');
    };
    expect([
      await status('PUT', url, { 'datastore-lock': { 'datastore-lock-allowed': false } }),
      await locks(),
    ]).toEqual([201, false]);
    expect([await status('DELETE', url), await locks()]).toEqual([204, true]);
  });

  it('controller-config loses no write that races with it, and an older name replaces the newer', async () => {
    await gateway.putNode('raced', device.port, { 'min-backoff-millis': 5000 });
    const url = `${nodeUrl('controller-config')}/yang-ext:mount/config:modules/module=sal-netconf-connector,raced`;
    for (let n = 1; n <= 5; n++) {
      await Promise.all([
        gateway.send('PATCH', nodeUrl('raced'), { node: { 'concurrent-rpc-limit': n } }),
        gateway.send('PATCH', url, { module: { 'between-attempts-timeout-millis': n } }),
      ]);
      const { text } = await gateway.get(`${nodeUrl('raced')}?content=config`);
      expect([`rpc-limit":${n}`, `timeout-millis":${n}`, 'min-backoff'].map((part) => text.includes(part))).toEqual([
        true,
        true,
        false,
      ]);
    }
  });

  it('controller-config leaves alone what its modules cannot say', async () => {
    await gateway.putNode('kept', device.port, { 'ofgate:profile': 'standard', 'keepalive-delay': 5 });
    const url = `${nodeUrl('controller-config')}/yang-ext:mount/config:modules/module=sal-netconf-connector,kept`;
    expect(await status('PUT', url, { module: { 'connection-timeout-millis': 7000 } })).toBe(204);
    await gateway.until('kept', /"connected"/);
    const { text } = await gateway.get(`${nodeUrl('kept')}?content=config`);
    expect(['profile', '7000', 'keepalive'].map((word) => text.includes(word))).toEqual([true, true, false]);
  });
});

describe('slips that cannot change a meaning', () => {
  const text = `${STANDARD}/kinds:values/text`;

  it.each([RESTS, STANDARD, DRAFT, '/restconf/streams/xml/NETCONF'])('takes a doubled first slash: %s', async (url) => {
    expect(await status('HEAD', `/${url}`)).toBe(200);
  });

  it('keeps a raw line break and tab in a JSON string, beside escapes', async () => {
    await gateway.send('PUT', text, '{"text": "a\n\\"b\\\\\tc\r\nd"\n}');
    expect((await gateway.get(text)).json).toEqual({ 'kinds:text': 'a\n"b\\\tc\r\nd' });
  });

  it.each([
    ['no closing quote', '{"text": "a,\n"other": "b"}'],
    ['another control character', '{"text": "a\n\u0001"}'],
    ['a backslash before the line break', '{"text": "a\\\nb"}'],
  ])('still refuses a string with %s, and names its start', async (_, body) => {
    expect((await gateway.send('PUT', text, body)).text).toContain('malformed JSON at line 1, column 10');
  });

  it.each(['k:input', 'urn:example:kinds:input'])('takes an input named %s', async (name) => {
    device.take();
    await gateway.send('POST', `${operationsOf(STANDARD)}/kinds:ping`, { [name]: { target: 'a' } });
    expect(device.take()).toEqual([expect.stringContaining('<target>a</target>')]);
  });
});
