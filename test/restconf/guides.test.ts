import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { testDevice } from '../support/device.ts';
import { operationsOf, scratch, testGateway } from '../support/gateway.ts';
import {
  FIELDS_EXAMPLES,
  guideLeaves,
  INET_2013,
  nodeInJson,
  nodeInXml,
  OVERRIDE_IN_XML,
  passwordPatch,
  TEST_DATA,
  TEST_MODULE,
} from '../support/guide.ts';
import { moduleText } from '../support/schema.ts';

// Each request of OpenDaylight's two guides, with the members, headers and slips that it has there.

const JSON_HEADERS = { 'content-type': 'application/json', accept: 'application/json' };
const XML_HEADERS = { 'content-type': 'application/xml', accept: 'application/xml' };
const CISCO = 'http://cisco.com/ns/yang/Cisco-IOS-XR-ifmgr-cfg';
const CISCO_LIST = 'Cisco-IOS-XR-ifmgr-cfg:interface-configurations';
const INTERFACE = `<interface-configuration xmlns="${CISCO}">
    <active>act</active>
    <interface-name>mpls</interface-name>
    <description>Interface description</description>
    <bandwidth>32</bandwidth>
    <link-status></link-status>
</interface-configuration>`;
const GET_SCHEMA = `<input xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring">
  <identifier>ietf-yang-types</identifier>
  <version>2013-07-15</version>
</input>`;
const ROUTER = scratch({
  'cisco.yang': `module Cisco-IOS-XR-ifmgr-cfg { namespace "${CISCO}"; prefix c;
    container interface-configurations { list interface-configuration { key "active interface-name";
      leaf active { type string; } leaf interface-name { type string; } leaf description { type string; }
      leaf bandwidth { type uint32; } leaf link-status { type empty; } } } }`,
});

/** A device that takes each of those logins, and records them. */
async function router(...allowed) {
  const logins = [];
  const accepts = (name, password) =>
    logins.push(`${name}/${password}`) && ['admin/admin', ...allowed].includes(logins.at(-1));
  return Object.assign(await testDevice({ yang: ROUTER, ssh: { accepts } }), { logins });
}

describe("today's guide", async () => {
  const gateway = await testGateway();
  const device = await router('admin/newpassword', 'root/root');
  const ID = 'new-netconf-device';
  const NODE = nodeUrl(ID);
  const status = async (...request) => (await gateway.send(...request)).status;

  it.each([
    ['PUT', NODE, nodeInXml(ID, guideLeaves(device.port)), XML_HEADERS],
    ['POST', TOPOLOGY, nodeInXml(ID, guideLeaves(device.port)), XML_HEADERS],
    ['POST', TOPOLOGY, nodeInJson(ID, guideLeaves(device.port)), JSON_HEADERS],
    ['PUT', NODE, nodeInJson(ID, guideLeaves(device.port)), JSON_HEADERS],
  ])('spawns a connector (%#), and deletes the one before', async (...request) => {
    await gateway.send('DELETE', NODE);
    expect(await status(...request)).toBe(201);
    await gateway.until(ID, /"connected"/);
  });

  it('reads the datastores', async () => {
    const read = async (query) => (await gateway.get(`/rests/data/network-topology:network-topology${query}`)).text;
    const hasStatus = async (query) =>
      (await read(query)).includes('"netconf-node-topology:connection-status":"connected"');
    expect(await Promise.all(['', '?content=config', '?content=nonconfig'].map(hasStatus))).toEqual([
      true,
      false,
      true,
    ]);
    expect(await read('/topology=topology-netconf?content=config')).toContain(`"node-id":"${ID}"`);
  });

  it('reconfigures by PUT, not by POST, and by a patch under the wrong module name', async () => {
    const body = nodeInJson(ID, guideLeaves(device.port));
    expect([await status('PUT', NODE, body, JSON_HEADERS), await status('POST', TOPOLOGY, body, JSON_HEADERS)]).toEqual(
      [204, 409],
    );
    const headers = { accept: 'application/yang-data+json', 'content-type': 'application/yang-patch+json' };
    expect(await status('PATCH', NODE, passwordPatch(ID, 'newpassword'), headers)).toBe(200);
    await gateway.until(ID, /"connected"/);
    expect(device.logins.at(-1)).toBe('admin/newpassword');
  });

  it('writes and reads the device, also with "?content:config"', async () => {
    expect(await status('POST', `${NODE}/yang-ext:mount/${CISCO_LIST}`, INTERFACE, XML_HEADERS)).toBe(201);
    const read = async (query) => Object.keys((await gateway.get(`${NODE}/yang-ext:mount${query}`)).json);
    const all = [CISCO_LIST, 'ietf-netconf-monitoring:netconf-state', 'nc-notifications:netconf'];
    expect(
      await Promise.all(['?content=nonconfig', '?content:nonconfig', '?content=config', '?content:config'].map(read)),
    ).toEqual([all, all, [CISCO_LIST], [CISCO_LIST]]);
  });

  it('invokes get-schema', async () => {
    const url = `${operationsOf(NODE)}/yang-ext:mount/ietf-netconf-monitoring:get-schema`;
    expect((await gateway.send('POST', url, GET_SCHEMA, XML_HEADERS)).text).toContain('module ietf-yang-types');
  });

  it("takes OpenDaylight's ciphertext, and says that it cannot read it", async () => {
    const login = { 'login-password': { username: 'netconf', password: 'c5R3aLBss7J8T2VC3pEeAQ==' } };
    expect(
      await status('PUT', nodeUrl('old'), nodeInJson('old', { host: '127.0.0.1', port: device.port, ...login })),
    ).toBe(201);
    await gateway.until('old', /was not encrypted with this gateway's key/);
  });

  const r5 = {
    host: '127.0.0.1',
    port: device.port,
    'login-password-unencrypted': { username: 'root', password: 'root' },
    'keepalive-delay': 30,
  };
  it.each([
    [nodeInXml('r5', r5, OVERRIDE_IN_XML), XML_HEADERS],
    [
      nodeInJson('r5', { ...r5, 'yang-module-capabilities': { override: true, capability: [INET_2013] } }),
      JSON_HEADERS,
    ],
  ])('overrides the modules of a device (%#)', async (body, headers) => {
    await gateway.send('PUT', nodeUrl('r5'), body, headers);
    await gateway.until('r5', /"connected"/);
    const { text } = await gateway.get(nodeUrl('r5'));
    expect([text.includes(')ietf-inet-types","capability-origin":"user-defined"'), text.includes('Cisco')]).toEqual([
      true,
      false,
    ]);
  });

  it('serves YANGLIB, and takes it as the library of a node', async () => {
    const text = moduleText('side', 'revision 2026-01-01; leaf x { type uint8; }');
    writeFileSync(`${gateway.directory}/cache/schema/side@2026-01-01.yang`, text);
    expect((await gateway.get('/yanglib/schemas/side/2026-01-01')).text).toBe(text);
    const other = await testGateway();
    const mute = await testDevice({
      yang: scratch({ 'side.yang': text }),
      script: (rpc) => (rpc.name === 'get-schema' ? rpc.reply('') : rpc.forward()),
    });
    const library = {
      'yang-library-url': `${gateway.url}/rests/data/ietf-yang-library:modules-state`,
      username: 'admin',
      password: 'admin',
    };
    await other.send(
      'PUT',
      nodeUrl('n'),
      nodeInXml('n', { ...guideLeaves(mute.port), 'yang-library': library }),
      XML_HEADERS,
    );
    await other.until('n', /"connected"/);
    expect((await other.send('PUT', `${nodeUrl('n')}/yang-ext:mount/side:x`, { x: 1 })).status).toBe(201);
  });

  it('reads selected fields', async () => {
    const { port } = await testDevice({ yang: TEST_MODULE });
    const root = `${await gateway.mount('testtool', port, { 'netconf-node-topology:keepalive-delay': 100 })}/test-module:root`;
    expect(await status('PUT', root, TEST_DATA, { 'content-type': 'application/json' })).toBe(201);
    for (const [path, , reply] of FIELDS_EXAMPLES) {
      expect((await gateway.get(`${root}/${path}`, { cookie: 'JSESSIONID=node01.node0' })).json).toEqual(reply);
    }
  });
});

describe('the guide of 2015', async () => {
  const gateway = await testGateway();
  const device = await router('bob/passwd');
  const NODES = 'network-topology:network-topology/topology/topology-netconf/node';
  const MODULES = `/restconf/config/${NODES}/controller-config/yang-ext:mount/config:modules`;
  const MODULE = `${MODULES}/module/odl-sal-netconf-connector-cfg:sal-netconf-connector/new-netconf-device`;
  const MOUNT = `${NODES}/new-netconf-device/yang-ext:mount`;
  const CONTROLLER = 'urn:opendaylight:params:xml:ns:yang:controller';
  const CONNECTOR = `${CONTROLLER}:md:sal:connector:netconf`;
  const element = (name, content) => `\n  <${name} xmlns="${CONNECTOR}">${content}</${name}>`;
  const wiring = [
    ['event-executor', 'netty', 'netty-event-executor'],
    ['binding-registry', 'md:sal:binding', 'binding-broker-osgi-registry'],
    ['dom-registry', 'md:sal:dom', 'dom-broker-osgi-registry'],
    ['client-dispatcher', 'config:netconf', 'netconf-client-dispatcher'],
    ['processing-executor', 'threadpool', 'threadpool'],
    ['keepalive-executor', 'threadpool', 'scheduled-threadpool'],
  ].map(([name, space, type]) =>
    element(name, `<type xmlns:prefix="${CONTROLLER}:${space}">prefix:${type}</type><name>global</name>`),
  );
  const moduleXml = (leaves) => `<module xmlns="${CONTROLLER}:config">
  <type xmlns:prefix="${CONNECTOR}">prefix:sal-netconf-connector</type>
  <name>new-netconf-device</name>${Object.entries({ ...leaves, 'tcp-only': false })
    .map((leaf) => element(...leaf))
    .join('')}${wiring.join('')}
</module>`;
  const connected = () => gateway.until('new-netconf-device', /"connected"/);

  it('spawns a connector through controller-config', async () => {
    const body = moduleXml({ address: '127.0.0.1', port: device.port, username: 'admin', password: 'admin' });
    const post = () => gateway.send('POST', MODULES, body, XML_HEADERS);
    const { status, headers } = await post();
    expect([status, decodeURIComponent(headers.get('location'))]).toEqual([204, gateway.url + MODULE]);
    expect((await post()).status).toBe(409);
    await connected();
    expect((await gateway.get(MODULES, XML_HEADERS)).text).toContain('<name>new-netconf-device</name>');
    expect((await gateway.get('/restconf/operational/network-topology:network-topology/')).text).toContain(
      'connection-status":"connected"',
    );
  });

  it('changes the login with a PUT that has no address', async () => {
    expect(
      (await gateway.send('PUT', MODULE, moduleXml({ username: 'bob', password: 'passwd' }), XML_HEADERS)).status,
    ).toBe(200);
    await connected();
    expect(device.logins.at(-1)).toBe('bob/passwd');
    const { text } = await gateway.get(MODULE);
    expect([text.includes('username":"bob"'), text.includes(`port":${device.port}`), text.includes('passw')]).toEqual([
      true,
      true,
      false,
    ]);
  });

  it('writes and reads the device, and invokes an RPC', async () => {
    expect((await gateway.send('POST', `/restconf/config/${MOUNT}/${CISCO_LIST}`, INTERFACE, XML_HEADERS)).status).toBe(
      204,
    );
    const read = async (store) => Object.keys((await gateway.get(`/restconf/${store}/${MOUNT}/`)).json);
    expect([await read('config'), await read('operational')]).toEqual([
      [CISCO_LIST],
      [CISCO_LIST, 'ietf-netconf-monitoring:netconf-state', 'nc-notifications:netconf'],
    ]);
    const { text } = await gateway.send(
      'POST',
      `/restconf/operations/${MOUNT}/ietf-netconf-monitoring:get-schema`,
      GET_SCHEMA,
      XML_HEADERS,
    );
    expect(text).toContain('module ietf-yang-types');
  });

  it('adds a module to those of the device', async () => {
    const capability = element(
      'capability',
      '\n    urn:ietf:params:xml:ns:yang:ietf-inet-types?module=ietf-inet-types&amp;revision=2010-09-24\n  ',
    );
    const file = `${gateway.directory}/cache/schema/ietf-inet-types@2010-09-24.yang`;
    writeFileSync(
      file,
      'module ietf-inet-types { namespace "urn:ietf:params:xml:ns:yang:ietf-inet-types"; prefix i; revision 2010-09-24; typedef uri { type string; } typedef host { type string; } }',
    );
    await gateway.send(
      'PUT',
      MODULE,
      moduleXml({ username: 'bob', password: 'passwd', 'yang-module-capabilities': capability }),
      XML_HEADERS,
    );
    await connected();
    expect((await gateway.get(nodeUrl('new-netconf-device'))).text).toContain(
      '2010-09-24)ietf-inet-types","capability-origin":"user-defined"',
    );
  });

  it('destroys the connector', async () => {
    expect([
      (await gateway.send('DELETE', MODULE)).status,
      (await gateway.get(nodeUrl('new-netconf-device'))).status,
    ]).toEqual([200, 404]);
    await expect.poll(() => device.connections.size).toBe(0);
  });
});
