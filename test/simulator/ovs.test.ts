import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { BASE_1_0, formatHello } from '../../src/netconf/hello.ts';
import { startOfgate } from '../support/command.ts';
import { NETCONF } from '../support/device.ts';
import { testGateway } from '../support/gateway.ts';
import { mountedOvs, ovsWithCanary } from '../support/ovs.ts';

// The expected values are what ofc-server 87d8633 did on Open vSwitch 2.3.1, by its replies and by ovs-vsctl.

/** `element('port:delete', …)` has the operation `delete`. */
function element(tag, ...content) {
  const [name, operation] = tag.split(':');
  return `<${name}${operation ? ` nc:operation="${operation}"` : ''}>${content.join('')}</${name}>`;
}
const entry =
  (name, key) =>
  (value, ...content) => {
    const [, id, operation = ''] = /^(.*?)(:(?:create|replace|delete))?$/.exec(value);
    return element(name + operation, element(key, id), ...content);
  };
const resource =
  (name, key) =>
  (...parts) =>
    element('resources', entry(name, key)(...parts));
const port = resource('port', 'name');
const queue = resource('queue', 'resource-id');
const table = resource('flow-table', 'table-id');
const owned = resource('owned-certificate', 'resource-id');
const external = resource('external-certificate', 'resource-id');
const bridge = (...parts) => element('logical-switches', entry('switch', 'id')(...parts));
const controller = (...parts) => bridge('br0', element('controllers', entry('controller', 'id')(...parts)));
const reference = (tag, name) => bridge('br0', element('resources', element(tag, name)));
const remote = (address) => element('remote-endpoint-ipv4-adress', address);
const advertised = (content) => port('nic1', element('features', element('advertised', content)));

const OK = '<ok/>';
const SET = '<test-option>set</test-option>';
const DATAPATH = element('datapath-id', '00:00:00:00:00:00:00:02');
const TOO_FAST = queue('q1', element('properties', element('min-rate', 2000)));
const NO_FORWARD = port('p1', element('configuration', element('no-forward', true)));
const CHECKSUM = element('checksum-present', true);
const PRIVATE_KEY = element('private-key', element('key-type', 'RSA'), element('key-data', 'a2V5'));
const START = [
  port('p1'),
  port('nic1'),
  port('gre0', element('ipgre-tunnel', remote('127.0.0.2'), element('key', 7))),
  queue('q1', element('id', 1), element('port', 'p1')),
  table('1', element('resource-id', 't1')),
  owned('own', element('certificate', 'b3du'), PRIVATE_KEY),
  external('ca', element('certificate', 'Y2E=')),
  bridge('br0', element('datapath-id', '00:00:00:00:00:00:00:01')),
  ...['p1', 'nic1', 'gre0'].map((name) => reference('port', name)),
  reference('flow-table', 1),
  controller('c1', element('ip-address', '127.0.0.1'), element('port', 16653), element('protocol', 'tcp')),
];

/** More than the steps of any request here, each of which may take a turn of the event loop. */
const MOST_TURNS = 2000;

/** A session in memory. The switch does no I/O, so a reply that has not come within those turns never will. */
function connect(ovs) {
  const received = [];
  const stream = new Duplex({
    read() {},
    write(bytes, _, done) {
      received.push(String(bytes));
      done();
    },
  });
  ovs.serve(stream, 'admin');
  stream.push(`${formatHello({ capabilities: [BASE_1_0] })}]]>]]>`);
  const call = async (operation) => {
    stream.push(`<rpc message-id="1" xmlns="${NETCONF}">${operation}</rpc>]]>]]>`);
    for (let turns = 0; received.length === 0 && turns < MOST_TURNS; turns++) await nextTurn();
    return /<rpc-reply[^>]*>(.*)<\/rpc-reply>/s.exec(received.pop())?.[1];
  };
  return { hello: received.pop(), call };
}

async function start() {
  const ovs = ovsWithCanary();
  const { hello, call } = connect(ovs);
  const editWith = (options, content, target = 'running') =>
    call(
      `<edit-config><target><${target}/></target>${options}<config><capable-switch xmlns="urn:onf:config:yang" xmlns:nc="${NETCONF}">${content}</capable-switch></config></edit-config>`,
    );
  const set = (...content) => editWith(SET, content.join(''));
  const bridgeNamed = (name) => ovs.state.database.bridges.get(name);
  expect(await set(...START)).toBe(OK);
  bridgeNamed('br0').flows.push('actions=drop');
  return {
    ovs,
    hello,
    call,
    editWith,
    set,
    config: (source = 'running', more = '') => call(`<get-config><source><${source}/></source>${more}</get-config>`),
    br0: () => bridgeNamed('br0'),
    canary: () => ({ flows: bridgeNamed('canary').flows.length, tag: bridgeNamed('canary').ports.get('canary1').tag }),
    options: (name) => Object.fromEntries(bridgeNamed('br0').ports.get(name).options),
    target: () => bridgeNamed('br0').controllers[0].target,
  };
}

const INTACT = { flows: 1, tag: 42 };
const WIPED = { flows: 0, tag: undefined };
const error = (tag) => `<error-tag>${tag}</error-tag>`;

describe('the server', () => {
  it.each([
    'capability:writable-running:1.0',
    'capability:candidate:1.0',
    'capability:startup:1.0',
    'capability:validate:1.1',
    'capability:with-defaults:1.0?basic-mode=explicit',
    'urn:onf:config:yang?module=of-config&amp;revision=2015-02-11',
  ])('announces %s', async (capability) => {
    expect((await start()).hello).toContain(capability);
  });

  it('has no confirmed commit', async () => {
    expect((await start()).hello).not.toContain('capability:confirmed-commit');
  });

  it('starts with an empty candidate, which fails the validation of a small edit', async () => {
    const { config, editWith } = await start();
    expect(await config('candidate')).toBe('<data></data>');
    expect(await editWith('', port('p1'), 'candidate')).toContain('fails to validate');
  });

  it('reports a default only when asked to', async () => {
    const { set, config } = await start();
    await set(controller('c2', element('ip-address', '127.0.0.2')));
    const mode =
      '<with-defaults xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults">report-all</with-defaults>';
    expect(await config()).not.toContain('<port>6633</port>');
    expect(await config('running', mode)).toContain('<port>6633</port>');
  });

  it('shows no data and takes no edit while it has no id, but keeps its bridges', async () => {
    const { set, config } = await start();
    const before = await config();
    await set(element('id:delete'));
    expect(await config()).toBe('<data></data>');
    expect(await set(bridge('br1', DATAPATH))).toContain(error('missing-element'));
    await set(element('id', 'openvswitch'));
    expect(await config()).toBe(before);
  });

  it.each(['a&amp;b', 'a&lt;b'])('can be neither read nor mended once it has stored %s', async (name) => {
    const { set, config } = await start();
    expect(await set(table('1', element('name', name)))).toContain(error('operation-failed'));
    expect(await config()).toContain(error('operation-failed'));
    expect(await set(table('1', element('name', 'plain')))).toContain(error('operation-failed'));
  });

  it('crashes on a bridge id with a colon, and then sends no hello', async () => {
    const { ovs, set } = await start();
    expect(await set(bridge('urn:br1', DATAPATH))).toContain(error('operation-failed'));
    expect(connect(ovs).hello).toBeUndefined();
  });

  it('never answers an edit that makes a bridge id with a slash', async () => {
    expect(await (await start()).set(bridge('a/b', DATAPATH))).toBeUndefined();
  });
});

describe('the rollback', () => {
  describe.each([
    ['a rate above 1000', TOO_FAST],
    [
      'a tunnel deleted leaf by leaf',
      port('gre0', element('ipgre-tunnel', element('remote-endpoint-ipv4-adress:delete'))),
    ],
    ['a correct new bridge', bridge('br1', DATAPATH)],
    ['an IPv6 controller without brackets', controller('c9', element('ip-address', '::1'))],
    ["another bridge's port", reference('port', 'canary1')],
  ])('of %s', (_, content) => {
    it('restores the configuration, and wipes the flows and tags of other bridges', async () => {
      const { editWith, config, canary } = await start();
      const before = await config();
      expect(await editWith('', content)).toContain('Datastore fails to validate');
      expect(await config()).toBe(before);
      expect(canary()).toEqual(WIPED);
    });

    it('is skipped with test-option set', async () => {
      expect(await (await start()).set(content)).toBe(OK);
    });
  });

  it('is not needed for a valid edit', async () => {
    const { editWith, canary } = await start();
    expect(await editWith('', NO_FORWARD)).toBe(OK);
    expect(canary()).toEqual(INTACT);
  });

  it('follows a valid edit if the switch had a fault already', async () => {
    const { set, editWith, canary } = await start();
    await set(TOO_FAST);
    expect(canary()).toEqual(INTACT);
    await editWith('', NO_FORWARD);
    expect(canary()).toEqual(WIPED);
  });

  it('leaves no bridge at all on a switch with a bond', async () => {
    const { ovs, br0, editWith } = await start();
    br0().ports.set('bond0', { ...br0().ports.get('nic1'), bond: ['b1', 'b2'] });
    await editWith('', NO_FORWARD);
    expect(ovs.state.database.bridges.size).toBe(0);
  });

  it('follows test-only, which answers ok', async () => {
    const { editWith, canary } = await start();
    expect(await editWith('<test-option>test-only</test-option>', NO_FORWARD)).toBe(OK);
    expect(canary()).toEqual(WIPED);
  });

  it.each([
    ['commit', 'candidate', '<commit/>'],
    ['copy-config', 'startup', '<copy-config><target><running/></target><source><startup/></source></copy-config>'],
  ])('is also how %s writes running from %s', async (_, copy, operation) => {
    const { call, canary } = await start();
    await call(`<copy-config><target><${copy}/></target><source><running/></source></copy-config>`);
    expect(canary()).toEqual(INTACT);
    expect(await call(operation)).toBe(OK);
    expect(canary()).toEqual(WIPED);
  });

  it("does not follow the edit code's own error, which undoes all but port flags", async () => {
    const { editWith, config, canary } = await start();
    const content = table('1', element('name', 'undone')) + NO_FORWARD + reference('port', 'nope');
    expect(await editWith('', content)).toContain(error('bad-element'));
    expect(canary()).toEqual(INTACT);
    expect(await config()).not.toContain('undone');
    expect(await config()).toContain('<no-forward>true</no-forward>');
  });
});

describe('an edit', () => {
  it.each([
    ['a port and then its reference', port('p9') + reference('port', 'p9'), OK],
    ['a reference and then its port', reference('port', 'p9') + port('p9'), error('bad-element')],
    ['a merged port and a created reference', port('p9') + reference('port:create', 'p9'), error('bad-element')],
    ['a reference and then a created port', reference('port', 'p9') + port('p9:create'), OK],
    ['a create of what exists', port('p1:create'), error('data-exists')],
    ['a delete of what does not', port('p9:delete'), error('data-missing')],
    [
      "a port's deletion and then its queue's unlinking",
      port('p1:delete') + queue('q1', element('port:delete')),
      error('operation-failed'),
    ],
    [
      'features on a virtual port',
      advertised(element('medium', 'fiber')).replace('nic1', 'p1'),
      error('operation-failed'),
    ],
    ['a second external certificate', external('two', element('certificate', 'Y2E=')), error('operation-failed')],
  ])('with %s gets the real verdict', async (_, content, verdict) => {
    expect(await (await start()).set(content)).toContain(verdict);
  });

  it.each([
    ['creates a port that no bridge lists', port('p9:create')],
    ['creates a flow table that no bridge lists', table('9:create', element('resource-id', 't9'))],
    ['deletes a port that a bridge lists', port('p1:delete')],
    ['deletes a flow table that a bridge lists', table('1:delete')],
    ['replaces a port', port('p1:replace', element('requested-number', 13))],
    ['replaces a flow table', table('1:replace', element('resource-id', 'other'))],
    ['deletes the reference to a queue', reference('queue:delete', 'q1')],
    ["deletes a queue's id", queue('q1', element('id:delete'))],
    ['spells pause correctly', advertised(element('pause', 'symmetric'))],
    ['advertises 1Tb', advertised(element('rate', '1Tb'))],
    ['has an unknown element', port('p1', element('bogus', 1))],
  ])('that %s is acknowledged and ignored', async (_, content) => {
    const { set, config } = await start();
    const before = await config();
    expect(await set(content)).toBe(OK);
    expect(await config()).toBe(before);
  });

  it('sets pause by its misspelling', async () => {
    const { set, config } = await start();
    await set(advertised(element('pause', 'symetric')));
    expect(await config()).toContain('<pause>symmetric</pause>');
  });

  it("destroys a port by deleting its reference, and leaves its queues' QoS row behind", async () => {
    const { ovs, set, config } = await start();
    await set(reference('port:delete', 'p1'));
    expect(await config()).not.toContain('p1');
    expect(ovs.state.database.strayQos).toEqual([new Map([[1, 'q1']])]);
  });

  it("pushes a queue off its port by giving another the queue's id", async () => {
    const { set, br0 } = await start();
    await set(queue('q9', element('id', 1), element('port', 'p1')));
    expect(br0().ports.get('p1').queues).toEqual(new Map([[1, 'q9']]));
  });

  it("resets a port's flags by giving it a new number", async () => {
    const { set, config } = await start();
    await set(NO_FORWARD);
    await set(port('p1', element('requested-number', 30)));
    expect(await config()).not.toContain('<no-forward>true</no-forward>');
  });

  it("removes the CA's certificate by changing the owned one's leaf, but not by replacing its entry", async () => {
    const { set, config } = await start();
    await set(owned('own:replace', element('certificate', 'bmV3'), PRIVATE_KEY));
    expect(await config()).toContain('external-certificate');
    await set(owned('own', element('certificate', 'b3du')));
    expect(await config()).not.toContain('external-certificate');
  });
});

describe('a controller', () => {
  it('takes a new address', async () => {
    const { set, target } = await start();
    await set(controller('c1', element('ip-address', '127.0.0.5')));
    expect(target()).toBe('tcp:127.0.0.5:16653');
  });

  it('refuses a new port, and then reads as having none', async () => {
    const { set, config, target } = await start();
    expect(await set(controller('c1', element('port', 16000)))).toContain('try again');
    expect(target()).toBe('tcp:127.0.0.1:16653');
    expect(await config()).not.toContain('16653');
  });

  it('reads as tls after a change of protocol, and goes on using TCP', async () => {
    const { set, config, target } = await start();
    expect(await set(controller('c1', element('protocol', 'tls')))).toBe(OK);
    expect(await config()).toContain('<protocol>tls</protocol>');
    expect(target()).toBe('tcp:127.0.0.1:16653');
  });

  it("changes wholly when it is replaced, and keeps the bridge's flows", async () => {
    const { set, target, br0 } = await start();
    await set(controller('c1:replace', element('ip-address', '[::1]'), element('port', 16000)));
    expect(target()).toBe('ssl:[::1]:16000');
    expect(br0().flows).toHaveLength(1);
  });

  it("takes the bridge's flows with it if it is the last", async () => {
    const { set, br0 } = await start();
    await set(controller('c1:delete'));
    expect(br0().flows).toEqual([]);
  });
});

describe('a tunnel', () => {
  const VXLAN = element('vxlan-tunnel', remote('127.0.0.9'), element('vni', 9));

  it('keeps the endpoint and key of one of another type', async () => {
    const { set, options, br0 } = await start();
    await set(port('gre0', VXLAN));
    expect(br0().ports.get('gre0').type).toBe('vxlan');
    expect(options('gre0')).toEqual({ remote_ip: '127.0.0.2', key: '7' });
  });

  it('has its own if the same edit deletes the other', async () => {
    const { set, options } = await start();
    await set(port('gre0', VXLAN, element('ipgre-tunnel:delete')));
    expect(options('gre0')).toEqual({ remote_ip: '127.0.0.9', key: '9' });
  });

  it('ignores checksum-present when it is new', async () => {
    const { set, options } = await start();
    await set(port('p1', element('ipgre-tunnel', remote('127.0.0.9'), CHECKSUM)));
    expect(options('p1')).toEqual({ remote_ip: '127.0.0.9' });
  });

  it('leaves checksum-present behind when it is deleted', async () => {
    const { set, options } = await start();
    await set(port('gre0', element('ipgre-tunnel', CHECKSUM)));
    await set(port('gre0', element('ipgre-tunnel:delete')));
    expect(options('gre0')).toEqual({ csum: 'true' });
  });
});

describe('through a gateway', async () => {
  const gateway = await testGateway();

  it('shows an edit in its own view', async () => {
    const { root, view } = await mountedOvs(gateway);
    await gateway.send('PUT', `${root}/resources/port=canary1/requested-number`, { 'requested-number': '7' });
    expect(view().database.bridges.get('canary').ports.get('canary1').number).toBe(7);
  });

  it('runs as ofgate simulate --profile ovs, with a bridge of --ports ports', async () => {
    const { ready } = await startOfgate(['simulate', '--profile', 'ovs', '--port', '0', '--ports', '2'], /port (\d+)/);
    const url = await gateway.mount('command', Number(ready));
    const reply = await gateway.send('GET', `${url}/of-config:capable-switch/logical-switches/switch=br0/resources`);
    expect(reply.json).toEqual({ 'of-config:resources': { port: ['eth1', 'eth2'] } });
  });
});
