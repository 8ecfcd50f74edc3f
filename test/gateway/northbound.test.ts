import { once } from 'node:events';
import { connect } from 'node:net';
import { promisify } from 'node:util';
import ssh2 from 'ssh2';
import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { hashPassword } from '../../src/access/passwords.ts';
import { formatElement } from '../../src/data/xml/element.ts';
import { NETCONF, testDevice } from '../support/device.ts';
import { atEnd, errorOf, operationsOf, testGateway } from '../support/gateway.ts';
import { netconfLogin, nodeXml } from '../support/northbound.ts';
import { ACCESS, addUser, auditOf, basic } from '../support/users.ts';

const PORTS = { 'netconf-port': '0,0', 'netconf-tcp-port': '0' };
const [gateway, device] = await Promise.all([testGateway(PORTS), testDevice()]);
await addUser(gateway, 'operator', 'operator');

const login = (username?, password?, at = gateway) => netconfLogin(at, username, password);

const edit = (target, config) => `<edit-config><target><${target}/></target><config>${config}</config></edit-config>`;
const read = (source) => `<get-config><source><${source}/></source></get-config>`;
const lock = (target) => `<lock><target><${target}/></target></lock>`;
const CHANGES = [
  edit('running', nodeXml('no', 1)),
  edit('candidate', nodeXml('no', 1)),
  lock('running'),
  '<commit/>',
  '<discard-changes/>',
  '<kill-session><session-id>1</session-id></kill-session>',
  '<delete-device xmlns="urn:opendaylight:netconf-node-topology"><node-id>x</node-id></delete-device>',
];

it('mounts a node that is committed, and never shows its password', async () => {
  const { ask } = await login('admin');
  expect(
    await ask(
      edit(
        'candidate',
        nodeXml('sw', device.port) +
          '<access xmlns="urn:ofgate:yang:ofgate"><user><name>u</name><role>admin</role><password>hunter22</password></user></access>',
      ),
    ),
  ).toBe('ok');
  expect([await ask(read('candidate')), (await gateway.get(nodeUrl('sw'))).status]).toEqual([
    expect.not.stringMatching(/<password>(admin|hunter22)</),
    404,
  ]);
  expect([await ask('<validate><source><candidate/></source></validate>'), await ask('<commit/>')]).toEqual([
    'ok',
    'ok',
  ]);
  await gateway.until('sw', /"connected"/);
  expect(await ask('<get/>')).toContain('>connected</connection-status>');
  expect(auditOf(gateway).at(-1)).toMatchObject({
    user: 'admin',
    session: expect.any(Number),
    outcome: 'done',
    actions: expect.arrayContaining([`merge ${nodeUrl('sw').slice('/rests/data/'.length)}`]),
  });
  await login('u', 'hunter22');
});

it('copies a candidate that has a password hash', async () => {
  const { ask } = await login('admin');
  const user = `<user><name>hashed</name><role>operator</role><password-hash>${await hashPassword('pw')}</password-hash></user>`;
  await ask(edit('candidate', `<access xmlns="urn:ofgate:yang:ofgate">${user}</access>`));
  const copied = await ask('<copy-config><target><running/></target><source><candidate/></source></copy-config>');
  await ask('<discard-changes/>');
  expect([copied, (await gateway.get(nodeUrl('sw'), basic('hashed', 'pw'))).status]).toEqual(['ok', 200]);
});

it("shows no credential's secret in the candidate, and still commits it", async () => {
  const { ask } = await login('admin');
  const credential = '<credential><name>c</name><username>u</username><password>hunter22</password></credential>';
  await ask(edit('candidate', `<credentials xmlns="urn:ofgate:yang:ofgate">${credential}</credentials>`));
  expect(await ask(read('candidate'))).toContain('<credential><name>c</name><username>u</username></credential>');
  expect(await ask('<commit/>')).toBe('ok');
});

it('refuses what RESTCONF would, at the latest in the commit', async () => {
  const { ask } = await login('admin');
  const state = nodeXml('bad', 1).replace(
    '<port',
    '<connection-status xmlns="urn:opendaylight:netconf-node-topology">connected</connection-status><port',
  );
  const results = [];
  for (const operation of [
    edit('running', state),
    edit('candidate', nodeXml('bad', 1).replace(/<host.*<\/host>/, '')),
    '<commit/>',
    '<discard-changes/>',
  ])
    results.push(await ask(operation));
  expect(results).toEqual(['invalid-value', 'ok', 'missing-element', 'ok']);
});

describe.each([['operator'], [undefined]])('a session of %s', (username) => {
  it('reads, but sees no users or passwords and changes nothing', async () => {
    const [{ ask }, admin] = [await login(username), await login('admin')];
    await admin.ask(edit('candidate', nodeXml('draft', 1)));
    for (const operation of ['<get/>', read('running'), read('candidate')]) {
      const xml = await ask(operation);
      expect([xml.includes('<node-id>sw<'), /<(access|login-password)/.test(xml)]).toEqual([true, false]);
    }
    expect(await Promise.all(CHANGES.map(ask))).toEqual(CHANGES.map(() => 'access-denied'));
    await admin.ask('<discard-changes/>');
  });
});

it('refuses a wrong password, and hangs up on a user who is removed', async () => {
  await expect(login('operator', 'wrong')).rejects.toThrow('refused the password');
  const { session } = await login('operator');
  await gateway.send('DELETE', `${ACCESS}/user=operator`);
  expect(await session.closed).toMatch(/closed|reset/);
});

it('holds RESTCONF to a lock on running (RFC 8040 §1.4), until its session ends', async () => {
  const { ask, session } = await login('admin');
  await ask(lock('running'));
  expect(errorOf(await gateway.putNode('blocked', 1))).toMatchObject({ status: 409, 'error-tag': 'in-use' });
  expect(await ask(CHANGES.at(-1).replace('>x<', '>sw<'))).toBe('ok');
  await session.close('done');
  expect((await gateway.putNode('blocked', 1)).status).toBe(201);
});

it('tells subscribers of a change made over RESTCONF', async () => {
  const { ask, session } = await login('admin');
  const events = [];
  session.onNotification = (event) => events.push(formatElement(event));
  await ask('<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>');
  await gateway.send('DELETE', nodeUrl('blocked'));
  await expect
    .poll(() => events.join())
    .toMatch(/<username>admin<\/username><session-id>0<.*node-id='blocked'.*<operation>delete</);
});

it('names no user, token or key in its events', async () => {
  const { ask, session } = await login();
  const events = [];
  session.onNotification = (event) => events.push(formatElement(event));
  await ask('<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>');
  await addUser(gateway, 'unlisted', 'admin');
  await expect.poll(() => events.join()).toContain('netconf-config-change');
  expect(events.join()).toMatch(/>\/ofgate:access<\/target><operation>merge</);
  expect(events.join()).not.toContain('unlisted');
});

it('refuses a second subsystem on a channel, and keeps the session', async () => {
  const client = new ssh2.Client().on('error', () => {});
  atEnd(() => client.destroy());
  client.connect({ host: '127.0.0.1', port: gateway.portsOf('netconf-port')[0], username: 'admin', password: 'admin' });
  await once(client, 'ready');
  const open = promisify(client.subsys.bind(client, 'netconf'));
  const channel = await open();
  client._protocol.subsystem(channel.outgoing.id, 'netconf', false);
  expect(String(await once(await open(), 'data'))).toContain('<hello');
});

it('refuses a message with more elements than a body may have, and keeps the session', async () => {
  const { ask } = await login();
  expect(await ask(`<get><filter>${'<a/>'.repeat(500_001)}</filter></get>`)).toBe('too-big');
  expect(await ask('<get><filter/></get>')).toContain('<data');
});

it('takes no HTTP on its TCP port', async () => {
  const open = await testGateway({ 'netconf-tcp-port': '0', 'netconf-tcp-role': 'admin' });
  const hello = `<hello xmlns="${NETCONF}"><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>]]>]]>`;
  for (const [id, head] of [
    ['web', 'POST / HTTP/1.1\r\n\r\n'],
    ['plain', ''],
  ]) {
    const socket = connect(open.portsOf('netconf-tcp-port')[0], '127.0.0.1').on('error', () => {});
    await new Promise((resolve) =>
      socket
        .resume()
        .once('close', resolve)
        .end(`${head}${hello}<rpc message-id="1" xmlns="${NETCONF}">${edit('running', nodeXml(id, 1))}</rpc>]]>]]>`),
    );
  }
  expect([(await open.get(nodeUrl('web'))).status, (await open.get(nodeUrl('plain'))).status]).toEqual([404, 200]);
});

it('gives nobody more through a mount of itself', async () => {
  const url = await gateway.mount('self', gateway.portsOf('netconf-port')[0]);
  const [operator, reader] = [await addUser(gateway, 'op', 'operator'), await addUser(gateway, 'reader', 'read-only')];
  const user = { user: [{ name: 'mole', role: 'admin', password: 'mole-password' }] };
  const replies = [
    await gateway.send('PUT', `${url}/ofgate:access/user=mole`, user, operator),
    await gateway.send('POST', `${operationsOf(url)}/ofgate:create-token`, { input: {} }, operator),
    await gateway.get(`${url}/ofgate:access`, operator),
    await gateway.get(`${url}/ofgate:access`, reader),
    await gateway.get(`${url}/network-topology:network-topology`, reader),
    await gateway.get(`${url}/ofgate:access`),
  ];
  expect(replies.map(({ status }) => status)).toEqual([403, 403, 403, 403, 200, 200]);
});

it('mounts itself as the guide shows, with the same host key after a restart', async () => {
  const url = await gateway.mount('controller-mdsal', gateway.portsOf('netconf-port')[0]);
  expect((await gateway.get(`${url}?content:nonconfig`)).text).toContain('"node-id":"controller-mdsal"');
  expect((await gateway.get(nodeUrl('controller-mdsal'))).text).not.toContain('unavailable');
  const node = {
    'node-id': 'inner',
    host: '127.0.0.1',
    port: device.port,
    'login-password-unencrypted': { username: 'admin', password: 'admin' },
  };
  expect((await gateway.send('PUT', url + nodeUrl('inner').replace('/rests/data', ''), { node: [node] })).status).toBe(
    201,
  );
  await gateway.until('inner', /"connected"/);
  const { hostKey } = await login('admin');
  await gateway.stop();
  expect((await login('admin', 'admin', await testGateway({ ...PORTS, 'data-dir': gateway.directory }))).hostKey).toBe(
    hostKey,
  );
});

describe('config:modules', async () => {
  const CONFIG = 'urn:opendaylight:params:xml:ns:yang:controller:config';
  const CONNECTOR = 'urn:opendaylight:params:xml:ns:yang:controller:md:sal:connector:netconf';
  const own = await testGateway(PORTS);
  const leaves = Object.entries({ address: '127.0.0.1', port: device.port, username: 'admin', password: 'admin' })
    .map(([name, value]) => `<${name} xmlns="${CONNECTOR}">${value}</${name}>`)
    .join('');
  const module = (name, content = leaves, attribute = '') =>
    `<modules xmlns="${CONFIG}"><module${attribute}><type xmlns:c="${CONNECTOR}">c:sal-netconf-connector</type><name>${name}</name>${content}</module></modules>`;
  const edit = (config, target = 'running') =>
    `<edit-config><target><${target}/></target><config>${config}</config></edit-config>`;
  const { ask } = await login('admin', 'admin', own);

  it('mounts a device through the candidate', async () => {
    await ask(edit(module('legacy'), 'candidate'));
    expect(await ask('<commit/>')).toBe('ok');
    await own.until('legacy', /"connected"/);
  });

  it('shows the node without its password', async () => {
    const xml = await ask(
      `<get-config><source><running/></source><filter><modules xmlns="${CONFIG}"/></filter></get-config>`,
    );
    expect(xml).toContain('<name>legacy</name>');
    expect(xml).not.toContain('password');
  });

  it('does not stand in the way of a whole configuration that is written back later', async () => {
    const saved = (await ask('<get-config><source><running/></source></get-config>')).replace(
      /^<data[^>]*>|<\/data>$/g,
      '',
    );
    await ask(edit(module('later')));
    expect(
      await ask(`<copy-config><target><running/></target><source><config>${saved}</config></source></copy-config>`),
    ).toBe('ok');
    expect((await own.get(nodeUrl('later'))).status).toBe(404);
  });

  it('is refused in one edit with the topology', async () => {
    expect(await ask(edit(module('one') + nodeXml('two', device.port)))).toBe('invalid-value');
  });

  it('refuses to delete a leaf that the node would keep', async () => {
    const port = `<port xmlns="${CONNECTOR}" xmlns:nc="${NETCONF}" nc:operation="delete"/>`;
    expect(await ask(edit(module('legacy', port)))).toBe('invalid-value');
  });

  it('unmounts a device', async () => {
    await ask(edit(module('legacy', '', ` xmlns:nc="${NETCONF}" nc:operation="delete"`)));
    expect((await own.get(nodeUrl('legacy'))).status).toBe(404);
  });
});
