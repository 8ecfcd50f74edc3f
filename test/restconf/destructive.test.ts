import { beforeEach, describe, expect, it } from 'vitest';
import { TOPOLOGY } from '../../dev/lab/client.ts';
import { mounted, NETCONF } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { moduleText } from '../support/schema.ts';

const RESTCONF = 'urn:ietf:params:xml:ns:yang:ietf-restconf';
const yang = scratch({
  'f.yang': moduleText(
    'f',
    `container wall { list rule { key name; leaf name { type string; } leaf-list port { type uint16; } } }
     leaf motd { type string; }`,
  ),
});
const START = { 'f:wall': { rule: [{ name: 'a', port: [1, 2] }, { name: 'b' }] }, 'f:motd': 'hi' };
const gateway = await testGateway();
const device = await mounted(gateway, { yang });
const standard = (url) => url.replace('/rests/', '/restconf/');
const root = standard(device.url);
const config = async () => (await gateway.get(`${device.url}?content=config`)).json;
const patch = (url, edit) =>
  gateway.send(
    'PATCH',
    url,
    { 'ietf-yang-patch:yang-patch': { 'patch-id': 'p', edit: [{ 'edit-id': 'e', ...edit }] } },
    { 'content-type': 'application/yang-patch+json' },
  );
const apply = (api, edit, more = {}) =>
  gateway.send('POST', `${api}/operations/ofgate:apply`, {
    input: { change: [{ node: [device.id], edit: [edit] }], ...more },
  });

beforeEach(async () => {
  device.script = (rpc) => rpc.forward();
  await gateway.send('PUT', device.url, START);
  device.take();
});

describe('a PUT of the datastore (RFC 8040 §4.5)', () => {
  it.each([
    '{}',
    '[]',
    '""',
    '[{}]',
    '{"f:motd":"bare"}',
    '{"data":{}}',
    '{"config":{}}',
    '{"f:data":{}}',
    '{"ietf-restconf:data":""}',
    '{"ietf-restconf:data":[{}]}',
    '<data/>',
    `<config xmlns="${NETCONF}"/>`,
    `<data xmlns="${NETCONF}"/>`,
    '<wall xmlns="urn:f"/>',
  ])('is refused for the body %s', async (body) => {
    for (const url of [root, `${root}?dry-run=true`, '/restconf/data'])
      expect((await gateway.send('PUT', url, body)).status, url).toBe(400);
    expect(device.take()).toEqual([]);
  });

  it.each([
    ['{"ietf-restconf:data":{"f:motd":"new"}}', { 'f:motd': 'new' }],
    [`<data xmlns="${RESTCONF}"><motd xmlns="urn:f">new</motd></data>`, { 'f:motd': 'new' }],
    ['{"ietf-restconf:data":{}}', {}],
  ])('replaces everything with %s', async (body, after) => {
    expect((await gateway.send('PUT', root, body)).status).toBe(204);
    expect(await config()).toEqual(after);
  });

  it('takes no second object in the wrapper, which would be dropped', async () => {
    expect((await gateway.send('PUT', device.url, { data: [{}, START] })).status).toBe(400);
  });

  describe('on a device with data of a module that did not load', () => {
    const holdsUnknown = (before) =>
      device.on('get-config', (rpc) =>
        rpc.forward((xml) => xml.replace(before, `<extra xmlns="urn:x">1</extra>${before}`)),
      );

    it.each([
      ['/restconf', () => gateway.send('PUT', root, { 'ietf-restconf:data': START })],
      ['/rests', () => gateway.send('PUT', device.url, START)],
    ])('does not replace the node that holds that data, under %s', async (_, put) => {
      holdsUnknown('</wall>');
      const { status, headers } = await put();
      expect(status).toBe(204);
      expect(headers.get('warning')).toContain('is not replaced: <extra');
      expect(device.take().filter((xml) => xml.startsWith('<edit-config') && xml.includes('<wall'))).toEqual([]);
    });

    it('warns of data at the top level, which stays', async () => {
      holdsUnknown('</data>');
      const { status, headers } = await gateway.send('PUT', root, { 'ietf-restconf:data': START });
      expect(status).toBe(204);
      expect(headers.get('warning')).toContain('is not replaced');
    });
  });
});

describe('an edit names one instance (RFC 8072 §2.4)', () => {
  const WHOLESALE = [
    { operation: 'replace', target: '/', value: {} },
    { operation: 'replace', target: '', value: { 'f:motd': 'x' } },
    { operation: 'replace', target: '/', value: { 'ietf-restconf:data': {} } },
    { operation: 'create', target: '/', value: {} },
    { operation: 'remove', target: '/' },
    { operation: 'delete', target: '/f:wall/rule' },
    { operation: 'remove', target: '/f:wall/rule/' },
    { operation: 'delete', target: '/f:wall/rule=a/port' },
    { operation: 'remove', target: "/f:wall/f:rule[f:name='a']/f:port" },
  ];

  it.each(WHOLESALE)('so a YANG Patch cannot $operation $target', async (edit) => {
    expect((await patch(root, edit)).status).toBe(400);
    expect((await patch(`${root}?dry-run=true`, edit)).status).toBe(400);
    expect(device.take()).toEqual([]);
  });

  it.each(WHOLESALE)('so an apply cannot $operation $target', async (edit) => {
    expect((await apply('/restconf', edit)).status).toBe(400);
    expect((await apply('/restconf', edit, { 'dry-run': true })).status).toBe(400);
    expect(device.take()).toEqual([]);
  });

  it.each([
    '<operation>replace</operation><target>/</target><value/>',
    '<operation>replace</operation><target/><value/>',
    '<operation>delete</operation><target>/f:wall/rule</target>',
  ])('so a YANG Patch in XML cannot have %s', async (edit) => {
    const body = `<yang-patch xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-patch"><patch-id>p</patch-id><edit><edit-id>e</edit-id>${edit}</edit></yang-patch>`;
    expect((await gateway.send('PATCH', root, body, { 'content-type': 'application/yang-patch+xml' })).status).toBe(
      400,
    );
  });

  it.each([
    [`${root}/f:wall/rule`, { operation: 'remove', target: '/' }],
    [standard(TOPOLOGY), { operation: 'delete', target: '/node' }],
    ['/restconf/data', { operation: 'replace', target: '/', value: {} }],
  ])('wherever the patch is sent: %s', async (url, edit) => {
    expect((await patch(url, edit)).status).toBe(400);
  });

  it('but a merge at the root destroys nothing, and is taken', async () => {
    await patch(root, { operation: 'merge', target: '/', value: { 'f:motd': 'x' } });
    expect(await config()).toEqual({ ...START, 'f:motd': 'x' });
  });

  it('but not under /rests, whose scripts delete whole lists', async () => {
    await patch(device.url, { operation: 'delete', target: '/f:wall/rule=a/port' });
    expect((await config())['f:wall'].rule).toEqual([{ name: 'a' }, { name: 'b' }]);
  });
});

describe('a * in a key of the target of an apply', () => {
  const merge = async (key, more?) => {
    const edit = { operation: 'merge', target: `/f:wall/rule=${key}`, value: { rule: [{ port: [9] }] } };
    return (await apply('/rests', edit, more)).json['ofgate:output'].result[0];
  };

  it('names the entry *', async () => {
    await merge('*');
    expect((await config())['f:wall'].rule).toEqual([...START['f:wall'].rule, { name: '*', port: [9] }]);
  });

  it.each([
    ['*', false],
    ['*', true],
    ['eth*', false],
  ])('draws a warning for %s, with dry-run %s', async (key, isDryRun) => {
    expect((await merge(key, { 'dry-run': isDryRun })).warning).toEqual([
      expect.stringMatching(/^edit 1: .*no pattern/),
    ]);
  });

  it('draws none when it is written %2A', async () => {
    expect((await merge('%2A')).warning).toBeUndefined();
  });
});
