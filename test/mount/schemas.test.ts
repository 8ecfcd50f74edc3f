import { readdirSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { mounted, rpcErrorXml, testDevice } from '../support/device.ts';
import { errorOf, filesContaining, scratch, testGateway } from '../support/gateway.ts';
import { moduleText } from '../support/schema.ts';

const dated = (name, body) => moduleText(name, `revision 2026-01-01; ${body}`);
const leafModule = (name, type = 'uint8') => dated(name, `leaf x { type ${type}; }`);
const withoutModules = (pattern) => (xml) =>
  xml.replace(new RegExp(`<capability>[^<]*module=(${pattern})[^<]*</capability>`, 'g'), '');
const adding = (capability) => (xml) =>
  xml.replace('</capabilities>', `<capability>${capability}</capability></capabilities>`);
const downloads = (device) => device.rpcs.filter(({ name }) => name === 'get-schema').length;

async function capabilities(gateway, id, kind) {
  const name = `netconf-node-topology:${kind}-capabilities`;
  return (await gateway.get(`${nodeUrl(id)}/${name}`)).json[name]?.[`${kind}-capability`];
}

describe('discovery of the modules that a hello leaves out', () => {
  const yang = scratch({
    'a.yang': dated(
      'a',
      'include part; feature on; feature off; leaf x { if-feature on; type uint8; } leaf y { if-feature off; type uint8; }',
    ),
    'part.yang': 'submodule part { belongs-to a { prefix a; } leaf z { type uint8; } }',
  });
  const writable = (gateway, { url }) =>
    Promise.all(
      ['x', 'y', 'z'].map(async (leaf) => (await gateway.send('PUT', `${url}/a:${leaf}`, { [leaf]: 1 })).status),
    );

  it('takes features from the hello, and follows includes', async () => {
    const gateway = await testGateway();
    const device = await mounted(gateway, { yang, hello: (xml) => xml.replace('features=on,off', 'features=on') });
    expect(await writable(gateway, device)).toEqual([201, 404, 201]);
    expect(await capabilities(gateway, device.id, 'available')).toEqual(
      expect.arrayContaining([
        { capability: '(urn:a?revision=2026-01-01)a', 'capability-origin': 'device-advertised' },
        { capability: 'urn:ietf:params:netconf:capability:candidate:1.0', 'capability-origin': 'device-advertised' },
      ]),
    );
    expect(await capabilities(gateway, device.id, 'unavailable')).toBeUndefined();
  });

  it('finds a module that only the monitoring list has', async () => {
    const gateway = await testGateway();
    expect(await writable(gateway, await mounted(gateway, { yang, hello: withoutModules('a&') }))).toEqual([
      201, 201, 201,
    ]);
  });

  const entry =
    '<module><name>a</name><revision>2026-01-01</revision><namespace>urn:a</namespace><feature>off</feature></module>';
  it.each([
    ['modules-state', entry],
    ['yang-library', `<module-set><name>all</name>${entry}</module-set>`],
  ])('finds a module that only %s has', async (tree, content) => {
    const gateway = await testGateway();
    const hello = (xml) =>
      adding('urn:ietf:params:xml:ns:yang:ietf-yang-library?module=ietf-yang-library')(withoutModules('a&')(xml));
    const script = (rpc) => {
      if (rpc.name !== 'get') return rpc.forward();
      return rpc.reply(
        rpc.operation.includes(`<${tree} `)
          ? `<data><${tree}>${content}</${tree}></data>`
          : rpcErrorXml('unknown-element'),
      );
    };
    expect(await writable(gateway, await mounted(gateway, { yang, hello, script }))).toEqual([404, 201, 201]);
  });
});

it('mounts the rest when modules are missing or broken, and says why', async () => {
  const gateway = await testGateway();
  const yang = scratch(
    Object.fromEntries(['good', 'gone', 'garbled', 'unsound'].map((name) => [`${name}.yang`, leafModule(name)])),
  );
  const script = (rpc) => {
    if (rpc.operation.includes('>gone<')) return rpc.reply(rpcErrorXml('invalid-value'));
    return rpc.forward((xml) =>
      rpc.operation.includes('>garbled<')
        ? xml.replace('uint8;', 'uint8')
        : rpc.operation.includes('>unsound<')
          ? xml.replace('uint8', 'nope')
          : xml,
    );
  };
  const device = await mounted(gateway, { yang, script });
  expect((await capabilities(gateway, device.id, 'unavailable')).map(Object.values)).toEqual([
    [
      '(urn:garbled?revision=2026-01-01)garbled',
      'unable-to-resolve',
      expect.stringContaining('garbled@2026-01-01.yang:2: expected ";"'),
    ],
    ['(urn:gone?revision=2026-01-01)gone', 'missing-source', expect.stringContaining('put gone@2026-01-01.yang in')],
    ['(urn:unsound?revision=2026-01-01)unsound', 'unable-to-resolve', expect.stringContaining('no typedef "nope"')],
  ]);
  expect((await gateway.send('PUT', `${device.url}/good:x`, { x: 1 })).status).toBe(201);
  expect(errorOf(await gateway.get(`${device.url}/unsound:x`))['error-message']).toContain(
    'the module unsound could not be compiled',
  );
});

describe('the cache', () => {
  it('downloads a module set once, for every mount and over a restart', async () => {
    const gateway = await testGateway();
    const [first, second] = [await testDevice(), await testDevice()];
    await gateway.mount('first', first.port);
    await gateway.mount('second', second.port);
    await gateway.stop();
    const restarted = await testGateway({ 'data-dir': gateway.directory });
    await Promise.all(['first', 'second'].map((id) => restarted.until(id, /"connected"/)));
    expect([downloads(first), downloads(second)]).toEqual([first.server.datastore.schema.modules.size, 0]);
  });

  it('does not wait for a device that stalls in the same download', async () => {
    const gateway = await testGateway();
    const stalls = await testDevice();
    stalls.on('get-schema', () => {});
    await gateway.putNode('stalls', stalls.port, { 'default-request-timeout-millis': 0 });
    await expect.poll(() => downloads(stalls)).toBeGreaterThan(0);
    expect((await gateway.get((await mounted(gateway)).root)).status).toBe(200);
  });

  it.each([
    [
      'in different sets',
      { 'm.yang': leafModule('m') },
      { 'm.yang': leafModule('m', 'string'), 'n.yang': leafModule('n') },
    ],
    [
      'with no revision',
      { 'm.yang': moduleText('m', 'leaf x { type uint8; }') },
      { 'm.yang': moduleText('m', 'leaf x { type string; }') },
    ],
  ])('keeps apart two texts of one module %s', async (_, ...vendors) => {
    const gateway = await testGateway();
    const statuses = [];
    for (const files of vendors)
      statuses.push(
        (await gateway.send('PUT', `${(await mounted(gateway, { yang: scratch(files) })).url}/m:x`, { x: 'text' }))
          .status,
      );
    expect(statuses).toEqual([400, 201]);
  });

  it("lets no module's name lead out of its folder", async () => {
    const outside = scratch({ 'planted.yang': leafModule('planted') });
    const gateway = await testGateway({ 'data-dir': `${outside}/data` });
    const hello = (xml) =>
      adding('urn:e?module=../../../../escaped&amp;revision=2026-01-01')(adding('urn:p?module=../../../planted')(xml));
    const script = (rpc) =>
      rpc.operation.includes('escaped') ? rpc.reply(`<data>${leafModule('escaped')}</data>`) : rpc.forward();
    const device = await mounted(gateway, { hello, script });
    expect([readdirSync(outside), filesContaining(outside, 'urn:escaped')]).toEqual([['data', 'planted.yang'], []]);
    expect((await gateway.get(`${device.url}/planted:x`)).status).toBe(400);
  });
});

describe('a device that serves no YANG', () => {
  const yang = scratch({ 'a.yang': leafModule('a') });

  it('is mounted with side-loaded modules, from the folder that its node names', async () => {
    const gateway = await testGateway({
      'data-dir': scratch({ 'cache/vendor/a@2026-01-01.yang': leafModule('a', 'uint8 { range 1; }') }),
    });
    writeFileSync(`${gateway.directory}/cache/schema/a@2026-01-01.yang`, leafModule('a'));
    for (const [leaves, status] of [
      [{}, 201],
      [{ 'schema-cache-directory': 'vendor' }, 400],
    ]) {
      const device = await mounted(gateway, { yang, hello: withoutModules('ietf-netconf-monitoring') }, leaves);
      expect((await gateway.send('PUT', `${device.url}/a:x`, { x: 2 })).status).toBe(status);
    }
  });

  it('takes the modules and capabilities that its node names', async () => {
    const gateway = await testGateway({ 'schema-dir': yang });
    const device = await mounted(
      gateway,
      { yang, target: 'both', hello: withoutModules('') },
      {
        'yang-module-capabilities': { capability: ['\n  urn:a?module=a&revision=2026-01-01\n'] },
        'non-module-capabilities': {
          override: true,
          capability: ['urn:ietf:params:netconf:capability:writable-running:1.0'],
        },
      },
    );
    expect((await gateway.send('PUT', `${device.url}/a:x`, { x: 2 })).status).toBe(201);
    expect(device.takeNames()).not.toContain('commit');
    expect((await capabilities(gateway, device.id, 'available')).map((entry) => entry['capability-origin'])).toEqual([
      'user-defined',
      'user-defined',
    ]);
  });
});

it('does not ask netconfd for ietf-netconf, which would crash it, and uses ours', async () => {
  const gateway = await testGateway();
  const named = [
    'http://yuma123.org/ns/yuma123-system',
    'urn:ietf:params:xml:ns:netconf:base:1.0?module=ietf-netconf&amp;revision=2011-06-01',
  ];
  const device = await testDevice({
    hello: (xml) => named.reduce((hello, capability) => adding(capability)(hello), xml),
  });
  await gateway.mount('yuma', device.port);
  expect(device.take().join()).not.toContain('<identifier>ietf-netconf</identifier>');
  expect(JSON.stringify(await capabilities(gateway, 'yuma', 'available'))).toContain(')ietf-netconf"');
});

it("lists a mount's deviations in the library that it makes for it", async () => {
  const gateway = await testGateway();
  const yang = scratch({
    'a.yang': leafModule('a'),
    'd.yang': moduleText('d', 'import a { prefix a; } deviation /a:x { deviate not-supported; }'),
  });
  const { url } = await mounted(gateway, { yang });
  expect(
    (await gateway.get(`${url}/ietf-yang-library:yang-library/module-set=complete/module=a/deviation`)).json,
  ).toEqual({
    'ietf-yang-library:deviation': ['d'],
  });
});
