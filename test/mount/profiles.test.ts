import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { yangModel } from '../../src/simulator/yang-model.ts';
import { mounted, rpcErrorXml } from '../support/device.ts';
import { errorOf, testGateway } from '../support/gateway.ts';
import { PATCH_JSON } from '../support/jukebox.ts';

const gateway = await testGateway();
const modelOf = (...names) =>
  yangModel(
    names.map((name) => packagePath(`schemas/yang/${name}.yang`)),
    () => {},
  );
const profileOf = async ({ id }) => (await gateway.get(`${nodeUrl(id)}/active-profile`)).json['ofgate:active-profile'];
const DPID = '00:00:00:00:00:00:00:01';

function expectRefusals(device, send, rows) {
  it.each(rows)('refuses %s %s, and sends no edit', async (method, path, body, reason, status = 501) => {
    device.take();
    expect(errorOf(await send(method, path, body))).toMatchObject({
      status,
      'error-message': expect.stringContaining(reason),
    });
    expect(device.takeNames()).not.toContain('edit-config');
  });
}

describe('Open vSwitch', async () => {
  const model = await modelOf('of-config@2015-02-11');
  const device = await mounted(gateway, { model, target: 'both' });
  const send = (method, path, body?) => gateway.send(method, `${device.url}/of-config:capable-switch${path}`, body);
  const BRIDGE = '/logical-switches/switch=b';

  it('is recognised, unless the node or the capabilities say otherwise', async () => {
    const others = [
      mounted(gateway, { model, target: 'both' }, { profile: 'standard' }),
      mounted(gateway, { model, target: 'running' }),
    ];
    expect(await Promise.all([device, ...(await Promise.all(others))].map(profileOf))).toEqual([
      'ovs',
      'standard',
      'standard',
    ]);
  });

  it('is mounted with no data, and says what to set', async () => {
    const hint = expect.stringContaining('until capable-switch/id is set');
    expect(errorOf(await send('GET', '/resources'))).toMatchObject({ status: 404, 'error-message': hint });
    expect(errorOf(await send('PUT', BRIDGE, { switch: { 'datapath-id': DPID } }))['error-message']).toEqual(hint);
    expect((await send('PUT', '/id', { id: 'ovs' })).status).toBe(201);
    expect(errorOf(await send('GET', '/resources'))['error-message']).not.toEqual(hint);
  });

  it('has a port and its reference made in one edit of running, as it drops a port that no bridge uses', async () => {
    device.take();
    const body = {
      resources: { port: { name: 'p' } },
      'logical-switches': { switch: { id: 'b', 'datapath-id': DPID, resources: { port: 'p' } } },
    };
    expect((await send('PATCH', '', { 'capable-switch': body })).status).toBe(200);
    expect(device.take().map((rpc) => /^<([\w-]+)><\w+><(\w+)/.exec(rpc).slice(1).join(' '))).toEqual([
      'lock running',
      'get-config running',
      'edit-config running',
      'get-config running',
      'unlock running',
    ]);
  });

  it('gets rates as they are written, though it takes them for bit/s, and one certificate of a kind', async () => {
    const queue = { 'resource-id': 'q', id: 1, properties: { 'max-rate': 90 } };
    await send('POST', '/resources', { queue, 'external-certificate': { 'resource-id': 'ca', certificate: 'QQ==' } });
    expect(device.take().join()).toContain('<max-rate>90</max-rate>');
  });

  expectRefusals(device, send, [
    ['POST', '/resources', { port: { name: 'loose' } }, 'discards a port that no bridge uses', 501],
    ['PUT', '/logical-switches/switch=c', { switch: {} }, 'without a datapath-id', 501],
    ['DELETE', `${BRIDGE}/datapath-id`, undefined, 'without a datapath-id', 501],
    ['PUT', `${BRIDGE}/controllers/controller=c`, { controller: {} }, 'ip-address: is mandatory', 400],
    [
      'PUT',
      '/resources/external-certificate=two',
      { 'external-certificate': { certificate: 'QQ==' } },
      'holds one',
      501,
    ],
  ]);

  it('is never shown a state between the edits of a YANG Patch, in which it would drop an unused port', async () => {
    const edit = [
      { operation: 'create', target: '/logical-switches/switch=two', value: { switch: {} } },
      { operation: 'create', target: '/resources/port=late', value: { port: {} } },
      {
        operation: 'merge',
        target: '/resources/port=late/configuration',
        value: { configuration: { 'admin-state': 'down' } },
      },
      {
        operation: 'merge',
        target: '/logical-switches/switch=two',
        value: { switch: { 'datapath-id': DPID, resources: { port: 'late' } } },
      },
    ].map((entry, index) => ({ 'edit-id': String(index), ...entry }));
    device.take();
    await gateway.send(
      'PATCH',
      `${device.url}/of-config:capable-switch`,
      { 'yang-patch': { 'patch-id': 'p', edit } },
      PATCH_JSON,
    );
    expect(device.take().filter((rpc) => rpc.startsWith('<edit-config>'))).toEqual([
      expect.stringMatching(/>down<.*<datapath-id>.*>late</),
    ]);
  });

  it("is sent a port's flags again if it has not made the port yet", async () => {
    const early = rpcErrorXml('operation-failed', '<error-message>Modification of unknown port.</error-message>');
    device.on('edit-config', (rpc) => rpc.reply(early), 1);
    expect((await send('PUT', '/resources/port=late/configuration/no-forward', { 'no-forward': true })).status).toBe(
      201,
    );
  });

  it('has an edit undone that it answers ok to and does not make', async () => {
    device.on('edit-config', (rpc) => rpc.reply('<ok/>'), 1);
    expect(errorOf(await send('PUT', '/resources/queue=q/id', { id: 2 }))).toMatchObject({
      'error-app-tag': 'not-applied',
      'error-path': "/of-config:capable-switch/resources/queue[resource-id='q']/id",
    });
  });

  it('warns that a port goes with its last reference', async () => {
    const { status, headers } = await send('DELETE', `${BRIDGE}/resources/port=p`);
    expect([status, headers.get('warning')]).toEqual([
      204,
      '299 ofgate "Open vSwitch discards the port p, which no bridge uses now"',
    ]);
  });
});

describe('xDPd', async () => {
  const device = await mounted(gateway, { model: await modelOf('of-config1.1.1@2011-12-07', 'xdpd-mgmt@2014-10-01') });
  const send = (method, path, body?) => gateway.send(method, device.root + path, body);
  const LSI = '/logical-switches/switch=l';
  const controller = (id) => ({ id, 'ip-address': '192.0.2.1' });

  it('is recognised, and takes a new logical switch and a new controller', async () => {
    const body = {
      id: 'x',
      'logical-switches': { switch: { id: 'l', 'datapath-id': DPID, controllers: { controller: controller('c') } } },
    };
    expect([await profileOf(device), (await send('PUT', '', { 'capable-switch': body })).status]).toEqual([
      'xdpd',
      201,
    ]);
    expect((await send('POST', `${LSI}/controllers`, { controller: controller('d') })).status).toBe(201);
  });

  expectRefusals(device, send, [
    ['PUT', `${LSI}/datapath-id`, { 'datapath-id': '00:00:00:00:00:00:00:02' }, 'aborts', 501],
    ['PATCH', `${LSI}/controllers/controller=c`, { controller: { 'ip-address': '192.0.2.2' } }, 'aborts', 501],
    ['DELETE', `${LSI}/controllers/controller=c`, undefined, 'does not remove', 501],
    ['DELETE', `${LSI}/controllers`, undefined, 'does not remove', 501],
  ]);

  it('has a logical switch deleted whole', async () => {
    expect((await send('DELETE', LSI)).status).toBe(204);
  });
});
