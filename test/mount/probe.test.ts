import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { bareHello, mounted, OF } from '../support/device.ts';
import { testGateway } from '../support/gateway.ts';

const gateway = await testGateway();
const [OF12, ONF] = ['urn:onf:params:xml:ns:onf:of12:config', 'urn:onf:config:yang'];
const switchIn = (namespace, content = '') =>
  `<capable-switch xmlns="${namespace}"><id>s</id>${content}</capable-switch>`;
const port = (key) => `<resources><port><${key}>p</${key}></port></resources>`;

/** A device that names no module, obeys filters, and has that data. */
const holding = (data, hello = bareHello('writable-running')) => ({
  hello,
  script: (rpc) =>
    rpc.reply(
      rpc.name.startsWith('get') ? `<data>${rpc.operation.includes('subtree"/>') ? '' : data}</data>` : '<ok/>',
    ),
});

async function stateOf({ id }) {
  const [node] = (await gateway.get(nodeUrl(id))).json['network-topology:node'];
  const listed = node['netconf-node-topology:available-capabilities']['available-capability'];
  return [
    node['ofgate:active-profile'],
    ...listed.map(({ capability }) => capability).filter((text) => text.startsWith('(')),
  ];
}

describe('a switch that names no module is mounted by its namespace', () => {
  it.each([
    [switchIn(OF), 'xsd', `(${OF}?revision=2011-12-07)of-config1.1.1`],
    [switchIn(OF12), 'xsd', `(${OF12}?revision=2026-12-21)of-config1.1`],
    [switchIn(ONF, port('resource-id')), 'xsd', `(${ONF}?revision=2014-06-01)of-config`],
    [switchIn(ONF, port('name')), 'ovs', `(${ONF}?revision=2015-02-11)of-config`],
    [switchIn('urn:onf:of12:config:yang'), 'xsd', '(urn:onf:of12:config:yang?revision=2011-12-07)of-config1.1.1'],
  ])('%s', async (data, profile, module) => {
    const device = await mounted(gateway, holding(data));
    expect(await stateOf(device)).toEqual([profile, module]);
    expect(Object.values((await gateway.get(`${device.url}/capable-switch/id`)).json)).toEqual(['s']);
  });

  it("with xDPd's module if its data shows it", async () => {
    const device = await mounted(gateway, holding(switchIn(OF, '<cross-connections xmlns="urn:xdpd:mgmt:yang"/>')));
    expect(await stateOf(device)).toEqual([
      'xdpd',
      expect.stringContaining('of-config1.1.1'),
      expect.stringContaining('xdpd-mgmt'),
    ]);
  });

  it('also if it names a revision that nobody has', async () => {
    const hello = (xml) =>
      bareHello()(xml).replace(
        '</capabilities>',
        `<capability>${ONF}?module=of-config&amp;revision=2013-10-05</capability>$&`,
      );
    expect((await stateOf(await mounted(gateway, holding(switchIn(ONF, port('resource-id')), hello))))[1]).toContain(
      '2014-06-01',
    );
  });

  it('by its profile if it has no data, and not at all without one', async () => {
    expect(await stateOf(await mounted(gateway, holding(''), { profile: 'ovs' }))).toEqual([
      'ovs',
      expect.stringContaining('2015-02-11'),
    ]);
    expect(await stateOf(await mounted(gateway, holding('<other xmlns="urn:x"/>')))).toEqual(['standard']);
  });

  it('as OF-CONFIG 1.0 if the node says so', async () => {
    const leaves = { 'yang-module-capabilities': { capability: [`${OF12}?module=of-config1.0`] } };
    expect((await stateOf(await mounted(gateway, holding(switchIn(OF12)), leaves)))[1]).toContain('of-config1.0');
  });
});

it('starts each edit of such a switch with its id, as the XML Schemas demand', async () => {
  const device = await mounted(gateway, {
    target: 'running',
    hello: bareHello('writable-running', 'rollback-on-error'),
  });
  expect(
    (await gateway.send('PATCH', `${device.root}/resources/queue=voice/properties`, { properties: { 'min-rate': 5 } }))
      .status,
  ).toBe(200);
  expect(device.take().find((rpc) => rpc.startsWith('<edit-config>'))).toContain(
    `<config><capable-switch xmlns="${OF}"><id>switch-1</id><resources><queue><resource-id>voice</resource-id><properties><min-rate>5</min-rate>`,
  );
});

it('does not probe a device that has a model', async () => {
  const rpcs = [];
  await mounted(gateway, { script: (rpc) => rpcs.push(rpc.operation) && rpc.forward() });
  expect(rpcs.filter((rpc) => rpc.startsWith('<get') && !/<filter|get-schema/.test(rpc))).toEqual([]);
});
