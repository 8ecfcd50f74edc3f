import { describe, expect, it, vi } from 'vitest';
import { labelNameOf } from '../../src/alerts/metrics/exposition.ts';
import { cli } from '../support/cli.ts';
import { bareHello, closedPort, mounted, OF, rpcErrorXml } from '../support/device.ts';
import { errorOf, scratch, testGateway } from '../support/gateway.ts';
import { call } from '../support/history.ts';
import { changeStream, changesIn, sse } from '../support/listeners.ts';
import { defineMetric, labelled, metricUrl, scrape, seriesOf } from '../support/metrics.ts';
import { moduleText } from '../support/schema.ts';
import { addTeamUser } from '../support/users.ts';

// Only a scrape, or a stream that begins, reads a device: no poll comes due, and no reading grows old.
const gateway = await testGateway({ 'poll-interval': '2000000000', 'watch-drift': 'false' });
const [OF12, ONF] = ['urn:onf:params:xml:ns:onf:of12:config', 'urn:onf:config:yang'];
let count = 0;

/** A mounted device with a label of its own, by which its `scrape` selects it. */
async function alone(options = {}, leaves = {}, labels = {}) {
  const unit = `u${count++}`;
  const device = await mounted(gateway, { tcp: true, ...options }, { ...leaves, ...labelled({ unit, ...labels }) });
  const values = (headers?) => scrape(gateway, `?select=unit=${unit}`, headers);
  const series = async (name, headers?) => seriesOf(await values(headers), name, device);
  return Object.assign(device, { unit, values, series });
}

const portXml = (key, name, admin, link) =>
  `<port><${key}>${name}</${key}><configuration><admin-state>${admin}</admin-state></configuration><state><oper-state>${link}</oper-state></state></port>`;
const CONTROLLERS = `<controllers>${['up', 'down'].map((state) => `<controller><id>c-${state}</id><state><connection-state>${state}</connection-state></state></controller>`).join('')}</controllers>`;
const DATAPATH = '00:00:00:00:00:00:00:01';

/** A switch that names no module. */
function holding(namespace, ports, list = 'switch') {
  const logical = `<${list}><id>br</id><datapath-id>${DATAPATH}</datapath-id>${CONTROLLERS}</${list}>`;
  const data = `<capable-switch xmlns="${namespace}"><id>s</id><resources>${ports}</resources><logical-switches>${logical}</logical-switches></capable-switch>`;
  const script = (rpc) => rpc.reply(`<data>${rpc.operation.includes('subtree"/>') ? '' : data}</data>`);
  return { hello: bareHello('writable-running'), script };
}

describe.concurrent.each([
  ['1.0', OF12, 'resource-id', 'logical-switch', 'br', 'of-config1.0'],
  ['1.1', OF12, 'resource-id', 'logical-switch', DATAPATH],
  ['1.1.1', OF, 'resource-id', 'switch', 'br'],
  ['1.2', ONF, 'resource-id', 'switch', 'br'],
  ['of Open vSwitch', ONF, 'name', 'switch', 'br'],
])('OF-CONFIG %s', (_, namespace, key, list, logical, module?) => {
  it('gives its ports and controllers', async () => {
    const ports = portXml(key, 'a', 'up', 'up') + portXml(key, 'b', 'up', 'down') + portXml(key, 'c', 'down', 'down');
    const leaves = module && { 'yang-module-capabilities': { capability: [`${namespace}?module=${module}`] } };
    const { series } = await alone(holding(namespace, ports, list), leaves);
    expect(await series('ofgate_port_up')).toEqual({ 'port="a"': '1', 'port="b"': '0', 'port="c"': '0' });
    expect(await series('ofgate_port_admin_up')).toEqual({ 'port="a"': '1', 'port="b"': '1', 'port="c"': '0' });
    expect(await series('ofgate_controller_up')).toEqual({
      [`switch="${logical}",controller="c-up"`]: '1',
      [`switch="${logical}",controller="c-down"`]: '0',
    });
  });
});

describe.concurrent('text in labels', () => {
  it("keeps a device's quotes, backslashes and line breaks inside the value", async () => {
    const { series } = await alone(holding(OF, portXml('resource-id', 'a"} 1\nb\\', 'up', 'up')));
    expect(await series('ofgate_port_up')).toEqual({ 'port="a\\"} 1\\nb\\\\"': '1' });
  });

  it("gives the node's labels, none of which can pass for another", async () => {
    const { series, unit } = await alone({}, {}, { node: 'x', 'a-b': '"', a_b: 'y' });
    expect(
      Object.keys(await series('ofgate_node_info'))[0]
        .split(',')
        .sort(),
    ).toEqual([
      'U__a_2d_b="\\""',
      'U__node="x"',
      'a_b="y"',
      'ofgate_model="of-config1.1.1"',
      'ofgate_profile="standard"',
      `unit="${unit}"`,
    ]);
  });

  it('gives different names to labels that look alike', () => {
    const names = ['a-b', 'a.b', 'a/b', 'a_b', 'a_2d_b', 'U__a_2d_b', '1a', 'U__1a', 'é', 'job', 'U__job'];
    expect(new Set(names.map(labelNameOf).filter((name) => /^[A-Za-z]\w*$/.test(name))).size).toBe(names.length);
  });
});

describe('a device in trouble', () => {
  it('has no series of its data while it is silent, and the others have theirs', async () => {
    const [silent, sound] = [await alone(), await alone()];
    await sound.values();
    const held = silent.hold('get');
    const query = `?select=unit in (${silent.unit},${sound.unit})`;
    const values = await scrape(gateway, query, { 'x-prometheus-scrape-timeout-seconds': '0.2' });
    (await held).forward();
    expect(seriesOf(values, 'ofgate_port_up', silent)).toEqual({});
    expect(seriesOf(values, 'ofgate_node_scrape_success', silent)).toEqual({ '': '0' });
    expect(Object.values(seriesOf(values, 'ofgate_port_up', sound))).toEqual(['1', '1', '1', '1']);
  });

  it('is shown as not connected', async () => {
    await gateway.putNode('dead', await closedPort(), labelled({ unit: 'dead' }));
    expect(await scrape(gateway, '?select=unit=dead')).toEqual({
      'ofgate_node_info{node="dead",unit="dead"}': '1',
      'ofgate_node_connected{node="dead"}': '0',
      'ofgate_node_drifted{node="dead"}': '0',
    });
  });

  it('is read anew in its next session, however young the last reading is', async () => {
    const device = await alone({}, { 'min-backoff-millis': 1 });
    await device.values();
    device.simulated.flapPort('eth1/1', 600_000);
    device.hangUp();
    await expect.poll(() => device.series('ofgate_port_up')).toMatchObject({ 'port="eth1/1"': '0' });
  });

  it('is marked if some of its reply had to be left out', async () => {
    const { series } = await alone(
      holding(OF, '<port><resource-id>a</resource-id><state><oper-state><x/></oper-state></state></port>'),
    );
    expect(await series('ofgate_node_reading_partial')).toEqual({ '': '1' });
  });
});

describe('the polling', () => {
  it('costs a device one read for ten scrapers, and says when that was', async () => {
    const device = await alone();
    const start = Date.now();
    await Promise.all(Array.from({ length: 9 }, () => device.values()));
    const end = Date.now();
    const time = Math.round(1000 * Number((await device.series('ofgate_node_reading_timestamp_seconds'))['']));
    expect(device.takeNames()).toEqual(['get']);
    expect(time).toSatisfy((millis) => millis >= start && millis <= end);
  });

  it("gives a stream the changes that a scrape's read finds, and only those that it watches", async () => {
    const hello = (xml) => xml.replace(/<capability>[^<]*capability:notification:[^<]*<\/capability>/, '');
    const device = await alone({ hello });
    const node = `/network-topology:network-topology/topology[topology-id='topology-netconf']/node[node-id='${device.id}']`;
    const path = `${node}/yang-ext:mount/of-config1.1.1:capable-switch/resources/port[resource-id='eth1/2']/state/live`;
    const name = await changeStream(gateway, path, { 'sal-remote-augment:datastore': 'OPERATIONAL' });
    const listener = await sse(`${gateway.url}/rests/streams/json/${name}`);
    for (const port of ['eth1/1', 'eth1/2']) device.simulated.flapPort(port, 600_000);
    device.take();
    await device.values();
    expect(changesIn(await listener.next()).map((change) => change.path)).toEqual([
      expect.stringMatching(/eth1\/2.*live$/),
    ]);
    expect(device.takeNames()).toEqual(['get']);
    listener.close();
  });
});

it('tells of drift', async () => {
  const device = await alone();
  await call(gateway, 'snapshot', { node: [device.id] });
  device.on('get-config', (rpc) => rpc.forward((xml) => xml.replace('switch-', 'other-')));
  await call(gateway, 'drift', { node: [device.id] });
  expect(await device.series('ofgate_node_drifted')).toEqual({ '': '1' });
});

describe('a further metric', async () => {
  const yang = scratch({
    'box.yang': moduleText(
      'box',
      `container box {
         leaf password { type string; }
         list node { key "rack slot"; leaf rack { type string; } leaf slot { type uint8; }
           list node { key id; leaf id { type string; } leaf octets { type uint64; } leaf is-on { type boolean; default true; }
             leaf mode { type enumeration { enum fast; enum slow; } } } }
       }`,
    ),
  });
  const INNER = 'box/node=*/node=*';
  const LABELS = 'node_rack="r",node_slot="1",node_2="n"';
  const early = await defineMetric(gateway, 'box_password', { path: 'box/password', type: 'info' });
  const device = await alone({ yang }, {}, { site: 'ams' });
  const node = [{ rack: 'r', slot: 1, node: [{ id: 'n', octets: '18446744073709551615', mode: 'fast' }] }];
  await gateway.send('PUT', `${device.url}/box:box`, { box: { password: 'hunter2', node } });

  it.each([
    ['a counter with all of its digits', 'octets', 'counter', { [LABELS]: '18446744073709551615' }],
    ["a boolean's default", 'is-on', 'gauge', { [LABELS]: '1' }],
    ['text as a label', 'mode', 'info', { [`${LABELS},value="fast"`]: '1' }],
  ])('gives %s', async (_, leaf, type, series) => {
    await defineMetric(gateway, `box_${type}`, { path: `${INNER}/${leaf}`, type });
    expect(await device.series(`box_${type}`)).toEqual(series);
  });

  it('never gives a secret, though it was defined before the model was known', async () => {
    expect(early.status).toBe(201);
    expect(JSON.stringify(await device.values())).not.toContain('hunter2');
  });

  it('is gone once it is deleted', async () => {
    await gateway.send('DELETE', metricUrl('box_info'));
    expect(await device.series('box_info')).toEqual({});
  });

  it.each([
    ['m', {}, /needs a path|mandatory/],
    ['m', { path: 'box//x' }, /"" is not the name of a node/],
    ['m', { path: `${INNER}/octest` }, /did you mean "octets"/],
    ['m', { path: INNER }, /is no leaf/],
    ['m', { path: `${INNER}/mode` }, /needs the type info/],
    ['m', { path: 'box/password', type: 'info' }, /secret/],
    ['ofgate_port_up', { path: `${INNER}/octets` }, /has a metric of that name already/],
    ['a-b', { path: `${INNER}/octets` }, /pattern/],
  ])('is refused as %s with %j', async (name, leaves, message) => {
    expect(errorOf(await defineMetric(gateway, name, leaves))).toMatchObject({
      status: 400,
      'error-message': expect.stringMatching(message),
    });
  });

  it("that a device refuses does not cost the device's other series", async () => {
    const own = await alone();
    await defineMetric(gateway, 'blocked', { path: 'capable-switch/resources/port/state/blocked' });
    own.on('get', (rpc) =>
      rpc.operation.includes('blocked') ? rpc.reply(rpcErrorXml('access-denied')) : rpc.forward(),
    );
    const values = await own.values();
    await gateway.send('DELETE', metricUrl('blocked'));
    expect(Object.keys(seriesOf(values, 'ofgate_port_up', own))).toHaveLength(4);
    expect(seriesOf(values, 'ofgate_node_scrape_success', own)).toEqual({ '': '0' });
  });

  it('is set, listed, scraped and removed from the command line', async () => {
    vi.stubEnv('XDG_CONFIG_HOME', scratch());
    await cli(`login ${gateway.url}`, { input: 'admin' });
    await cli(`metric set typed --path ${INNER}/is-on --description On.`);
    await cli('metric set typed --type counter');
    expect((await cli('metric list -o csv')).stdout).toContain(`typed,counter,${INNER}/is-on`);
    const { stdout } = await cli(`metric scrape -l unit=${device.unit}`);
    expect(stdout).toContain(`# HELP typed On.\n# TYPE typed counter\ntyped{node="${device.id}",${LABELS}} 1\n`);
    await cli('metric remove typed');
    expect((await gateway.get(metricUrl('typed'))).status).toBeGreaterThan(400);
    vi.unstubAllEnvs();
  });
});

describe.concurrent('grants', async () => {
  const device = await alone();
  const select = `unit=${device.unit}`;
  const path = ['/capable-switch/resources/port=eth1%2F2/state'];
  const [team, narrow, nobody] = await Promise.all([
    addTeamUser(gateway, 'team', 'none', { role: 'read-only', select }),
    addTeamUser(gateway, 'narrow', 'none', { role: 'read-only', select, path }),
    addTeamUser(gateway, 'nobody', 'none'),
  ]);

  it('give a team the series of its nodes, and no others', async () => {
    expect(await scrape(gateway, '', team)).toEqual(await device.values());
  });

  it('for a path give the series at that path, and no default or drift from elsewhere', async () => {
    await device.values();
    const names = Object.keys(await scrape(gateway, '', narrow)).filter((name) => /port|controller|drift/.test(name));
    expect(names).toEqual([`ofgate_port_up{node="${device.id}",port="eth1/2"}`]);
  });

  it('are needed by the role none', async () => {
    expect((await gateway.get('/metrics/devices', nobody)).status).toBe(403);
  });

  it('do not let anyone define a metric', async () => {
    expect((await defineMetric(gateway, 'm', { path: 'x' }, team)).status).toBe(403);
  });
});

it.each([
  ['selct=a', /did you mean "select"/],
  ['select=a&select=b', /given twice/],
  ['select=a in', /selector/],
  ['max-age=soon', /must be a number of seconds/],
  ['max-age=301', /at most 300/],
])('refuses a scrape with ?%s', async (query, message) => {
  expect(errorOf(await gateway.get(`/metrics/devices?${query}`))).toMatchObject({
    status: 400,
    'error-message': expect.stringMatching(message),
  });
});
