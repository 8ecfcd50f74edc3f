import { describe, expect, it, vi } from 'vitest';
import { rpcErrorXml } from '../support/device.ts';
import { apply, messagesOf, READ } from '../support/fleet.ts';
import { errorOf, operationsOf, scratch, testGateway, XML } from '../support/gateway.ts';
import { changeStream, nodeIdentifier, sse } from '../support/listeners.ts';
import { moduleText } from '../support/schema.ts';
import { scripted, warningsOf, XNM } from '../support/scripted.ts';

const gateway = await testGateway();
const yang = scratch({
  'v.yang': moduleText(
    'v',
    `container box {
       leaf name { type string; }
       leaf size { type uint8; }
       list item { key id; leaf id { type string; } container detail { leaf note { type string; } } }
       list login { key password; leaf password { type string; } }
       action test { output { leaf ok { type boolean; } } }
     }
     rpc reboot;
     rpc version { output { container info { leaf release { type string; } leaf build { type uint8; } } } }
     rpc check { output { leaf ok { type boolean; } leaf data { type string; } leaf rpc-error { type string; } } }
     rpc ping { output { leaf ok { type empty; } } }`,
  ),
});
const device = await scripted(gateway, { yang });
const BOX = `${device.url}/v:box`;
const box = (content) => `<data><box xmlns="urn:v">${content}</box></data>`;
const WARNING = rpcErrorXml('operation-failed', '<error-message>a licence is missing</error-message>', 'warning');
const WARNED = ['the device warns: a licence is missing'];
const xnm = (kind, message) =>
  `<xnm:${kind} xmlns="${XNM}" xmlns:xnm="${XNM}"><message>${message}</message></xnm:${kind}>`;

function invoke(name, reply, headers?) {
  device.answer(name, reply);
  return gateway.send('POST', `${operationsOf(device.url)}/v:${name}`, undefined, headers);
}

function read(path, reply, headers?) {
  device.answer('get', reply);
  return gateway.get(BOX + path, headers);
}

describe('the output of an RPC', () => {
  const INFO = '<release>21.4</release><build>7</build>';

  it.each([
    ['a namespace of its own', `<info xmlns="http://xml.juniper.net/junos/21.4R0/junos">${INFO}</info>`],
    ["NETCONF's namespace", `<info>${INFO}</info>`],
    [
      'another namespace below the top',
      `<info xmlns="urn:v"><release xmlns="urn:x">21.4</release><build>7</build></info>`,
    ],
  ])('is shown when it comes in %s', async (_, reply) => {
    expect((await invoke('version', reply)).json).toEqual({ 'v:output': { info: { release: '21.4', build: 7 } } });
  });

  it("is in its module's namespace in XML", async () => {
    expect((await invoke('version', `<info xmlns="urn:x">${INFO}</info>`, XML)).text).toBe(
      `<output xmlns="urn:v"><info>${INFO}</info></output>`,
    );
  });

  it('does not take a namesake from another module for the real leaf', async () => {
    const reply = await invoke('version', `<info xmlns="urn:v"><release xmlns="urn:x">0</release>${INFO}</info>`);
    expect(reply.json['v:output'].info.release).toBe('21.4');
    expect(warningsOf(reply)).toEqual([expect.stringContaining('<release xmlns="urn:x">')]);
  });

  it.each([
    ['check', '<ok xmlns="urn:v">false</ok>', { ok: false }],
    ['check', '<ok>false</ok>', { ok: false }],
    ['ping', '<ok xmlns="urn:v"/>', { ok: [null] }],
    ['check', '<data xmlns="urn:v">d</data>', { data: 'd' }],
    ['check', '<rpc-error xmlns="urn:v">none</rpc-error>', { 'rpc-error': 'none' }],
  ])("may have a leaf with one of NETCONF's names: %s gives %s", async (name, reply, output) => {
    expect((await invoke(name, reply)).json).toEqual({ 'v:output': output });
  });

  it('may have a leaf named ok in an action', async () => {
    device.answer('action', '<ok xmlns="urn:v">true</ok>');
    expect((await gateway.send('POST', `${BOX}/test`)).json).toEqual({ 'v:output': { ok: true } });
  });

  it.each(['check', 'ping', 'reboot'])("is empty when %s is answered with NETCONF's own ok", async (name) => {
    const reply = await invoke(name, '<ok/>');
    expect(reply.status).toBe(204);
    expect(warningsOf(reply)).toEqual([]);
  });

  it.each([
    ['ok', '<ok/>', 204],
    ['output', `<info xmlns="urn:v">${INFO}</info>`, 200],
  ])('names in a warning what comes beside the %s', async (_, content, status) => {
    const reply = await invoke('version', `${content}<extra xmlns="urn:x">1</extra>`);
    expect(reply.status).toBe(status);
    expect(warningsOf(reply)).toEqual([expect.stringContaining('<extra xmlns="urn:x">')]);
  });
});

describe('an RPC fails', () => {
  it.each([
    ['an xnm:error', xnm('error', 'no such daemon')],
    ['an xnm:error beside an ok', `${xnm('error', 'no such daemon')}<ok/>`],
    ['an xnm:error inside the output', `<info><release>1</release>${xnm('error', 'no such daemon')}</info>`],
    [
      'an rpc-error deep in the results',
      `<commit-results><routing-engine>${rpcErrorXml('operation-failed', '<error-message>no such daemon</error-message>')}</routing-engine></commit-results>`,
    ],
  ])("with the device's words on %s", async (_, reply) => {
    expect(errorOf(await invoke('version', reply))).toMatchObject({ status: 500, 'error-message': 'no such daemon' });
  });

  it.each([
    [
      'an unknown element',
      '<failure xmlns="urn:x"><why>disk full</why></failure>',
      /<failure xmlns="urn:x">.*disk full/,
    ],
    ['bare text', 'permission denied', /permission denied/],
    ['an ok that says no', '<ok>false</ok>', /false/],
    ['a warning and an unknown element', `${WARNING}<failure/>`, /<failure/],
    ['nothing', '', /neither <ok>, output nor an error/],
  ])('with an unknown outcome on %s', async (_, reply, message) => {
    expect(errorOf(await invoke('reboot', reply))).toMatchObject({
      status: 500,
      'error-app-tag': 'outcome-unknown',
      'error-message': expect.stringMatching(message),
    });
  });

  it('without repeating a secret from the reply', async () => {
    expect((await invoke('reboot', '<failure><password>hunter2</password></failure>')).text).not.toContain('hunter2');
  });
});

describe('a read', () => {
  it.each([
    ['an unknown element', '<colour xmlns="urn:x">red</colour>', '<colour xmlns="urn:x"> in /v:box is left out'],
    ['a known name in another namespace', '<size xmlns="urn:x">1</size>', 'the model has it in the namespace urn:v'],
    ['stray text', 'oops', 'text in /v:box is left out'],
    ['a second value of a leaf', '<name>b</name>', 'a second <name xmlns="urn:v"> in /v:box'],
    ['a second value in a second container', '</box><box xmlns="urn:v"><name>b</name>', 'a second <name'],
  ])('leaves out %s, and names it in a warning', async (_, misfit, warning) => {
    const reply = await read('', box(`<name>a</name>${misfit}`));
    expect(reply.json).toEqual({ 'v:box': { name: 'a' } });
    expect(warningsOf(reply)).toEqual([expect.stringContaining(warning)]);
  });

  it.each([
    ['an element inside a leaf', box('<name>a<b/></name>'), '<b xmlns="urn:v"> in /v:box/name'],
    ['a second key', box('<item><id>1</id><id>2</id></item>'), 'a second <id'],
    ['a leaf that comes again with an attribute', box('<name>a</name><name inactive="1">a</name>'), 'a second <name'],
    ['an ok in place of <data>', '<ok/>', 'taken for no data'],
    ['an element beside <data>', `${box('<name>a</name>')}<more xmlns="urn:x"/>`, '<more xmlns="urn:x">'],
    ["the device's warning", WARNING + box('<name>a</name>'), WARNED[0]],
  ])('warns of %s, in XML too', async (_, content, warning) => {
    expect(warningsOf(await read('', content, XML))).toEqual([expect.stringContaining(warning)]);
  });

  it('has no warning for a reply that fits, in any order and layout', async () => {
    const items = '<item><detail><note>x</note></detail><id>1</id></item>\n <item><id>2</id><detail/></item>';
    expect(warningsOf(await read('', box(`\n <size>1</size>${items}<name>a</name><size>1</size>\n`)))).toEqual([]);
  });

  it('says why it finds nothing when the data is in another namespace', async () => {
    const reply = await read('/name', '<data><box xmlns="urn:x"><name>a</name></box></data>');
    expect(reply.status).toBe(404);
    expect(warningsOf(reply)).toEqual([expect.stringContaining('<box xmlns="urn:x">')]);
  });

  const ITEMS = box('<item><id>1</id></item><item><early/><detail><deep/></detail><id>2</id><late/></item><top/>');
  it.each([
    ['', ['early', 'deep', 'late', 'top']],
    ['/item=1', []],
    ['/item=2', ['early', 'deep', 'late']],
    ['/item=2/detail', ['deep']],
    ['?fields=item/id', []],
    ['?depth=2', ['top']],
  ])('of box%s warns only of what it asks for, though the device ignores filters', async (path, names) => {
    expect(warningsOf(await read(path, ITEMS)).map((text) => /<(\w+)/.exec(text)[1])).toEqual(names);
  });

  it('keeps a secret key out of the warning', async () => {
    const reply = await read('', box('<login><password>hunter2</password><extra/></login>'));
    expect(warningsOf(reply)).toEqual(['<extra xmlns="urn:v"> in /v:box/login is left out: no loaded module has it']);
  });

  it.each([
    ['an xnm:error', xnm('error', 'busy')],
    ['an rpc-error', rpcErrorXml('operation-failed', '<error-message>busy</error-message>')],
  ])('fails on %s inside <data>', async (_, error) => {
    expect(errorOf(await read('', `<data>${error}</data>`))).toMatchObject({ status: 500, 'error-message': 'busy' });
  });

  it("of many devices gives the warning in the node's result", async () => {
    device.answer('get', box('<name>a</name><extra/>'));
    const { json } = await gateway.send('POST', READ, { input: { node: [device.id], path: '/v:box' } });
    expect(json['ofgate:output'].result[0].warning).toEqual([expect.stringContaining('<extra xmlns="urn:v">')]);
  });
});

it('a removal that finds nothing warns if the read was answered with a bare ok', async () => {
  device.answer('get-config', '<ok/>');
  const edit = [{ 'edit-id': 'e', operation: 'remove', target: '/name' }];
  const reply = await gateway.send(
    'PATCH',
    `${device.url}/v:box`,
    { 'ietf-yang-patch:yang-patch': { 'patch-id': 'p', edit } },
    { 'content-type': 'application/yang-patch+json' },
  );
  expect(warningsOf(reply)).toEqual([expect.stringContaining('taken for no data')]);
});

describe('a change stream tells of data that it cannot see', () => {
  const listen = async ({ id }) =>
    sse(
      `${gateway.url}/rests/streams/json/${await changeStream(gateway, `${nodeIdentifier(id)}/yang-ext:mount/v:box`)}`,
    );
  const withExtra = (rpc) => rpc.reply(box('<name>a</name><extra/>'));

  it('when a listener joins', async () => {
    const own = await scripted(gateway, { yang });
    own.on('get-config', withExtra);
    expect(await (await listen(own)).next()).toMatch(/"ofgate:gap".*cannot be seen: <extra/);
  });

  it('when such data appears', async () => {
    const own = await scripted(gateway, { yang });
    const listener = await listen(own);
    own.on('get-config', withExtra);
    await gateway.send('PATCH', `${own.url}/v:box`, { box: { name: 'a' } });
    expect(await listener.next()).toMatch(/"ofgate:gap".*cannot be seen: <extra/);
  });
});

describe('an edit', () => {
  const rename = (query = '', { url } = device) =>
    gateway.send('PATCH', `${url}/v:box${query}`, { box: { name: 'n' } });
  const RENAME = { operation: 'merge', target: '/v:box/name', value: { name: 'm' } };
  const warnOn = (name, times = 1) =>
    device.on(name, (rpc) => rpc.forward((xml) => xml.replace('<ok/>', `${WARNING}<ok/>`)), times);

  it.each(['edit-config', 'commit'])("passes on the device's warning to %s, and only once", async (name) => {
    warnOn(name);
    expect(warningsOf(await rename())).toEqual(WARNED);
    expect(warningsOf(await rename())).toEqual([]);
  });

  it("has the device's warning in a dry run", async () => {
    warnOn('validate');
    expect((await rename('?dry-run=true')).text).toContain(WARNED[0]);
  });

  it("has the device's warning in an apply", async () => {
    warnOn('edit-config', 2);
    expect((await apply(gateway, [{ node: device.id, edit: RENAME }])).of[device.id].warning).toEqual(WARNED);
  });

  it('fails on an xnm:error, though an ok follows', async () => {
    device.answer('commit', `${xnm('error', 'check-out failed')}<ok/>`);
    expect(errorOf(await rename())).toMatchObject({ status: 500, 'error-message': 'check-out failed' });
  });

  it.each([
    ['an ok that says no', '<ok>false</ok>'],
    ['an ok for only one of its parts', '<results><card><ok/></card><card><failed/></card></results>'],
    ['a warning and an unknown element', `${WARNING}<failure>disk full</failure>`],
  ])('has an unknown outcome after %s', async (_, reply) => {
    const own = await scripted(gateway, { yang });
    own.answer('commit', reply);
    expect(errorOf(await rename('', own))).toMatchObject({ status: 500, 'error-app-tag': 'outcome-unknown' });
  });

  it('leaves alone, in a replacement, what the model lacks, and says so', async () => {
    device.answer('get-config', box('<name>a</name><extra/>'));
    expect(warningsOf(await gateway.send('PUT', BOX, { box: { name: 'b' } }))).toEqual([
      expect.stringMatching(/is not replaced: <extra xmlns="urn:v">/),
    ]);
    expect(device.take().findLast((xml) => xml.startsWith('<edit-config'))).toMatch(
      /<box xmlns="urn:v"><name [^>]*>b<\/name><\/box>/,
    );
  });

  it('refuses a replacement whose new attribute cannot be set without erasing what the model lacks', async () => {
    device.answer('get-config', box('<name>a</name><extra/>'));
    const { status } = await gateway.send('PUT', BOX, { box: { '@': { inactive: 'inactive' }, name: 'a' } });
    expect(status).toBe(501);
  });

  it('warns that a deletion takes along what the model lacks', async () => {
    device.answer('get-config', box('<name>a</name><extra/>'));
    const { json } = await gateway.send('DELETE', `${BOX}?dry-run=true`);
    expect(json['ofgate:dry-run'].warning).toEqual([expect.stringMatching(/may delete .*<extra xmlns="urn:v">/)]);
  });

  it('is not applied to a target that the device shows in another namespace, since it could not be undone', async () => {
    const own = await scripted(gateway, { yang });
    own.on('get-config', (rpc) => rpc.reply('<data><box xmlns="urn:x"><name>a</name></box></data>'));
    const { of } = await apply(gateway, [{ node: own.id, edit: RENAME }]);
    expect(messagesOf(of[own.id])).toContain('<box xmlns="urn:x">');
    expect(own.takeNames()).not.toContain('edit-config');
  });

  /** Denies an RPC for some seconds, on a clock that jumps a second with each denial. */
  async function renameDenied(name, seconds, leaves = {}) {
    const own = await scripted(gateway, { yang }, leaves);
    const now = performance.now.bind(performance);
    let skipped = 0;
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped);
    const deny = (rpc) => {
      skipped += 1000;
      rpc.reply(rpcErrorXml('lock-denied'));
    };
    own.on(name, deny, seconds + 1);
    return rename('', own).finally(() => clock.mockRestore());
  }

  it.each(['lock', 'edit-config'])('waits out a %s that is denied for three seconds, as by IOS-XE', async (name) => {
    expect((await renameDenied(name, 3)).status).toBe(200);
  });

  it("waits for a lock no longer than the node's lock-wait-millis", async () => {
    expect(errorOf(await renameDenied('lock', 1, { 'lock-wait-millis': 500 }))['error-tag']).toBe('lock-denied');
  });
});

describe('a hello that lists ietf-netconf with no features', async () => {
  const hello = (xml) => xml.replace(/(module=ietf-netconf&amp;revision=[\d-]+)[^<]*/, '$1');
  const script = (rpc) => rpc.forward((xml) => xml.replace(/<feature>[^<]*<\/feature>/g, ''));
  const own = await scripted(gateway, { yang, hello, script });
  const call = (name, input?) =>
    gateway.send('POST', `${operationsOf(own.url)}/ietf-netconf:${name}`, input && { input });

  it('has the RPCs of :candidate', async () => {
    expect((await call('discard-changes')).status).toBe(204);
  });

  it('has the RPC of :validate', async () => {
    expect((await call('validate', { source: { candidate: [null] } })).status).toBe(204);
  });

  it('lacks the features whose capabilities it lacks', async () => {
    expect((await call('validate', { source: { url: 'file:///a' } })).status).toBe(400);
  });
});
