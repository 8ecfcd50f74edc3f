import { describe, expect, it } from 'vitest';
import { readTree } from '../../src/data/read/readable.ts';
import { parseXml } from '../../src/data/xml/element.ts';
import { parseConfig } from '../../src/netconf/server/edit-config.ts';
import { SubtreeFilter } from '../../src/netconf/server/subtree-filter.ts';
import { runAtOnce } from '../../src/runtime/interruptible.ts';
import { SimulatedDevice } from '../../src/simulator/device.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { NETCONF, OF } from '../support/device.ts';
import { toJson, toXml } from '../support/schema.ts';

const model = await ofConfigModel(8);
const { schema } = model;
const xml = (name, content = '', operation?) =>
  `<${name}${operation ? ` nc:operation="${operation}"` : ''}>${content}</${name}>`;
const resource = (kind, id, content, operation?) =>
  xml('resources', xml(kind, xml('resource-id', id) + content, operation));
const logical = (id, content, operation?) => xml('logical-switches', xml('switch', xml('id', id) + content, operation));
const controller = (id, content, operation?) =>
  logical('br0', xml('controllers', xml('controller', xml('id', id) + content, operation)));
const ADDRESS = xml('ip-address', '192.0.2.9');
const FEATURES = xml(
  'features',
  xml('advertised', xml('rate', '10Gb') + xml('medium', 'fiber') + xml('pause', 'symmetric')),
);
const dsa = (content) =>
  resource('owned-certificate', 'c', xml('certificate', 'x') + xml('private-key', xml('DSAKeyValue', content)));

async function edit(device, content, defaultOperation = 'merge') {
  const config = parseXml(
    `<config xmlns:nc="${NETCONF}"><capable-switch xmlns="${OF}">${content}</capable-switch></config>`,
  );
  return device.edit(parseConfig(schema, config, defaultOperation));
}
const view = async (device, content = 'all') =>
  JSON.parse(toJson(schema, await readTree(device, content, undefined)))['of-config1.1.1:capable-switch'];

describe("the prose of OF-CONFIG 1.1.1's XML Schema", () => {
  it.each([
    ['state is read-only', resource('port', 'eth1/1', xml('state', xml('live', 'true'))), 'operation-not-supported'],
    [
      'state cannot be deleted',
      resource('port', 'eth1/1', xml('features', xml('current', '', 'delete'))),
      'operation-not-supported',
    ],
    [
      'capabilities are read-only',
      logical('br0', xml('capabilities', xml('max-tables', 1))),
      'operation-not-supported',
    ],
    ['flow tables are read-only', resource('flow-table', 'table0', xml('max-entries', 1)), 'operation-not-supported'],
    ['a port is in one logical switch', logical('br0', xml('resources', xml('port', 'eth1/8'))), 'invalid-value'],
    ['so is a queue', logical('br1', xml('resources', xml('queue', 'voice'))), 'invalid-value'],
    ["a queue's port cannot leave", logical('br0', xml('resources', xml('port', 'eth1/1', 'delete'))), 'invalid-value'],
    ['a logical switch takes only what exists', logical('br0', xml('resources', xml('port', 'none'))), 'data-missing'],
    ['a new logical switch has a datapath-id', logical('br9', '', 'create'), 'data-missing'],
    ['that no other has', logical('br9', xml('datapath-id', '00:01:02:00:00:00:00:01')), 'invalid-value'],
    ['a queue in no logical switch is given no id', resource('queue', 'video', ''), 'data-missing'],
    ['a queue keeps its id', resource('queue', 'voice', xml('id', '', 'delete')), 'data-missing'],
    ['it keeps a datapath-id', logical('br0', '', 'replace'), 'data-missing'],
    ['one controller is master', controller('third', xml('role', 'master') + ADDRESS), 'invalid-value'],
    ['a new controller has an address', controller('third', ''), 'data-missing'],
    ['create finds the element there', controller('primary', ADDRESS, 'create'), 'data-exists'],
    ['delete does not find it', resource('queue', 'none', '', 'delete'), 'data-missing'],
    ['the local address is usable', controller('primary', xml('local-ip-address', '224.0.0.1')), 'bad-element'],
    ['the local port is usable', controller('primary', xml('local-port', 22)), 'bad-element'],
    [
      'advertised features are complete',
      resource('port', 'new', xml('features', xml('advertised', xml('rate', '10Gb')))),
      'data-missing',
    ],
    ["a queue's port is in its logical switch", resource('queue', 'voice', xml('port', 'eth1/8')), 'invalid-value'],
    ["a queue's id is unique there", resource('queue', 'voice', xml('id', 2)), 'invalid-value'],
    ['what is referred to stays', resource('port', 'eth1/2', '', 'delete'), 'data-missing'],
    ['an owned certificate has a key', resource('owned-certificate', 'c', xml('certificate', 'x')), 'data-missing'],
    ['P comes with Q', dsa(xml('P', 'AA==') + xml('Y', 'AA==')), 'data-missing'],
  ])('%s', async (_, content, tag) => {
    const device = new SimulatedDevice(model, 0);
    const before = await view(device);
    await expect(edit(device, content)).rejects.toMatchObject({ details: [{ type: 'application', tag }] });
    expect(await view(device)).toEqual(before);
  });

  it('takes the edits that keep to it', async () => {
    const device = new SimulatedDevice(model, 0);
    await edit(
      device,
      controller('primary', xml('role', 'slave')).replace(
        '</controllers>',
        `${xml('controller', xml('id', 'standby') + xml('role', 'master'))}</controllers>`,
      ),
    );
    await edit(device, dsa(xml('Y', 'AA==')));
    await edit(
      device,
      resource(
        'port',
        'gre0',
        FEATURES + xml('ipgre-tunnel', xml('remote-endpoint-ipv4-adress', '192.0.2.5')),
        'create',
      ),
    );
    await edit(device, logical('br1', xml('datapath-id', '00:00:00:00:00:00:00:09'), 'replace'));
    const [br0, br1] = (await view(device, 'config'))['logical-switches'].switch;
    expect(br0.controllers.controller.map(({ role }) => role)).toEqual(['slave', 'master']);
    expect(br1).toEqual({ id: 'br1', 'datapath-id': '00:00:00:00:00:00:00:09' });
  });

  const DATAPATH = xml('datapath-id', '00:00:00:00:00:00:00:09');
  it.each([
    ['creates a logical switch', logical('br9', DATAPATH, 'create'), ['br0', 'br1', 'br9']],
    ['merges one into being', logical('br9', DATAPATH), ['br0', 'br1', 'br9']],
    ['deletes one', logical('br1', '', 'delete'), ['br0']],
    ['deletes all with their parent', xml('logical-switches', '', 'delete'), undefined],
  ])('%s, which the prose forbids and Open vSwitch allows', async (_, content, ids) => {
    const device = new SimulatedDevice(model, 0);
    await edit(device, content);
    expect((await view(device))['logical-switches']?.switch.map(({ id }) => id)).toEqual(ids);
  });

  it('takes a port out of a logical switch', async () => {
    const device = new SimulatedDevice(model, 0);
    await edit(device, logical('br0', xml('resources', xml('port', 'eth1/2', 'delete'))));
    expect((await view(device))['logical-switches'].switch[0].resources.port).toEqual(['eth1/1', 'eth1/3', 'eth1/4']);
  });

  it('reports the flow tables that a new logical switch refers to', async () => {
    const device = new SimulatedDevice(model, 0);
    await edit(device, logical('br9', DATAPATH));
    const { resources, 'logical-switches': switches } = await view(device);
    expect(resources['flow-table'].map((table) => table['resource-id'])).toEqual(
      switches.switch.flatMap((entry) => entry.resources['flow-table']),
    );
  });

  it('assigns free ids to new queues as a logical switch takes them', async () => {
    const device = new SimulatedDevice(model, 0);
    const queues = xml('resources', xml('queue', xml('resource-id', 'a')) + xml('queue', xml('resource-id', 'b')));
    await edit(device, queues + logical('br0', xml('resources', xml('queue', 'a') + xml('queue', 'b'))));
    expect((await view(device)).resources.queue.map(({ id }) => id)).toEqual(['1', '2', '3', '4']);
  });

  it('creates nothing on the way to an operation with default-operation none (RFC 6241 §7.2)', async () => {
    const shut = (id) =>
      edit(
        new SimulatedDevice(model, 0),
        resource('port', id, xml('configuration', xml('admin-state', 'down', 'replace'))),
        'none',
      );
    await shut('eth1/1');
    await expect(shut('new')).rejects.toMatchObject({ tag: 'data-missing' });
  });
});

it('derives state from the configuration, for each device on its own', async () => {
  const [device, other] = [0, 1].map((index) => new SimulatedDevice(model, index));
  await edit(
    device,
    resource('port', 'eth1/1', xml('configuration', xml('admin-state', 'down'))) +
      logical('br0', xml('enabled', false)),
  );
  const summary = ({
    id,
    resources,
    'logical-switches': {
      switch: [br0],
    },
  }) => [
    id,
    br0['datapath-id'],
    resources.port[0].state['oper-state'],
    br0.controllers.controller[0].state['connection-state'],
  ];
  expect([summary(await view(device)), summary(await view(other))]).toEqual([
    ['switch-1', '00:00:02:00:00:00:00:01', 'down', 'down'],
    ['switch-2', '00:00:02:00:00:00:00:02', 'up', 'up'],
  ]);
});

describe('subtree filters, by RFC 6241 §6.4', () => {
  const VOICE =
    '<resource-id>voice</resource-id><id>1</id><port>eth1/1</port><properties><min-rate>100</min-rate><max-rate>500</max-rate></properties>';
  it.each([
    ['<queue><resource-id>voice</resource-id></queue>', `<queue>${VOICE}</queue>`],
    ['<queue><id> 1 </id></queue>', `<queue>${VOICE}</queue>`],
    ['<queue><id>2</id><port/></queue>', '<queue><resource-id>bulk</resource-id><id>2</id><port>eth1/1</port></queue>'],
    [
      '<queue><id>1</id></queue><queue><id>2</id><resource-id/></queue>',
      `<queue>${VOICE}</queue><queue><resource-id>bulk</resource-id><id>2</id></queue>`,
    ],
    [
      '<port><state><oper-state>down</oper-state><live/></state></port>',
      '<port><resource-id>eth1/8</resource-id><state><oper-state>down</oper-state><live>false</live></state></port>',
    ],
    ['<queue><id>1</id><port>eth1/2</port></queue>', ''],
    ['<queue xmlns="urn:other"/>', ''],
  ])('%s', async (inside, expected) => {
    const wrap = (content) => `<capable-switch xmlns="${OF}"><resources>${content}</resources></capable-switch>`;
    const filter = new SubtreeFilter(schema, [parseXml(wrap(inside))]);
    const selected = runAtOnce(
      filter.applying(await readTree(new SimulatedDevice(model, 0), 'all', runAtOnce(filter.selecting()))),
    );
    expect(selected ? toXml(schema, selected) : '').toBe(expected && wrap(expected));
  });
});
