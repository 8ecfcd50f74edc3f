import { describe, expect, it } from 'vitest';
import { readTree } from '../../src/data/read/readable.ts';
import { parseXml } from '../../src/data/xml/element.ts';
import { parseConfig } from '../../src/netconf/server/edit-config.ts';
import { SubtreeFilter } from '../../src/netconf/server/subtree-filter.ts';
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
    [
      "a logical switch's resources are read-only",
      logical('br0', xml('resources', xml('port', 'eth1/8'))),
      'operation-not-supported',
    ],
    [
      'nor can they be deleted',
      logical('br0', xml('resources', xml('port', 'eth1/2', 'delete'))),
      'operation-not-supported',
    ],
    ['a logical switch cannot be created', logical('br9', '', 'create'), 'operation-not-supported'],
    ['or deleted', logical('br1', '', 'delete'), 'operation-not-supported'],
    ['or deleted with its parent', xml('logical-switches', '', 'delete'), 'operation-not-supported'],
    ['or merged into being', logical('br9', xml('datapath-id', '00:00:00:00:00:00:00:09')), 'data-missing'],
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
    expect([br0.controllers.controller.map(({ role }) => role), br1.resources.port.length]).toEqual([
      ['slave', 'master'],
      4,
    ]);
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
    const selected = filter.apply(await readTree(new SimulatedDevice(model, 0), 'all', filter.selection()));
    expect(selected ? toXml(schema, selected) : '').toBe(expected && wrap(expected));
  });
});
