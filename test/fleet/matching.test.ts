// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are references in an apply's values
import { describe, expect, it } from 'vitest';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { closedPort, mounted } from '../support/device.ts';
import { APPLY, apply, messagesOf } from '../support/fleet.ts';
import { errorOf, scratch, testGateway, XML } from '../support/gateway.ts';
import { NET, outputOf } from '../support/history.ts';
import { addressesOf, connectedTo, moving, NEW, OLD, STANDBY, WRONG } from '../support/rollouts.ts';

const gateway = await testGateway();
const yang = scratch({ 'net.yang': NET });
const PORTS = [{ id: 'a', speed: '10' }, { id: 'b/c', speed: '40', qos: { rate: 1 } }, { id: 'd' }];
const RULES = [1, 2].map((id) => ({ id, action: 'permit' }));
const SITE = '<"a" & \\b>';
const labels = Object.entries({ mtu: '9000', site: 'ams' }).map(([name, value]) => ({ name, value }));
const device = await mounted(gateway, { yang, tcp: true }, { 'ofgate:label': labels });
const held = async () => (await gateway.get(`${device.url}/net:net`)).json['net:net'];

async function applied(edit, more = {}, net = { ports: { port: PORTS }, acl: { rule: RULES } }) {
  await gateway.send('PUT', `${device.url}/net:net`, { net });
  device.take();
  const reply = await apply(gateway, [{ node: device.id, edit }], more);
  return { ...reply, result: reply.of[device.id] };
}

const removing = (match) => ({ 'for-each': '/net/ports/port=*', match, operation: 'delete', target: '/' });

describe('for-each', () => {
  it.each([
    [[], []],
    [[{ path: '/speed', equals: '010' }], ['b/c', 'd']],
    [[{ path: '/speed', 'not-equals': '10' }], ['a']],
    [[{ path: '/qos', exists: true }], ['a', 'd']],
    [[{ path: '/speed', exists: false }], ['a', 'b/c']],
    [
      [
        { path: '/speed', exists: true },
        { path: '/qos/rate', exists: false },
      ],
      ['b/c', 'd'],
    ],
  ])('with the match %j leaves the ports %j', async (match, left) => {
    const { result } = await applied(removing(match));
    expect(result).toMatchObject({ status: 'applied', matched: 3 - left.length });
    expect((await held()).ports?.port.map(({ id }) => id) ?? []).toEqual(left);
  });

  it('reads the entries under the lock', async () => {
    await applied(removing([]));
    expect(device.takeNames().join(' ')).toMatch(/^lock get-config .*edit-config/);
  });

  it.each([
    ['match', removing([{ path: '/speed', equals: '99' }])],
    ['key', { 'for-each': '/net/ports/port=z', operation: 'merge', target: '/speed', value: { speed: '1' } }],
    ['presence container', { 'for-each': '/net/lldp', operation: 'merge', target: '/ttl', value: { ttl: 1 } }],
  ])('sends nothing to a node that has no such %s, and says so', async (_, edit) => {
    const { result } = await applied(edit);
    expect(result).toMatchObject({ status: 'applied', matched: 0, changed: false });
    expect(device.takeNames()).not.toContain('edit-config');
  });

  it('does not bring back an entry that an earlier edit has deleted', async () => {
    const speed = { 'for-each': '/net/ports/port', operation: 'merge', target: '/speed', value: { speed: '1' } };
    await applied([{ operation: 'delete', target: '/net/ports/port=a' }, speed]);
    expect((await held()).ports.port.map(({ id, speed }) => id + speed)).toEqual(['b/c1', 'd1']);
  });

  it('takes a leaf that is not set at its default', async () => {
    const edit = { 'for-each': '/net', match: [{ path: '/mtu', equals: '1500' }] };
    await applied({ ...edit, operation: 'merge', target: '/name', value: { name: 'plain' } });
    expect((await held()).name).toBe('plain');
  });

  it('shows its diff in a dry run', async () => {
    const { result } = await applied(removing([{ path: '/id', equals: 'd' }]), { 'dry-run': true });
    expect(result.change.map(({ path }) => path)).toEqual(['/net:net/ports/port=d']);
  });

  it.each([
    [{ 'for-each': '/net/ports/prot=*' }, 'prot'],
    [{ match: [{ path: '/sped', equals: '1' }] }, 'sped'],
    [{ match: [{ path: '/speed', equals: 'fast' }] }, 'fast'],
    [{ match: [{ path: '/qos', equals: '1' }] }, 'is no leaf'],
    [{ operation: 'merge', target: '/speed', value: { speed: 'fast' } }, 'fast'],
    [{ 'for-each': undefined }, 'needs a for-each'],
  ])('refuses %j before any device is asked, even if nothing would match', async (mistake, cause) => {
    const reply = await applied({ ...removing([{ path: '/speed', equals: '99' }]), ...mistake });
    expect(errorOf(reply)).toMatchObject({ status: 400, 'error-message': expect.stringContaining(cause) });
    expect(device.take()).toEqual([]);
  });
});

describe('a value with substitute', () => {
  const naming = (name, substitute = true) => ({
    operation: 'merge',
    target: '/net/name',
    value: { name },
    substitute,
  });
  const acting = { 'for-each': '/net/acl/rule=*', operation: 'merge', target: '/action', substitute: true };

  it('takes the id and the labels of the node', async () => {
    await applied(naming('${label:site}/${node} $${node} $5'));
    expect((await held()).name).toBe(`ams/${device.id} \${node} $5`);
  });

  it('stays as it is written unless that is asked for', async () => {
    await applied(naming('${node}', false));
    expect((await held()).name).toBe('${node}');
  });

  it('takes the keys of the entry', async () => {
    await applied({ ...acting, value: { action: 'goto ${key:rule}' } });
    expect((await held()).acl.rule.map(({ action }) => action)).toEqual(['goto 1', 'goto 2']);
  });

  it('is typed by the model', async () => {
    const mtu = (name) => ({ ...naming(''), target: '/net/mtu', value: { mtu: `\${label:${name}}` } });
    await applied(mtu('mtu'));
    expect((await held()).mtu).toBe(9000);
    expect(errorOf(await applied(mtu('site')))).toMatchObject({ status: 400 });
  });

  it('keeps what is put in as text, in XML too', async () => {
    const entry = '<port xmlns="urn:net"><id>${key:port}</id><qos><rate>7</rate></qos></port>';
    const edit = `<for-each>/net/ports/port=*</for-each><operation>replace</operation><target>/</target><substitute>true</substitute>`;
    const { namespace } = gateway.datastoreOf(device.id).schema.root.children.find(({ name }) => name === 'net').module;
    const body = `<input xmlns="urn:ofgate:yang:ofgate"><change><node>${device.id}</node><edit>${edit}<value>${entry.replace('urn:net', namespace)}</value></edit></change></input>`;
    await gateway.send('PUT', `${device.url}/net:net`, { net: { ports: { port: [{ id: SITE }] } } });
    const reply = await gateway.send('POST', APPLY, body, { ...XML, 'content-type': XML.accept });
    expect(reply.text).toContain('<matched>1</matched>');
    expect((await held()).ports.port).toEqual([{ id: SITE, qos: { rate: 7 } }]);
  });

  it.each([
    ['${label:rack}', 'no such label'],
    ['${key:port}', 'no such key'],
    ['${host}', 'a reference is one of'],
    ['${node', 'a reference is one of'],
  ])('refuses %s', async (name, cause) => {
    expect(errorOf(await applied(naming(name)))['error-message']).toContain(cause);
  });
});

describe('verify', async () => {
  const model = await ofConfigModel(4, [OLD, STANDBY, NEW]);
  const make = (...options) => Promise.all(options.map((own) => mounted(gateway, { model, tcp: true, ...own })));
  const move = (devices, to, more) =>
    apply(gateway, [{ node: devices.map(({ id }) => id), edit: moving(to) }], { 'verify-timeout': 0, ...more });

  it('undoes a change after which it does not hold, before any device confirms', async () => {
    const devices = await make({}, { target: 'running' });
    const { ok, of } = await move(devices, WRONG, { verify: [connectedTo(WRONG)] });
    expect([ok, await addressesOf(gateway, devices)]).toEqual([false, [OLD, OLD]]);
    expect(messagesOf(of[devices[0].id])).toMatch(
      /verify failed: .*controller=primary\/state\/connection-state is .down., not .up./,
    );
    expect(devices[0].take().filter((rpc) => rpc.startsWith('<commit'))).toEqual([
      expect.stringContaining('<confirmed/>'),
    ]);
  });

  it('waits for what comes true later', async () => {
    const devices = await make({});
    devices[0].on('get', (rpc) => rpc.forward((xml) => xml.replaceAll('>up<', '>down<')), 2);
    const { ok } = await move(devices, NEW, { verify: [connectedTo(NEW)], 'verify-timeout': 60 });
    expect([ok, devices[0].takeNames().filter((name) => name === 'get').length]).toEqual([true, 3]);
  });

  it.each([
    ['for-each', connectedTo(WRONG)],
    ['path', { path: '/capable-switch/logical-switches/switch=br9/controllers/controller=*/port', equals: '6653' }],
  ])('fails if its %s matches nothing', async (_, check) => {
    const devices = await make({});
    const { of } = await move(devices, NEW, { verify: [check] });
    expect(messagesOf(of[devices[0].id])).toContain('matches nothing');
  });

  it('with check-login, undoes a change that bars new logins', async () => {
    let isBarred = false;
    const devices = await make({ hello: (xml) => (isBarred ? '<no/>' : xml) });
    expect((await move(devices, NEW, { 'check-login': true })).ok).toBe(true);
    isBarred = true;
    const reply = await apply(gateway, [{ node: devices[0].id, edit: moving(STANDBY, NEW) }], { 'check-login': true });
    expect([reply.statuses, await addressesOf(gateway, devices)]).toEqual([['failed'], [NEW]]);
  });
});

describe('skip-unreachable', async () => {
  const node = [
    { 'node-id': 'dead', 'netconf-node-topology:host': '127.0.0.1', 'netconf-node-topology:port': await closedPort() },
  ];
  const login = {
    'netconf-node-topology:tcp-only': true,
    'netconf-node-topology:login-password-unencrypted': { username: 'a', password: 'b' },
  };
  await gateway.send('PUT', '/rests/data/network-topology:network-topology/topology=topology-netconf/node=dead', {
    node: [{ ...node[0], ...login }],
  });
  const edit = { operation: 'merge', target: '/net/name', value: { name: 'reached' } };

  it.each([false, true])('lists the nodes that are down, and goes on (dry run: %s)', async (isDryRun) => {
    const input = { change: [{ node: [device.id, 'dead'], edit }], 'skip-unreachable': true, 'dry-run': isDryRun };
    expect(await outputOf(gateway, 'apply', input)).toMatchObject({
      ok: true,
      skipped: [{ node: 'dead', reason: expect.any(String) }],
      result: [{ node: device.id }],
    });
  });

  it('is no success if every node is down', async () => {
    expect((await apply(gateway, [{ node: 'dead', edit }], { 'skip-unreachable': true })).status).toBe(503);
  });
});
