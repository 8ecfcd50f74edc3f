import { join } from 'node:path';
import ssh2 from 'ssh2';
import { describe, expect, it, vi } from 'vitest';
import { isComplete, reportLines } from '../../bin/commands/migrate/report.ts';
import { nodeUrl } from '../../dev/lab/client.ts';
import { OFGATE } from '../../dev/lab/processes.ts';
import { HttpTransport } from '../../src/client/transport.ts';
import { type MigrationOptions, migrate } from '../../src/migration/migrate.ts';
import { readSource } from '../../src/migration/source.ts';
import { execute } from '../support/command.ts';
import { closedPort, testDevice } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import {
  flatNode,
  fromModule,
  NETWORK,
  nestedNode,
  type Root,
  scriptedOpenDaylight,
  topologyOf,
} from '../support/opendaylight.ts';
import { addSshKey, bare, certified, KEYSTORE } from '../support/pki.ts';

const ADMIN = { username: 'admin', password: 'admin' };
const CIPHERTEXT = Buffer.alloc(32, 7).toString('base64');
const CALL_HOME = 'odl-netconf-callhome-server:netconf-callhome-server';
const KEYS = 'netconf-keystore:keystore';

const [gateway, device, deadPort] = await Promise.all([
  testGateway({ 'max-body-bytes': '4096' }),
  testDevice(),
  closedPort(),
]);
const transport = new HttpTransport({ url: gateway.url, ...ADMIN });
const LIVE = { host: '127.0.0.1', port: device.port };
const IDLE = { host: '127.0.0.1', port: deadPort, 'max-connection-attempts': 1 };
const CLEAR = { 'login-password-unencrypted': ADMIN };
const ENCRYPTED = { 'login-password': { username: 'admin', password: CIPHERTEXT } };
const identity = certified('gateway');

async function run(data: object, options: Partial<MigrationOptions> = {}, root?: Root) {
  const { url, methods } = await scriptedOpenDaylight(data, { root });
  const source = await readSource({ url, ...ADMIN });
  const report = await migrate(source, transport, {
    isDryRun: false,
    overwrites: false,
    passwordFor: () => undefined,
    ...options,
  });
  return { lines: reportLines(report), isComplete: isComplete(report), methods };
}

const statusOf = async (id: string): Promise<number> => (await gateway.get(nodeUrl(id))).status;
const configOf = async (path: string): Promise<string> => (await gateway.get(`${path}?content=config`)).text;
const newHostKey = (): string => ssh2.utils.generateKeyPairSync('ecdsa', { bits: 256 }).public.split(' ')[1];

describe('nodes', () => {
  it.each([
    ['/restconf/data', nestedNode('nested', { ...LIVE, ...CLEAR, 'backoff-multiplier': '1.5' })],
    ['/rests/data', flatNode('flat/1', { ...LIVE, ...CLEAR })],
    ['/restconf/config', flatNode('draft', { ...LIVE, ...ADMIN, 'sleep-factor': 1.5 })],
  ])('finds the root %s, only reads there, and the node connects', async (root: Root, node) => {
    const { lines, methods } = await run(topologyOf([node]), {}, root);
    expect(lines).toEqual(['node: 1 created']);
    expect([...methods]).toEqual(['GET']);
    await gateway.until(node['node-id'], /"connected"/);
  });

  it('makes a node of a connector in the config subsystem', async () => {
    const leaves = {
      address: '127.0.0.1',
      port: device.port,
      ...ADMIN,
      'dom-registry': { type: 'dom:broker', name: 'b' },
    };
    const module = [
      { type: 'netty:netty-threadgroup', name: 'workers' },
      {
        type: 'odl-sal-netconf-connector-cfg:sal-netconf-connector',
        name: 'connector',
        ...fromModule('odl-sal-netconf-connector-cfg', leaves),
      },
    ];
    const path = `${NETWORK}/topology/topology-netconf/node/controller-config/yang-ext:mount/config:modules`;
    expect((await run({ [path]: { module } }, {}, '/restconf/config')).lines).toEqual(['node: 1 created']);
    await gateway.until('connector', /"connected"/);
  });

  it('holds back a node whose password is encrypted, until it is given', async () => {
    const data = topologyOf([nestedNode('sealed', { ...LIVE, ...ENCRYPTED })]);
    expect((await run(data)).lines[0]).toMatch(/^node "sealed": left out: .* login-password\/password; .*--passwords/);
    expect(await statusOf('sealed')).toBe(404);
    await run(data, { passwordFor: () => 'admin' });
    await gateway.until('sealed', /"connected"/);
    expect((await run(data)).lines).toEqual(['node: 1 unchanged']);
  });

  it('carries a node without the leaves that ofgate lacks, and names them', async () => {
    const node = { ...nestedNode('odd', { ...IDLE, ...CLEAR, protocol: { pace: 1 } }), 'acme:site': 'north' };
    const result = await run(topologyOf([node]));
    expect(result.lines).toEqual([
      expect.stringContaining('"odd": ofgate has no netconf-node-topology:netconf-node/protocol/pace, acme:site;'),
      'node: 1 created',
    ]);
    expect(result.isComplete).toBe(false);
  });

  it('names the modules that a node lists and the gateway lacks', async () => {
    const capability = ['urn:a?module=acme&revision=2020-01-01', 'urn:b?module=ietf-inet-types&revision=2013-07-15'];
    const { lines } = await run(
      topologyOf([flatNode('listing', { ...IDLE, ...CLEAR, 'yang-module-capabilities': { capability } })]),
    );
    expect(lines).toEqual([expect.stringMatching(/^module acme@2020-01-01.yang: .* in listing;/), 'node: 1 created']);
  });

  it('carries the others when the id of one node is no YANG string', async () => {
    const nodes = ['bell\u0007', "a[1]='é', b"].map((id) => flatNode(id, { ...IDLE, ...CLEAR }));
    expect((await run(topologyOf(nodes))).lines.at(-1)).toBe('node: 1 created, 1 left out');
    expect(await statusOf("a[1]='é', b")).toBe(200);
  });

  it('names SSH parameters that are set for the whole topology', async () => {
    const types = { 'netconf-node-topology:topology-netconf': { 'ssh-transport-topology-parameters': {} } };
    const { lines } = await run({
      [NETWORK]: { topology: [{ 'topology-id': 'topology-netconf', 'topology-types': types }] },
    });
    expect(lines[0]).toContain('ofgate has no ssh-transport-topology-parameters');
  });

  it('leaves a different entry alone, and overwrites it only when told to', async () => {
    await gateway.putNode('taken', deadPort, { 'ofgate:save-to-startup': false });
    const data = topologyOf([nestedNode('taken', { ...LIVE, ...CLEAR, 'keepalive-delay': 120 })]);
    expect((await run(data)).lines[0]).toContain("left out: the gateway's entry differs in port;");
    expect(await configOf(nodeUrl('taken'))).toContain(`port":${deadPort}`);
    expect((await run(data, { overwrites: true })).lines[0]).toBe('node "taken": replaced: differed in port');
    await gateway.until('taken', /"connected"/);
    expect(await configOf(nodeUrl('taken'))).toContain('"ofgate:save-to-startup":false');
  });

  it('corrects a wrong password when told to overwrite', async () => {
    const data = topologyOf([flatNode('mistyped', { ...LIVE, ...ENCRYPTED })]);
    await run(data, { passwordFor: () => 'wrong' });
    await run(data, { passwordFor: () => 'admin', overwrites: true });
    await gateway.until('mistyped', /"connected"/);
  });

  it('writes more than fits in one body, and names a node that alone does not', async () => {
    const nodes = Array.from({ length: 30 }, (_, index) => flatNode(`many-${index}`, { ...IDLE, ...CLEAR }));
    nodes.splice(20, 0, flatNode('huge', { ...IDLE, ...CLEAR, 'schema-cache-directory': 'x'.repeat(5000) }));
    expect((await run(topologyOf(nodes))).lines).toEqual([
      expect.stringMatching(/^node "huge": left out: /),
      'node: 30 created, 1 left out',
    ]);
    expect(await statusOf('many-29')).toBe(200);
  });
});

it('copies another topology once, without the members of modules that ofgate lacks', async () => {
  const link = [{ 'link-id': 'ab', source: { 'source-node': 'a' }, destination: { 'dest-node': 'b' } }];
  const node = [nestedNode('a', { ...IDLE, ...CLEAR }), { 'node-id': 'b', 'ovsdb:bridge-name': 'br0' }];
  const data = topologyOf([], { 'topology-id': 'lab:1', node, link });
  const lack = expect.stringContaining('topology "lab:1": ofgate has no node/ovsdb:bridge-name;');
  expect((await run(data)).lines).toEqual([lack, 'topology: 1 created']);
  expect(await configOf(`/rests/data/${NETWORK}/topology=lab%3A1`)).toContain('"dest-node":"b"');
  expect((await run(data)).lines).toEqual([lack, 'topology: 1 unchanged']);
});

describe('a whole configuration', () => {
  const hostKey = newHostKey();
  const credentials = { username: 'admin', passwords: ['hunter2', 'hunter3'] };
  const data = {
    ...topologyOf([
      flatNode('controller-config', { ...IDLE, ...ADMIN }),
      flatNode('caller', IDLE),
      flatNode('by-key', { ...IDLE, 'key-based': { username: 'admin', 'key-id': 'locked' } }),
      flatNode('by-tls', { ...IDLE, ...CLEAR, protocol: { name: 'TLS', 'key-id': ['own'] } }),
      flatNode('hostless', CLEAR),
    ]),
    [KEYS]: {
      'key-credential': [{ 'key-id': 'locked', 'private-key': CIPHERTEXT, 'public-key': CIPHERTEXT, algorithm: 'RSA' }],
      'private-key': [{ name: 'own', data: bare(identity.key), 'certificate-chain': [bare(identity.cert)] }],
      'trusted-certificate': [{ name: 'peer', certificate: bare(identity.cert) }],
    },
    [CALL_HOME]: {
      global: { credentials, endpoints: { endpoint: [{ name: 'ssh' }] } },
      'allowed-devices': {
        device: [
          { 'unique-id': 'caller', 'ssh-client-params': { 'host-key': hostKey, credentials } },
          { 'unique-id': 'twin', 'ssh-host-key': hostKey },
          { 'unique-id': 'secure', 'tls-client-params': { 'certificate-id': 'peer', 'key-id': 'own' } },
        ],
      },
    },
    'netconf-node-optional:netconf-node-fields-optional': {
      topology: [
        {
          'topology-id': 'topology-netconf',
          node: [{ 'node-id': 'by-tls', 'datastore-lock': { 'datastore-lock-allowed': false } }],
        },
      ],
    },
  };
  const expected = [
    /^key-credential "locked": left out: only OpenDaylight can decrypt private-key; .*add-keystore-entry$/,
    /^Call Home settings "global": ofgate has no endpoints;/,
    /^Call Home device "twin": left out: "caller" has the same host key/,
    /^node "by-key": left out: key-based\/key-id names the key-credential "locked"/,
    /^node "hostless": left out: .*a node needs a host/,
    'key-credential: 1 left out',
    'private-key: 1 created',
    'trusted-certificate: 1 created',
    'lock setting: 1 created',
    'Call Home settings: 1 created',
    'Call Home device: 2 created, 1 left out',
    'node: 1 created, 2 left out',
  ].map((line) => expect.stringMatching(line));

  it('is reported by a dry run, which writes nothing', async () => {
    const before = await configOf('/rests/data');
    expect((await run(data, { isDryRun: true })).lines).toEqual(expected);
    expect(await configOf('/rests/data')).toBe(before);
  });

  it('is copied as the dry run said, with no secret in the report', async () => {
    const { lines } = await run(data);
    expect(lines).toEqual(expected);
    expect(lines.join()).not.toMatch(/hunter|[A-Za-z0-9+/]{32}/);
    expect(await configOf(KEYSTORE)).toContain(bare(identity.cert));
    expect(await configOf(`/rests/data/${CALL_HOME}`)).toContain(hostKey);
  });

  it('is not written again by a second run', async () => {
    const patch = vi.spyOn(transport, 'patch');
    expect((await run(data)).lines).toContain('Call Home device: 2 unchanged, 1 left out');
    expect(patch).not.toHaveBeenCalled();
  });

  it('gets the node that waited for a key, once the key is added', async () => {
    await addSshKey(gateway, 'locked', identity.key);
    expect((await run(data)).lines).toContain('node: 1 created, 1 unchanged, 1 left out');
  });
});

describe('the source', () => {
  it('may be named with its root', async () => {
    const { url } = await scriptedOpenDaylight(topologyOf([]), { root: '/rests/data' });
    expect((await readSource({ url: `${url}/rests/`, ...ADMIN })).root).toBe(`${url}/rests/data`);
    await expect(readSource({ url: `${url}/other`, ...ADMIN })).rejects.toThrow('/other/rests/data answers 404');
  });

  it.each([NETWORK, KEYS])('is not taken as empty when it fails to read %s', async (name) => {
    await expect(run({ ...topologyOf([]), [name]: 500 })).rejects.toThrow('500');
  });

  it('is not trusted with a password if its certificate is unknown', async () => {
    const { url, methods } = await scriptedOpenDaylight({}, { tls: identity });
    await expect(readSource({ url, ...ADMIN })).rejects.toThrow(/self.signed/);
    expect(methods.size).toBe(0);
  });
});

describe('the command', async () => {
  const nodes = ['one', 'two'].map((id) => nestedNode(id, { ...LIVE, ...ENCRYPTED }));
  const { url } = await scriptedOpenDaylight(topologyOf(nodes), {
    login: 'ops:s3cret',
    tls: certified('odl', identity),
  });
  const folder = scratch({
    'good.json': '{"one": "admin"}',
    'broken.json': '{"one": hunter2}',
    'misspelt.json': '{"onw": "x"}',
  });
  const command = (file: string, environment: object = {}) =>
    execute(
      process.execPath,
      [
        OFGATE,
        'migrate',
        '--url',
        gateway.url,
        '--from',
        url,
        '--from-user',
        'ops',
        '--from-ca',
        identity.certFile,
        '--passwords',
        join(folder, file),
      ],
      { env: { OFGATE_FROM_PASSWORD: 's3cret', ...environment } },
    );

  it('exits with 2 while something is left out, and with 0 once all is carried', async () => {
    expect(await command('good.json')).toMatchObject({
      code: 2,
      stdout: expect.stringContaining('node: 1 created, 1 left out'),
    });
    expect(await command('good.json', { OFGATE_NODE_PASSWORD: 'admin' })).toMatchObject({ code: 0, stderr: '' });
    await gateway.until('two', /"connected"/);
  });

  it.each([
    ['a refused login', 'good.json', { OFGATE_FROM_PASSWORD: 'hunter2' }, 'refused the login of "ops"'],
    ['a broken file of passwords', 'broken.json', {}, 'must hold a JSON object'],
    [
      'a misspelt id beside a common password',
      'misspelt.json',
      { OFGATE_NODE_PASSWORD: 'hunter2' },
      'does not have: "onw"',
    ],
  ])('exits with 1 for %s, and shows no password', async (_, file, environment, message) => {
    const { code, stderr } = await command(file, environment);
    expect(code).toBe(1);
    expect(stderr).toContain(message);
    expect(stderr).not.toContain('hunter2');
  });
});
