import { describe, expect, it, vi } from 'vitest';
import { mountUrl } from '../../dev/lab/client.ts';
import { SECRET } from '../../dev/lab/members.ts';
import { OFGATE } from '../../dev/lab/processes.ts';
import { idAt, ownerOf, testEtcd, testMember } from '../support/cluster.ts';
import { execute } from '../support/command.ts';
import { mounted, testDevice } from '../support/device.ts';
import { apply } from '../support/fleet.ts';
import { errorOf, scratch, testGateway } from '../support/gateway.ts';
import { call, NET, outputOf } from '../support/history.ts';
import { historyContract } from '../support/history-contract.ts';
import { sse } from '../support/listeners.ts';
import { ncclient } from '../support/peers.ts';
import { postgresServer, testPostgres } from '../support/postgres.ts';
import { addUser } from '../support/users.ts';

const newArchive = async () => ({ OFGATE_ARCHIVE_URL: await testPostgres() });
const yang = scratch({ 'net.yang': NET });
const renamed = (before, after) => [
  { path: '/net:net/name', before: { 'net:name': before }, after: { 'net:name': after } },
];
const rename = (name) => ({ operation: 'replace', target: '/net/name', value: { name } });

await historyContract(newArchive);

/** Two members, and a device named "old" that the first one owns. */
async function cluster(environment) {
  const etcd = await testEtcd();
  const [owner, other] = [await testMember(etcd, {}, environment), await testMember(etcd, {}, environment)];
  const [device, node] = [await testDevice({ yang, target: 'running' }), idAt('sw', owner, other)];
  await other.mount(node, device.port);
  await vi.waitUntil(async () => (await ownerOf(other, node)) === owner.url, 60_000);
  const put = (name, headers?) => other.send('PUT', `${mountUrl(node)}/net:net/name`, { name }, headers);
  const held = async () => (await owner.get(`${mountUrl(node)}/net:net/name`)).json['net:name'];
  await put('old');
  return { other, device, node, put, held };
}

describe('a member that does not own the node', async () => {
  const { other, device, node, put, held } = await cluster(await newArchive());
  const output = (name, input, headers?) => outputOf(other, name, input, headers);

  it('gives the id of an edit, and has its user and comment', async () => {
    const { headers } = await put('new', { ...(await addUser(other, 'ann', 'operator')), 'ofgate-comment': 'why' });
    expect((await output('history', { node, limit: 1 })).change).toMatchObject([
      {
        id: headers.get('ofgate-change'),
        user: 'ann',
        comment: 'why',
        result: [{ node, outcome: 'applied', change: renamed('old', 'new') }],
      },
    ]);
  });

  it('gives the id of an apply, which takes its comment from the header', async () => {
    const { headers } = await apply(other, [{ node, edit: rename('applied') }], {}, { 'ofgate-comment': 'because' });
    expect((await output('history', { node, limit: 1 })).change).toMatchObject([
      { id: headers.get('ofgate-change'), kind: 'apply', comment: 'because' },
    ]);
  });

  it('shows the conflict of a revert, and reverts by force', async () => {
    const input = { 'change-id': (await output('history', { node, user: 'ann' })).change[0].id };
    expect((await output('revert', input)).result[0].conflict).toEqual([
      { path: '/net:net/name', expected: { 'net:name': 'new' }, found: { 'net:name': 'applied' } },
    ]);
    await output('revert', { ...input, force: true });
    expect(await held()).toBe('old');
  });

  it('takes a snapshot, and compares the device with it', async () => {
    await output('snapshot', { node, name: 'golden' });
    await put('own');
    expect((await output('diff', { node, from: { snapshot: 'golden' } })).change).toEqual(renamed('old', 'own'));
  });

  it('announces drift, and its end by a restore', async () => {
    const listener = await sse(`${other.url}/rests/streams/json/NETCONF`);
    const config = `<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"><net xmlns="urn:net"><name>theirs</name></net></config>`;
    await ncclient(device.port, ['edit_config', { target: 'running', config }]);
    const event = await listener.next('drifted');
    const [found] = (await output('drift', { node })).result;
    expect(found.change).toEqual(renamed('own', 'theirs'));
    expect(event).toContain(found['change-id']);
    await output('restore', { node, snapshot: 'golden' });
    await listener.next('in-sync');
    listener.close();
    expect(await held()).toBe('old');
  });
});

describe('a cluster without PostgreSQL', async () => {
  const { other, node, put, held } = await cluster({});

  it.each([
    ['history', {}],
    ['revert', { 'change-id': '0000000000000000' }],
    ['snapshot', { node }],
    ['diff', { node }],
    ['restore', { node, snapshot: 'golden' }],
    ['drift', { node }],
  ])('answers %s with 501 and the cause', async (name, input) => {
    expect(errorOf(await call(other, name, input))).toMatchObject({
      status: 501,
      'error-message': expect.stringContaining('archive-url'),
    });
  });

  it('makes an edit, and gives it no id', async () => {
    expect((await put('new')).headers.get('ofgate-change')).toBeNull();
    expect(await held()).toBe('new');
  });

  it('makes an apply, and gives it no id', async () => {
    const { json } = await apply(other, [{ node, edit: rename('applied') }]);
    expect(json['ofgate:output']).not.toHaveProperty('change-id');
    expect(await held()).toBe('applied');
  });
});

it('a backup of one gateway brings its changes and snapshots into a cluster', async () => {
  const [first, etcd, archive, file] = [await testGateway(), await testEtcd(), await newArchive(), `${scratch()}/b`];
  const { id: node, url } = await mounted(first, { yang });
  await first.send('PUT', `${url}/net:net/name`, { name: 'old' });
  await call(first, 'snapshot', { node, name: 'golden' });
  const id = (await first.send('PUT', `${url}/net:net/name`, { name: 'new' })).headers.get('ofgate-change');
  const [history, snapshots] = [await outputOf(first, 'history'), await outputOf(first, 'list-snapshots')];
  await first.stop();
  const ofgate = (env, ...args) =>
    execute(process.execPath, [OFGATE, ...args], { env: { OFGATE_SECRET: SECRET, ...env } });
  expect((await ofgate({}, 'export', file, '--data-dir', first.directory)).stderr).toBe('');
  expect((await ofgate(archive, 'import', file, '--etcd', etcd.urls[0], '--data-dir', scratch())).stderr).toBe('');
  const member = await testMember(etcd, {}, archive);
  await expect.poll(async () => (await member.get(url)).status).toBe(200);
  expect(await outputOf(member, 'history')).toEqual(history);
  expect(await outputOf(member, 'list-snapshots')).toEqual(snapshots);
  await call(member, 'revert', { 'change-id': id });
  expect((await outputOf(member, 'diff', { node, from: { snapshot: 'golden' } })).same).toBe(true);
});

describe.each([
  ['warn', 'new'],
  ['refuse', 'old'],
])('while PostgreSQL is down, archive-failure %s', async (onFailure, name) => {
  const gateway = await testGateway({ 'archive-failure': onFailure }, await newArchive());

  it.each(['candidate', 'running'])(`leaves the ${name} name on %s, and says why`, async (target) => {
    const [server, { id: node, url }] = [await postgresServer(), await mounted(gateway, { yang, target })];
    const put = (path, body) => gateway.send('PUT', `${url}/net:net/${path}`, body);
    await put('name', { name: 'old' });
    await server.stop();
    const edit = await put('name', { name: 'new' });
    const lldp = { operation: 'merge', target: '/net/lldp', value: { lldp: {} } };
    const [applied, search] = [await apply(gateway, [{ node, edit: lldp }]), await call(gateway, 'history')];
    await server.start();
    expect(edit.status).toBe(onFailure === 'warn' ? 204 : 503);
    expect(edit.headers.get('warning') ?? edit.text).toContain('PostgreSQL');
    expect(edit.headers.get('ofgate-change')).toBeNull();
    expect(applied.text).toContain('PostgreSQL');
    expect(applied.json['ofgate:output']).not.toHaveProperty('change-id');
    expect(search.status).toBe(503);
    await expect.poll(async () => (await put('mtu', { mtu: 1 })).headers.get('ofgate-change')).not.toBeNull();
    expect((await gateway.get(`${url}/net:net`)).json['net:net']).toEqual({
      name,
      mtu: 1,
      lldp: onFailure === 'warn' ? {} : undefined,
    });
  });
});
