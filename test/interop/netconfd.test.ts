import { describe, expect, it } from 'vitest';
import { mountUrl, nodeUrl } from '../../dev/lab/client.ts';
import { HAS_PUBLISHED, labSwitch } from '../../dev/lab/switches.ts';
import { listYangFiles } from '../../src/yang/files.ts';
import { gatewayProcess } from '../support/command.ts';
import { errorOf, operationsOf, scratch, testGateway } from '../support/gateway.ts';
import { FIELDS_EXAMPLES, TEST_DATA, TEST_MODULE } from '../support/guide.ts';
import { JUKEBOX_MODULES, jukeboxExamples, PATCH_JSON, standardUrl } from '../support/jukebox.ts';
import { ncclient, netconfd, runningConfig } from '../support/peers.ts';
import { FIXTURES, KINDS } from '../support/schema.ts';

const QUICK = { 'min-backoff-millis': 50, 'max-backoff-millis': 200 };
const OLD_AND_PLAIN = { target: 'running', base: '1.0' };
const SWITCHES = HAS_PUBLISHED
  ? [
      ['own', {}],
      ['published', {}],
      ['ovs', OLD_AND_PLAIN],
    ]
  : [
      ['own', {}],
      ['ovs', OLD_AND_PLAIN],
    ];

describe.each(SWITCHES)('netconfd with the %s model %j', (model, options) => {
  const lab = labSwitch(model, 8);
  const directory = scratch();
  const { module, portKey } = lab;
  const root = `${mountUrl('sw')}/${module}:capable-switch`;
  const controllers = `${root}/logical-switches/switch=br0/controllers`;
  const shutPort = `<${portKey}>eth1/3</${portKey}><configuration><admin-state>down</admin-state>`;
  let [device, gateway] = [];
  const status = async (...request) => (await gateway.send(...request)).status;

  it('mounts it with every module', async () => {
    [device, gateway] = await Promise.all([netconfd({ ...lab, ...options }), gatewayProcess(directory)]);
    await gateway.mount('sw', device.port, QUICK);
    const { text } = await gateway.get(nodeUrl('sw'));
    expect(text).toContain(`)${module}","capability-origin":"device-advertised"`);
    expect([text.includes('unavailable'), text.includes('base:1.1')]).toEqual([false, options.base === undefined]);
  });

  it('reads with fields and content', async () => {
    const { json } = await gateway.get(
      `${root}/resources?content=config&fields=port(configuration/admin-state);queue/properties/max-rate`,
    );
    expect(json[`${module}:resources`]).toEqual({
      port: Array.from({ length: 8 }, (_, index) => ({
        [portKey]: `eth1/${index + 1}`,
        configuration: { 'admin-state': 'up' },
      })),
      queue: [{ 'resource-id': 'voice', properties: { 'max-rate': expect.toBeOneOf([500, '500']) } }],
    });
    const sessions = (content) =>
      status('GET', `${mountUrl('sw')}/ietf-netconf-monitoring:netconf-state/sessions?content=${content}`);
    expect([await sessions('nonconfig'), await sessions('config'), await status('GET', mountUrl('sw'))]).toEqual([
      200, 404, 200,
    ]);
  });

  it('shuts a port', async () => {
    expect(
      await status('PUT', `${root}/resources/port=eth1%2F3/configuration/admin-state`, { 'admin-state': 'down' }),
    ).toBe(204);
    const config = await runningConfig(device.port);
    expect([config.includes(shutPort), config.match(/>down</g).length]).toEqual([true, 1]);
  });

  it.each([
    [
      'controller',
      controllers,
      { id: 'backup', 'ip-address': '192.0.2.20' },
      '<controller><id>backup</id><ip-address>192.0.2.20</ip-address>',
    ],
    [
      'queue',
      `${root}/resources`,
      { 'resource-id': 'backup', id: 2, port: 'eth1/2' },
      '<queue><resource-id>backup</resource-id><id>2</id><port>eth1/2</port>',
    ],
  ])('adds and deletes a %s', async (list, parent, entry, xml) => {
    const before = await runningConfig(device.port);
    expect([
      await status('POST', parent, { [list]: [entry] }),
      await status('POST', parent, { [list]: [entry] }),
    ]).toEqual([201, 409]);
    expect(await runningConfig(device.port)).toContain(xml);
    expect([
      await status('DELETE', `${parent}/${list}=backup`),
      await status('DELETE', `${parent}/${list}=backup`),
    ]).toEqual([204, 404]);
    expect(await runningConfig(device.port)).toBe(before);
  });

  it('passes on the refusal of an entry that lacks a mandatory leaf, and leaves the switch unchanged and unlocked', async () => {
    const before = await runningConfig(device.port);
    const refusal = async (...ids) => {
      const controller = ids.map((id) => ({ id, 'ip-address': id === 'no-address' ? undefined : '192.0.2.9' }));
      const { status, 'error-tag': tag } = errorOf(await gateway.send('POST', controllers, { controller }));
      return [status, tag];
    };
    expect(await refusal('new', 'primary')).toEqual([409, 'data-exists']);
    const target = options.target ?? 'candidate';
    // netconfd checks mandatory leaves and references only at a commit.
    if (target === 'candidate') {
      expect(await refusal('no-address')).toEqual([409, 'data-missing']);
      expect(await status('DELETE', `${root}/resources/queue=voice`)).toBe(409);
    }
    expect(await ncclient(device.port, ['lock', { target }], ['unlock', { target }])).toEqual([
      { xml: null },
      { xml: null },
    ]);
    expect(await runningConfig(device.port)).toBe(before);
  });

  it('makes every one of many concurrent edits, with reads between them', async () => {
    const ids = Array.from({ length: 20 }, (_, index) => `c${index}`);
    const both = (id) => [
      status('PUT', `${controllers}/controller=${id}`, { controller: { 'ip-address': '192.0.2.30' } }),
      status('GET', `${root}/id`),
    ];
    expect(await Promise.all(ids.flatMap(both))).toEqual(ids.flatMap(() => [201, 200]));
    expect((await runningConfig(device.port)).match(/192\.0\.2\.30/g)).toHaveLength(20);
  });

  it('recovers after the switch is killed and restarted', async () => {
    await device.kill();
    await gateway.until('sw', /"connecting"/);
    expect(await status('GET', root)).toBe(503);
    await device.start();
    await gateway.until('sw', /"connected"/);
    expect(await status('PATCH', `${root}/id`, { id: 'after-reboot' })).toBe(200);
    expect(await runningConfig(device.port)).toContain('<id>after-reboot</id>');
  });

  it('recovers after the gateway is killed and restarted', async () => {
    await gateway.stop('SIGKILL');
    gateway = await gatewayProcess(directory);
    await gateway.until('sw', /"connected"/);
    expect(await status('PATCH', `${root}/id`, { id: 'after-crash' })).toBe(200);
    expect(await runningConfig(device.port)).toContain('<id>after-crash</id>');
  });

  it("refuses OpenSSH's changed host key", async () => {
    await device.kill();
    device.replaceHostKey();
    await device.start();
    expect(await gateway.until('sw', /host key/)).toContain("write it as the node's host-key");
  });
});

describe('netconfd with other models', async () => {
  const modules = [TEST_MODULE, `${KINDS}/kinds@2026-01-01.yang`, `${KINDS}/kinds-more@2026-01-01.yang`, 'toaster'];
  const [device, gateway] = await Promise.all([netconfd({ modules }), testGateway()]);
  const url = await gateway.mount('any', device.port);

  it("answers the guide's fields examples", async () => {
    await gateway.send('PUT', `${url}/test-module:root`, TEST_DATA);
    for (const [path, , reply] of FIELDS_EXAMPLES)
      expect((await gateway.get(`${url}/test-module:root/${path}`)).json).toEqual(reply);
  });

  it('returns each built-in type as it was written', async () => {
    const values = {
      i8: -128,
      i64: '-9223372036854775808',
      u32: 4294967295,
      u64: '18446744073709551615',
      dec: '-0.05',
      fine: '1.000000000000000001',
      text: '007 <&>"é😀\nmore',
      flag: false,
      mark: [null],
      mood: 'so so',
      perms: 'read run',
      blob: 'AP8=',
      speed: 'kinds-more:warp',
      ref: 4294967295,
      where: "/kinds:things/thing[name='a'][size='1']/kinds-more:weight",
      either: 'kinds:fast',
      tags: ['b', 'a'],
    };
    expect((await gateway.send('PUT', `${url}/kinds:values`, { values })).status).toBe(201);
    expect((await gateway.get(`${url}/kinds:values`)).json).toEqual({ 'kinds:values': values });
  });

  it('finds an entry whose key is an identity, and writes an entry of a leaf-list twice', async () => {
    const schema = `${url}/ietf-netconf-monitoring:netconf-state/schemas/schema=kinds,2026-01-01,yang`;
    expect((await gateway.get(`${schema}/namespace`)).text).toContain('urn:example:kinds');
    const put = async () => (await gateway.send('PUT', `${url}/kinds:values/tags=twice`, { tags: ['twice'] })).status;
    expect([await put(), await put()]).toEqual([201, 204]);
  });

  it("agrees with the device's own with-defaults", async () => {
    const capability = ['urn:ietf:params:netconf:capability:candidate:1.0'];
    const local = await gateway.mount('local', device.port, {
      'non-module-capabilities': { override: true, capability },
    });
    for (const mode of ['report-all', 'report-all-tagged', 'trim']) {
      const [theirs, ours] = await Promise.all(
        [url, local].map((root) => gateway.get(`${root}/kinds:values?with-defaults=${mode}`)),
      );
      expect([ours.json, ours.text.includes('"level":3')]).toEqual([theirs.json, mode !== 'trim']);
    }
  });

  it('mounts again when a module is loaded', async () => {
    const watching = await gateway.mount('watching', device.port, { 'reconnect-on-changed-schema': true, ...QUICK });
    const hasModule = async () => (await gateway.get(nodeUrl('watching'))).text.includes(')ietf-hardware"');
    expect(await hasModule()).toBe(false);
    await gateway.send('POST', `${operationsOf(watching)}/yuma123-system:load`, {
      input: { module: 'ietf-hardware' },
    });
    await expect.poll(hasModule).toBe(true);
  });

  it('is read and edited as a schemaless node', async () => {
    const raw = await gateway.mount('raw', device.port, { schemaless: true });
    const config = '<config><values xmlns="urn:example:kinds"><u16>77</u16></values></config>';
    for (const body of [`<edit-config><target><candidate/></target>${config}</edit-config>`, '<commit/>']) {
      expect((await gateway.send('POST', operationsOf(raw), body)).status).toBe(204);
    }
    expect((await gateway.get(`${raw}/values/u16?content=config`)).text).toContain('<u16>77</u16>');
  });

  it('invokes RPCs', async () => {
    const invoke = (name, input?) => gateway.send('POST', `${operationsOf(url)}/${name}`, input && { input });
    await gateway.send('PUT', `${url}/toaster:toaster`, { toaster: {} });
    expect(
      (await invoke('toaster:make-toast', { toasterDoneness: 10, toasterToastType: 'toaster:frozen-waffle' })).status,
    ).toBe(204);
    expect((await invoke('toaster:cancel-toast')).status).toBe(204);
    // Only a toaster that did cancel takes the next slice.
    expect((await invoke('toaster:make-toast', { toasterDoneness: 10 })).status).toBe(204);
    expect((await invoke('yuma-mysession:get-my-session')).json['yuma-mysession:output']).toHaveProperty('indent');
    expect(
      (await invoke('ietf-netconf-monitoring:get-schema', { identifier: 'toaster' })).json[
        'ietf-netconf-monitoring:output'
      ].data,
    ).toContain('module toaster');
  });
});

describe.each(['running', 'candidate'])('the jukebox on netconfd, editing %s', async (target) => {
  const modules = await listYangFiles(JUKEBOX_MODULES);
  const [device, gateway] = await Promise.all([netconfd({ modules, target }), testGateway()]);
  jukeboxExamples(gateway, standardUrl(await gateway.mount('jukebox', device.port)));
});

describe.each(['running', 'candidate'])('order on netconfd, editing %s', async (target) => {
  const [device, gateway] = await Promise.all([
    netconfd({ modules: [`${FIXTURES}/order.yang`], target }),
    testGateway(),
  ]);
  const url = await gateway.mount('order', device.port);
  const names = async () => (await gateway.get(`${url}/order:top`)).json['order:top'].map(({ name }) => name).join('');
  const put = async (order) =>
    (await gateway.send('PUT', url, { 'order:top': [...order].map((name) => ({ name, inner: { step: ['1', '2'] } })) }))
      .status;

  it('keeps the order of a top-level list in a PUT of the datastore, or says that it cannot', async () => {
    expect([await put('abc'), await names()]).toEqual([204, 'abc']);
    // A commit of netconfd's loses an entry's place, and there is no holder to replace.
    expect([(await put('acb')) === 204, await names()]).toEqual(target === 'running' ? [true, 'acb'] : [false, 'abc']);
  });

  it('does not bring back an entry whose list was reordered before it was deleted', async () => {
    const move = (step) => ({
      'edit-id': 'm',
      operation: 'move',
      target: `/order:top=a/inner/step=${step}`,
      where: 'first',
    });
    const patch = async (...edit) =>
      (await gateway.send('PATCH', url, { 'yang-patch': { 'patch-id': 'p', edit } }, PATCH_JSON)).status;
    expect([
      await patch(move(2)),
      await patch(move(1), { 'edit-id': 'd', operation: 'delete', target: '/order:top=a' }),
    ]).toEqual([200, 200]);
    expect(await names()).not.toContain('a');
  });
});
