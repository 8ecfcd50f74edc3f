import { describe, expect, it } from 'vitest';
import { mounted, NETCONF, rpcErrorXml } from '../support/device.ts';
import { apply } from '../support/fleet.ts';
import { errorOf, operationsOf, scratch, testGateway, XML } from '../support/gateway.ts';
import { changeStream, changesIn, nodeIdentifier, sse } from '../support/listeners.ts';
import { moduleText } from '../support/schema.ts';
import { addUser } from '../support/users.ts';

const gateway = await testGateway();
const yang = scratch({
  'ietf-yang-metadata.yang': moduleText('ietf-yang-metadata', 'extension annotation { argument name; }'),
  'tags.yang': moduleText(
    'tags',
    `import ietf-yang-metadata { prefix md; }
     identity origin; identity learned { base origin; }
     md:annotation weight { type uint8; } md:annotation pinned { type boolean; }
     md:annotation origin { type identityref { base origin; } }`,
  ),
  'fw.yang': moduleText(
    'fw',
    `import ietf-yang-types { prefix yang; }
     container fw {
       leaf name { type string; }
       leaf mtu { type uint16; default 1500; }
       container log { leaf level { type uint8; default 3; } }
       container filter { list term { key name; ordered-by user; leaf name { type string; } leaf action { type string; } } }
       leaf-list server { type string; }
       leaf-list port { type uint8; default 1; default 2; }
       choice mode { default auto; leaf auto { type uint8; default 4; } leaf manual { type string; } }
       leaf-list path { type yang:xpath1.0; ordered-by user; }
       anydata extra;
       anyxml note;
     }
     rpc show { input { leaf what { type string; } } }`,
  ),
});
const IN_XML = { 'content-type': 'application/yang-data+xml' };
const fw = (content, attributes = '') => `<fw xmlns="urn:fw"${attributes}>${content}</fw>`;
const TERMS = '<filter><term inactive="inactive"><name>open-all</name><action>accept</action></term></filter>';

async function make(content = TERMS, options = {}) {
  const device = await mounted(gateway, { yang, target: 'running', ...options });
  const at = `${device.url}/fw:fw`;
  const set = async (xml) => expect((await gateway.send('PUT', at, fw(xml), IN_XML)).text).toBe('');
  await gateway.send('PUT', at, fw(content), IN_XML);
  device.take();
  return Object.assign(device, { at, set, xml: async () => (await gateway.get(at, XML)).text });
}
const device = await make();
const sentEdits = () => device.take().filter((xml) => xml.startsWith('<edit-config'));

// The JSON is that of RFC 7952 §5.2.
describe.each([
  [
    'a list entry',
    TERMS,
    { filter: { term: [{ '@': { inactive: 'inactive' }, name: 'open-all', action: 'accept' }] } },
  ],
  [
    'a container',
    '<log inactive="inactive"><level>1</level></log>',
    { log: { '@': { inactive: 'inactive' }, level: 1 } },
  ],
  ['a container with nothing else', '<log protect="protect"/>', { log: { '@': { protect: 'protect' } } }],
  ['a leaf', '<name note="a &lt; &quot;b&quot;">x</name>', { name: 'x', '@name': { note: 'a < "b"' } }],
  [
    'a key',
    '<filter><term><name k="1">t</name></term></filter>',
    { filter: { term: [{ name: 't', '@name': { k: '1' } }] } },
  ],
  [
    'some entries of a leaf-list',
    '<server>a</server><server off="1">b</server><server>c</server>',
    { server: ['a', 'b', 'c'], '@server': [null, { off: '1' }] },
  ],
  [
    'a leaf, typed by the module that defines them',
    '<name xmlns:tags="urn:tags" tags:weight="7" tags:pinned="true" tags:origin="tags:learned">x</name>',
    { name: 'x', '@name': { 'tags:weight': 7, 'tags:pinned': true, 'tags:origin': 'tags:learned' } },
  ],
  [
    'a leaf, in a namespace that no module has',
    '<name xmlns:v="urn:values" xmlns:a="urn:vendor" a:kind="v:fast" xml:lang="de">x</name>',
    { name: 'x', '@name': { '{urn:vendor}kind': 'v:fast', 'xml:lang': 'de', 'xmlns:v': 'urn:values' } },
  ],
  [
    'anydata, and what is inside it',
    '<extra a="1"><rule b="2"><port c="3">22</port></rule></extra>',
    { extra: { '@': { a: '1' }, rule: { '@': { b: '2' }, port: '22', '@port': { c: '3' } } } },
  ],
  ['anyxml', '<note a="1">text</note>', { note: 'text', '@note': { a: '1' } }],
])('the attributes of %s', (_, xml, json) => {
  it('survive XML', async () => {
    await device.set(xml);
    expect(await device.xml()).toBe(fw(xml));
  });

  it('are read as JSON', async () => {
    await device.set(xml);
    expect((await gateway.get(device.at)).json).toEqual({ 'fw:fw': json });
  });

  it('are written from JSON', async () => {
    await device.set('<name>other</name>');
    await gateway.send('PUT', device.at, { fw: json });
    expect(await device.xml()).toBe(fw(xml));
  });
});

describe('an entry that the device has deactivated', () => {
  it('stays so when another is inserted, on a device that refuses insert', async () => {
    const own = await make();
    own.on('edit-config', (rpc) =>
      rpc.operation.includes('yang:insert') ? rpc.reply(rpcErrorXml('bad-attribute')) : rpc.forward(),
    );
    expect((await gateway.send('POST', `${own.at}/filter?insert=first`, { term: [{ name: 'new' }] })).status).toBe(201);
    expect(await own.xml()).toBe(fw(TERMS.replace('<term ', '<term><name>new</name></term><term ')));
  });

  it.each([
    ['deleted', { operation: 'delete', target: '/fw:fw/filter/term=open-all' }],
    [
      'activated',
      { operation: 'replace', target: '/fw:fw/filter/term=open-all', value: { term: [{ action: 'accept' }] } },
    ],
  ])('is deactivated again when an apply that %s it is undone', async (_, edit) => {
    const [own, refusing] = [await make(), await make()];
    refusing.on('edit-config', (rpc) => rpc.reply(rpcErrorXml('operation-failed')));
    const { of } = await apply(gateway, [{ node: [own.id, refusing.id], edit }]);
    expect(of[own.id].status).toBe('rolled-back');
    expect(await own.xml()).toBe(fw(TERMS));
  });

  it('shows in a dry run, an ETag and a stream of changes when only the attribute goes', async () => {
    await device.set(TERMS);
    const [term, active] = [`${device.at}/filter/term=open-all`, { term: [{ name: 'open-all', action: 'accept' }] }];
    const { change } = (await gateway.send('PUT', `${term}?dry-run=true`, active)).json['ofgate:dry-run'];
    expect(change[0].before['fw:term'][0]['@']).toEqual({ inactive: 'inactive' });
    const name = await changeStream(gateway, `${nodeIdentifier(device.id)}/yang-ext:mount/fw:fw`);
    const listener = await sse(`${gateway.url}/rests/streams/json/${name}`);
    const before = (await gateway.get(term)).headers.get('etag');
    await gateway.send('PUT', term, active);
    expect((await gateway.get(term)).headers.get('etag')).not.toBe(before);
    expect(changesIn(await listener.next('open-all'))).toMatchObject([{ operation: 'updated' }]);
    listener.close();
  });

  it('shows its attribute under fields, and when its key comes last', async () => {
    await device.set(TERMS);
    const keyLast = (xml) => xml.replace(/(<name>.*<\/name>)(<action>.*<\/action>)/, '$2$1');
    device.on('get', (rpc) => rpc.forward(keyLast), 1);
    expect((await gateway.get(`${device.at}?fields=filter/term/action`, XML)).text).toBe(fw(TERMS));
  });
});

it("puts a key's attribute back when an apply is undone", async () => {
  const held = '<filter><term><name k="1">t</name><action>accept</action></term></filter>';
  const [first, second] = [await make(held), await make(held)];
  second.on('edit-config', (rpc) =>
    rpc.operation.includes('test-only') ? rpc.forward() : rpc.reply(rpcErrorXml('operation-failed')),
  );
  const value = { term: [{ name: 't', '@name': { k: '2' } }] };
  const edit = { operation: 'merge', target: '/fw:fw/filter/term=t', value };
  const { of } = await apply(gateway, [{ node: [first.id, second.id], edit }]);
  expect(of[first.id].status).toBe('rolled-back');
  expect(await first.xml()).toBe(fw(held));
});

it('declares the prefix of an insertion point that no module has, when it undoes', async () => {
  const held = '<path xmlns:v="urn:vendor">/v:a</path><path>/b</path>';
  const [first, second] = [await make(held), await make(held)];
  second.on('edit-config', (rpc) =>
    rpc.operation.includes('test-only') ? rpc.forward() : rpc.reply(rpcErrorXml('operation-failed')),
  );
  await apply(gateway, [{ node: [first.id, second.id], edit: { operation: 'delete', target: '/fw:fw/path=%2Fb' } }]);
  expect(first.take().find((xml) => xml.includes('yang:value="/v:a"'))).toContain('xmlns:v="urn:vendor"');
});

it('takes a leaf that is the target of the URL with its annotations beside it', async () => {
  const body = { 'fw:name': 'x', '@fw:name': { inactive: 'inactive' } };
  await gateway.send('PUT', `${device.at}/name`, body);
  expect((await gateway.get(`${device.at}/name`)).json).toEqual(body);
});

it("puts the attributes of an RPC's input on the operation", async () => {
  device.take();
  await gateway.send('POST', `${operationsOf(device.url)}/fw:show`, { input: { '@': { format: 'text' }, what: 'x' } });
  expect(device.take()).toEqual(['<show xmlns="urn:fw" format="text"><what>x</what></show>']);
});

it('leaves an attribute with the name of a secret out for a read-only user', async () => {
  await device.set('<name password="hunter2" note="n">x</name>');
  const { json } = await gateway.get(device.at, await addUser(gateway, 'reader', 'read-only'));
  expect(json['fw:fw']['@name']).toEqual({ note: 'n' });
});

describe('a body is refused, and nothing is sent, if it has', () => {
  const operation = (name) => ` xmlns:nc="${NETCONF}" nc:operation="${name}"`;
  const term = (attributes) => fw(`<filter><term${attributes}><name>t</name></term></filter>`);

  it.each([
    ['operation="delete"', 'PUT', term(operation('delete')), 'fw:fw/filter/term=t: operation="delete" is for NETCONF'],
    ['operation="replace" in a PATCH', 'PATCH', term(operation('replace')), 'operation="replace"'],
    ['an operation with no namespace', 'PATCH', fw('<name operation="remove">x</name>'), 'operation="remove"'],
    ['an operation of NETCONF 1.1', 'PATCH', term(operation('delete').replace('1.0', '1.1')), 'operation="delete"'],
    ['an operation inside anydata', 'PATCH', fw(`<extra><a${operation('delete')}/></extra>`), 'operation="delete"'],
    ['yang:insert', 'PATCH', term(' xmlns:y="urn:ietf:params:xml:ns:yang:1" y:insert="first"'), 'parameter insert'],
    [
      'an operation in JSON',
      'PATCH',
      { fw: { log: { '@': { 'ietf-netconf:operation': 'delete' } } } },
      'is for NETCONF',
    ],
    ['annotations of a member that is not there', 'PATCH', { fw: { '@name': { a: 'b' } } }, 'that is not there'],
    [
      'more annotations than entries',
      'PATCH',
      { fw: { server: ['a'], '@server': [null, { a: 'b' }] } },
      'for each entry',
    ],
    ['an annotation of no module', 'PATCH', { fw: { '@': { 'nope:a': 'b' } } }, 'names no module'],
    ['an annotation that would break the XML', 'PATCH', { fw: { '@': { 'a="1" b': 'c' } } }, 'has no valid name'],
    ['an annotation outside its type', 'PATCH', { fw: { '@': { 'tags:weight': 256 } } }, 'outside 0..255'],
    ['annotations of the parent in a POST', 'POST', { '@': { a: 'b' }, name: 'x' }, 'belongs inside that child'],
  ])('%s', async (_, method, body, problem) => {
    device.take();
    const reply = await gateway.send(method, device.at, body, typeof body === 'string' ? IN_XML : {});
    expect(errorOf(reply)).toMatchObject({ status: 400, 'error-message': expect.stringContaining(problem) });
    expect(sentEdits()).toEqual([]);
  });
});

it.each([
  ['an operation that repeats the method', ` xmlns:nc="${NETCONF}" nc:operation="merge"`],
  ['the hint of an XML editor', ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="a b"'],
])('takes a body with %s as if it had none', async (_, attributes) => {
  await device.set('<name>x</name>');
  await gateway.send('PATCH', device.at, fw('<name>y</name>', attributes), IN_XML);
  expect(await device.xml()).toBe(fw('<name>y</name>'));
});

it('does not show the operation that a device has kept from an old edit, which could not be written back', async () => {
  await device.set('<name>x</name>');
  device.on(
    'get',
    (rpc) => rpc.forward((xml) => xml.replace('<name>', `<name xmlns:nc="${NETCONF}" nc:operation="create">`)),
    1,
  );
  expect(await device.xml()).toBe(fw('<name>x</name>'));
});

it("refuses annotations on the gateway's own data, which has no place for them", async () => {
  const reply = await gateway.send('PUT', '/rests/data/ofgate:access/user=u', {
    user: [{ '@': { inactive: 'x' }, role: 'operator', password: 'p' }],
  });
  expect(errorOf(reply)).toMatchObject({ status: 400, 'error-tag': 'unknown-attribute' });
});

it("refuses an attribute on a YANG Patch's value, which no node would keep", async () => {
  const value = `<value inactive="inactive">${fw('<name>x</name>')}</value>`;
  const edit = `<edit><edit-id>1</edit-id><operation>merge</operation><target>/fw:fw</target>${value}</edit>`;
  const patch = `<yang-patch xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-patch"><patch-id>p</patch-id>${edit}</yang-patch>`;
  const reply = await gateway.send('PATCH', device.url, patch, { 'content-type': 'application/yang-patch+xml' });
  expect(reply.status).toBe(400);
  expect(reply.text).toContain('unknown-attribute');
});

// RFC 6243 §4.5.2.
describe('a leaf that is tagged as its default', () => {
  const TAG = { 'ietf-netconf-with-defaults:default': true };
  const SET = '<name>x</name><mtu>9000</mtu><log><level>7</level></log>';

  it.each([
    ['JSON', {}, {}],
    ['XML', XML, IN_XML],
  ])('is not set when a GET is PUT back in %s', async (_, accept, type) => {
    await device.set('<name>x</name>');
    const { text } = await gateway.get(`${device.at}?with-defaults=report-all-tagged`, accept);
    expect(text).toContain('default');
    await device.set(SET);
    expect((await gateway.send('PUT', device.at, text, type)).status).toBe(204);
    expect(await device.xml()).toBe(fw('<name>x</name>'));
    expect(sentEdits().join()).not.toContain('default');
  });

  it.each([
    ['PATCH', '', { fw: { mtu: 1500, '@mtu': TAG } }],
    ['PUT', '/mtu', { mtu: 1500, '@mtu': TAG }],
  ])('returns to it in a %s, whether or not it is set', async (method, path, body) => {
    await device.set(SET);
    for (const _ of ['set', 'not set']) expect((await gateway.send(method, device.at + path, body)).text).toBe('');
    expect(await device.xml()).toBe(fw(SET.replace('<mtu>9000</mtu>', '')));
  });

  it.each([
    ['a leaf-list has other entries', '<port>7</port>', { port: [1, 2], '@port': [TAG, TAG] }],
    ['another case is set', '<manual>m</manual>', { auto: 4, '@auto': TAG }],
  ])('is refused in a PATCH when %s, which keeps the default out of use', async (_, set, tagged) => {
    await device.set(`<name>x</name>${set}`);
    const reply = await gateway.send('PATCH', device.at, { fw: tagged });
    expect(errorOf(reply)).toMatchObject({ status: 400, 'error-message': expect.stringContaining('not in use') });
  });

  it('is refused if the tag is neither true nor false', async () => {
    const body = fw('<mtu xmlns:d="urn:ietf:params:xml:ns:netconf:default:1.0" d:default="yes">1500</mtu>');
    const reply = await gateway.send('PATCH', device.at, body, IN_XML);
    expect(errorOf(reply)).toMatchObject({ status: 400, 'error-tag': 'bad-attribute' });
  });

  it('is refused if it has another value', async () => {
    const reply = await gateway.send('PATCH', device.at, { fw: { mtu: 9000, '@mtu': TAG } });
    expect(errorOf(reply)).toMatchObject({ status: 400, 'error-tag': 'invalid-value' });
  });

  it.each([
    ['RFC 6243', 'urn:ietf:params:xml:ns:netconf:default:1.0', '1'],
    ['libyang', 'urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults', 'true'],
  ])('is read as %s spells it', async (_, namespace, value) => {
    await device.set('<mtu>1500</mtu>');
    device.on(
      'get',
      (rpc) => rpc.forward((xml) => xml.replace('<mtu>', `<mtu xmlns:d="${namespace}" d:default="${value}">`)),
      1,
    );
    expect((await gateway.get(device.at)).json['fw:fw']).toEqual({ mtu: 1500, '@mtu': TAG });
  });
});
