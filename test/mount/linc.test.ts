import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { dataOf } from '../../src/data/json/syntax.ts';
import { mergeTrees } from '../../src/data/tree/edit.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { mounted, mountedLinc, OF, rpcErrorXml } from '../support/device.ts';
import { apply, rateOf, setRate } from '../support/fleet.ts';
import { errorOf, operationsOf, testGateway } from '../support/gateway.ts';
import { describeLinc } from '../switches/linc-suite.ts';

const gateway = await testGateway();
const linc = await mountedLinc(gateway);
const withoutQueues = await mountedLinc(gateway, {}, { queues: false });
const send = (method, path, body?) => gateway.send(method, linc.root + path, body);
const read = async (path) => Object.values((await gateway.get(`${linc.root}${path}?content=config`)).json)[0];
const edits = () => linc.take().filter((rpc) => rpc.startsWith('<edit-config>'));
const editOf = (content) =>
  `<edit-config><target><running/></target><config><capable-switch xmlns="${OF}"><id>switch-1</id>${content}</capable-switch></config></edit-config>`;
const [BR0, PORT] = ['/logical-switches/switch=br0', '/resources/port=eth1%2F1'];
const inBr0 = (content) => `<logical-switches><switch><id>br0</id>${content}</switch></logical-switches>`;

it('is recognised with no set-up, though LINC names no module', async () => {
  expect((await gateway.get(`${nodeUrl(linc.id)}/active-profile`)).json).toEqual({ 'ofgate:active-profile': 'linc' });
});

describe('reads', () => {
  it('send no filter, which LINC ignores or refuses, and are pruned here', async () => {
    withoutQueues.take();
    expect((await gateway.get(`${withoutQueues.url}?fields=capable-switch(id;config-version)`)).json).toEqual({
      'of-config1.1.1:capable-switch': { id: 'switch-1' },
    });
    expect(withoutQueues.take()).toEqual(['<get></get>']);
  });

  it('keep state and made-up ports out of the configuration', async () => {
    const has = async (query) => {
      const { text } = await gateway.get(linc.root + query);
      return [text.includes('OfflineResource-Port3'), text.includes('connection-state')];
    };
    expect([await has('?content=config'), await has('')]).toEqual([
      [false, false],
      [false, true],
    ]);
  });

  it('pass on a rate that the model lacks', async () => {
    const device = await mounted(gateway);
    device.on('get', (rpc) => rpc.forward((xml) => xml.replace('<rate>10Gb<', '<rate>invalid<')));
    expect((await gateway.get(`${device.root}/resources/port=eth1%2F2/features/current/rate`)).json).toEqual({
      'of-config1.1.1:rate': 'invalid',
    });
  });

  it('give the address that a controller was dialled from as state', async () => {
    const [controller] = Object.values((await send('GET', `${BR0}/controllers/controller=primary`)).json)[0];
    expect(controller.state).toMatchObject({ 'local-ip-address-in-use': '192.0.2.1', 'local-port-in-use': 49152 });
    expect(controller).not.toHaveProperty('local-port');
  });

  it('send no get to find modules, whichever the node names', async () => {
    const capability = ['urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring?module=ietf-netconf-monitoring'];
    const named = await mountedLinc(gateway, { profile: 'linc', 'yang-module-capabilities': { capability } });
    expect((await gateway.get(`${named.root}/id`)).status).toBe(200);
  });
});

describe('edits', () => {
  it('take no lock, start with the id, and carry the whole port configuration', async () => {
    await send('PATCH', `${PORT}/configuration`, { configuration: { 'no-forward': true } });
    linc.take();
    expect((await send('PUT', `${PORT}/configuration/admin-state`, { 'admin-state': 'down' })).status).toBe(204);
    const flags =
      '<admin-state>down</admin-state><no-receive>false</no-receive><no-forward>true</no-forward><no-packet-in>false</no-packet-in>';
    expect(linc.take().filter((rpc) => !rpc.startsWith('<get'))).toEqual([
      editOf(
        `<resources><port><resource-id>eth1/1</resource-id><configuration>${flags}</configuration></port></resources>`,
      ),
    ]);
    expect(await read(`${PORT}/configuration`)).toMatchObject({ 'admin-state': 'down', 'no-forward': true });
  });

  it('add, change and delete a controller, with the attribute that LINC reads', async () => {
    const url = `${BR0}/controllers/controller=c`;
    const created = await send('PUT', url, { controller: { 'ip-address': '192.0.2.5' } });
    expect([created.status, created.headers.get('warning')]).toEqual([
      201,
      expect.stringMatching(/^299 ofgate "LINC connects to c by tcp/),
    ]);
    expect((await send('PUT', `${url}/port`, { port: 6654 })).status).toBe(204);
    expect((await read(url))[0]).toMatchObject({ 'ip-address': '192.0.2.5', port: 6654, protocol: 'tcp' });
    linc.take();
    expect([(await send('DELETE', url)).status, (await send('DELETE', url)).status]).toEqual([204, 404]);
    expect(edits()).toEqual([
      editOf(inBr0('<controllers><controller operation="delete"><id>c</id></controller></controllers>')),
    ]);
  });

  it('change one rate of a queue and keep the other; set a datapath id by a plain merge', async () => {
    expect((await send('PUT', '/resources/queue=voice/properties/min-rate', { 'min-rate': 7 })).status).toBe(204);
    expect(await read('/resources/queue=voice/properties')).toEqual({ 'min-rate': 7, 'max-rate': 500 });
    linc.take();
    expect((await send('PUT', `${BR0}/datapath-id`, { 'datapath-id': '00:00:00:00:00:00:00:09' })).status).toBe(204);
    expect(edits()).toEqual([editOf(inBr0('<datapath-id>00:00:00:00:00:00:00:09</datapath-id>'))]);
  });

  it('delete a certificate by its content, or LINC would silently keep it', async () => {
    const url = '/resources/external-certificate=ca';
    expect((await send('PUT', url, { 'external-certificate': { certificate: 'QUJD\nREVG' } })).status).toBe(201);
    expect([(await send('DELETE', url)).status, (await send('GET', url)).status]).toEqual([204, 404]);
  });

  it('take the whole configuration back as it was read', async () => {
    const config = await read('');
    linc.take();
    expect([(await send('PUT', '', { 'capable-switch': config })).status, edits()]).toEqual([204, []]);
  });

  it.each([
    ['POST', '/resources', { queue: { 'resource-id': 'q', id: 3 } }, 'cannot create or delete ports and queues'],
    ['DELETE', '/resources/queue=bulk', undefined, 'cannot create or delete ports and queues'],
    ['DELETE', BR0, undefined, 'cannot create or delete logical switches'],
    ['PUT', `${BR0}/enabled`, { enabled: false }, 'ignores it'],
    ['DELETE', `${BR0}/datapath-id`, undefined, 'cannot unset datapath-id'],
    ['PUT', `${BR0}/controllers/controller=primary/protocol`, { protocol: 'tls' }, 'would connect by tcp'],
    ['PUT', `${PORT}/features/advertised/rate=10Gb`, { rate: ['10Gb'] }, 'ignores the rate'],
    [
      'PUT',
      `${BR0}/controllers/controller=a%20b`,
      { controller: { 'ip-address': '192.0.2.5' } },
      'deletes the white space',
    ],
    ['POST', '/resources', { 'owned-certificate': { 'resource-id': 'o', certificate: 'QQ==' } }, 'ignores it'],
    ['PUT', '/id', { id: 'other' }, 'cannot be changed'],
  ])('refuse %s %s with the reason, and send nothing', async (method, path, body, reason) => {
    linc.take();
    expect(errorOf(await send(method, path, body))).toMatchObject({
      status: 501,
      'error-message': expect.stringContaining(reason),
    });
    expect(edits()).toEqual([]);
  });

  it('report what LINC said ok to and did not keep, and undo the rest', async () => {
    const tamper = (bytes) => bytes.write(bytes.toString().replace('<role>slave<', '<role>equal<'));
    const { root } = await mountedLinc(gateway, {}, { tamper });
    const config = async () => (await gateway.get(`${root}?content=config`)).json;
    const before = await config();
    const controller = [{ id: 'd', role: 'slave', 'ip-address': '192.0.2.6' }];
    const body = {
      'capable-switch': {
        resources: { queue: { 'resource-id': 'bulk', properties: { 'min-rate': 1 } } },
        'logical-switches': { switch: { id: 'br0', controllers: { controller } } },
      },
    };
    expect(errorOf(await gateway.send('PATCH', root, body))).toMatchObject({
      status: 500,
      'error-app-tag': 'not-applied',
      'error-message': expect.stringContaining('controller=d/role: the device answered ok, but this is "equal"'),
    });
    expect(await config()).toEqual(before);
  });

  it('give a new controller its role in a second edit, which waits for the logical switch', async () => {
    linc.take();
    await send('PUT', `${BR0}/controllers/controller=e`, { controller: { role: 'slave', 'ip-address': '192.0.2.7' } });
    const role = '<controllers><controller><id>e</id><role>slave</role></controller></controllers>';
    expect(edits()[1]).toBe(
      editOf(`<resources><port><resource-id>eth1/1</resource-id></port></resources>${inBr0(role)}`),
    );
  });

  it.each([
    [`${PORT}/features/advertised/medium=fiber`, { medium: ['fiber'] }, 'fiber takes the place of the other'],
    [`${BR0}/controllers/controller=standby/ip-address`, { 'ip-address': '::1' }, 'dials only IPv4'],
    [`${BR0}/datapath-id`, { 'datapath-id': '00:00:00:00:00:00:00:0a' }, 'only once it reconnects'],
  ])('warn of what follows from a PUT of %s', async (path, body, warning) => {
    expect((await send('PUT', path, body)).headers.get('warning')).toContain(warning);
  });
});

it('is spared kill-session, which crashes LINC, and has its wordless errors explained', async () => {
  const raw = await mountedLinc(gateway, { schemaless: true, profile: 'linc' });
  const invoke = async (name) =>
    errorOf(await gateway.send('POST', `${operationsOf(raw.url)}/${name}`))['error-message'];
  expect([await invoke('kill-session'), await invoke('commit'), raw.take()]).toEqual([
    expect.stringContaining('would crash the session'),
    'LINC does not have this operation',
    ['<commit/>'],
  ]);
});

describe('saving to startup', async () => {
  const device = await mountedLinc(gateway);
  const saves = () => device.take().filter((rpc) => rpc.startsWith('<copy-config'));

  it('is left out while there is a controller, since LINC would not start again', async () => {
    const url = `${device.root}${PORT}/configuration/no-forward`;
    const dryRun = await gateway.send('PUT', `${url}?dry-run=true`, { 'no-forward': true });
    expect(dryRun.text).toContain('will not survive a restart');
    const reply = await gateway.send('PUT', url, { 'no-forward': true });
    expect(reply.headers.get('warning')).toContain('will not survive a restart');
    expect(saves()).toEqual([]);
  });

  it('follows an edit that leaves no controller', async () => {
    expect((await gateway.send('DELETE', `${device.root}${BR0}/controllers`)).headers.get('warning')).toBeNull();
    expect(saves()).toEqual(['<copy-config><target><startup/></target><source><running/></source></copy-config>']);
  });
});

describe("a controller that has tls from LINC's sys.config", async () => {
  const plain = await ofConfigModel(4);
  const controllers = { controller: [{ id: 'standby', protocol: 'tls' }] };
  const top = { 'logical-switches': { switch: [{ id: 'br0', controllers }] } };
  const secure = dataOf(plain.schema, plain.schema.root, { 'capable-switch': top });
  const model = { ...plain, initialConfig: (index) => mergeTrees(plain.initialConfig(index), secure) };
  const url = `${(await mountedLinc(gateway, {}, { model })).root}${BR0}/controllers/controller=standby`;

  it('is not edited, since LINC would turn it to tcp', async () => {
    expect(errorOf(await gateway.send('PUT', `${url}/port`, { port: 1 }))['error-message']).toContain(
      'turns tls into tcp',
    );
  });

  it('is not brought back as tcp by an undoing, which puts back the rest and says so', async () => {
    const [secured, failing] = [
      await mountedLinc(gateway, {}, { model }),
      await mounted(gateway, { target: 'running' }),
    ];
    failing.on('edit-config', (rpc) => rpc.reply(rpcErrorXml('operation-failed')));
    const deletion = { operation: 'delete', target: `/capable-switch${BR0}/controllers/controller=standby` };
    const reply = await apply(gateway, [
      { node: [secured.id], edit: [deletion] },
      { node: [secured.id, failing.id], edit: [setRate(600)] },
    ]);
    expect(reply.of[secured.id].status).toBe('unknown');
    expect(await rateOf(gateway, secured.url)).toBe(500);
    expect((await gateway.get(`${secured.root}${BR0}/controllers/controller=standby`)).status).toBe(404);
  });

  it('turns to tcp when the edit says so', async () => {
    await gateway.send('PATCH', url, { controller: { port: 1, protocol: 'tcp' } });
    expect(Object.values((await gateway.get(url)).json)[0]).toMatchObject([{ port: 1, protocol: 'tcp' }]);
  });
});

const { port } = await mountedLinc(gateway);
await describeLinc(gateway, { host: '127.0.0.1', port, username: 'admin', password: 'admin' }, { isQuick: true });

it('reports its state, with no warning, if it has no queues', async () => {
  const reply = await gateway.get(`${withoutQueues.root}${PORT}/state/oper-state`);
  expect(reply.json).toEqual({ 'of-config1.1.1:oper-state': 'up' });
  expect(reply.headers.get('warning')).toBeNull();
});
