import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { Etcd3 } from 'etcd3';
import { pino } from 'pino';
import { expect, it } from 'vitest';
import { nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { SECRET } from '../../dev/lab/members.ts';
import { OFGATE } from '../../dev/lab/processes.ts';
import { openEtcdStore } from '../../src/store/etcd/store.ts';
import { nodesFor, testEtcd, testMember } from '../support/cluster.ts';
import { execute } from '../support/command.ts';
import { rawPort, SWITCH, testDevice } from '../support/device.ts';
import { atEnd, errorOf, scratch, testGateway } from '../support/gateway.ts';
import { addSshKey, certified } from '../support/pki.ts';
import { moduleText } from '../support/schema.ts';
import { storeContract } from '../support/store-contract.ts';
import { addToken, addUser } from '../support/users.ts';

const etcd = await testEtcd();
const open = async (urls = etcd.urls) => {
  const store = await openEtcdStore({ urls }, pino({ level: 'silent' }));
  atEnd(() => store.close());
  return store;
};
const rawClient = (hosts, more = {}) => {
  const client = new Etcd3({ hosts, ...more });
  atEnd(() => client.close());
  return client;
};

storeContract(open);

it('catches up on changes that were compacted away while it was cut off', async () => {
  let isCut = false;
  const proxy = await rawPort((socket) =>
    isCut
      ? socket.destroy()
      : socket.pipe(connect(Number(new URL(etcd.urls[0]).port), '127.0.0.1').on('error', () => {})).pipe(socket),
  );
  const [writer, cutOff] = [await open(), await open([`http://127.0.0.1:${proxy.port}`])];
  await writer.commit([{ key: 'c/gone', value: 'x' }], []);
  await cutOff.sync();
  const seen = [];
  cutOff.watch('c/', ({ key, value }) => seen.push(`${key}=${value}`));
  isCut = true;
  for (const socket of proxy.sockets) socket.destroy();
  for (const change of [{ key: 'c/gone' }, { key: 'c/new', value: '1' }, { key: 'c/new', value: '2' }])
    await writer.commit([change], []);
  await rawClient(etcd.urls).kv.compact({ revision: writer.replica.revision, physical: true });
  isCut = false;
  await expect.poll(() => seen).toEqual(['c/gone=undefined', 'c/new=2']);
});

it('refuses writes while etcd is down, still reads, and recovers from its restart', async () => {
  const [own, device] = await Promise.all([testEtcd(), testDevice()]);
  const [first, second] = [await testMember(own), await testMember(own)];
  const root = `${await first.mount('sw', device.port)}/${SWITCH}`;
  const edit = () =>
    second.send('PUT', `${root}/resources/port=eth1%2F1/configuration/admin-state`, { 'admin-state': 'down' });
  await second.until('sw', /"connected"/);
  await own.kill(0);
  expect(errorOf(await first.putNode('other', 1))).toMatchObject({
    status: 503,
    'error-message': expect.stringMatching(/^etcd cannot be reached .* nothing was changed$/),
  });
  await expect
    .poll(async () => errorOf(await edit()))
    .toMatchObject({ status: 503, 'error-message': expect.stringContaining('lease') });
  for (const member of [first, second])
    expect([(await member.get(nodeUrl('sw'))).status, (await member.get(`${root}/id`)).status]).toEqual([200, 200]);
  await own.start(0);
  await expect.poll(async () => (await first.putNode('other', 1)).status).toBeLessThan(300);
  await expect
    .poll(async () => [(await second.get(nodeUrl('other'))).status, (await edit()).status])
    .toEqual([200, 204]);
});

it('stores a topology of 1,000 nodes whole, and names the limit that a larger one passes', async () => {
  const member = await testMember(await testEtcd(), { 'log-level': 'silent' });
  const put = (count, more = {}) =>
    member.send('PUT', TOPOLOGY, {
      topology: [
        {
          'topology-id': 'topology-netconf',
          node: nodesFor(Array(count).fill(1)).map((node) => ({ ...node, 'max-connection-attempts': 1, ...more })),
        },
      ],
    });
  const count = async () =>
    (await member.get(`${TOPOLOGY}?content=config`)).json['network-topology:topology'][0].node.length;
  expect([(await put(1000)).status, await count()]).toEqual([204, 1000]);
  expect(errorOf(await put(4100))).toMatchObject({
    status: 413,
    'error-message': expect.stringContaining('max-txn-ops'),
  });
  expect(errorOf(await put(20, { 'schema-cache-directory': 'x'.repeat(100_000) }))).toMatchObject({
    status: 413,
    'error-message': expect.stringContaining('max-request-bytes'),
  });
  expect(await count()).toBe(1000);
});

it('refuses a member with another secret, and a newer format', async () => {
  const own = await testEtcd();
  await testMember(own);
  await expect(testMember(own, {}, { OFGATE_SECRET: 'another secret, as long' })).rejects.toThrow(
    'OFGATE_SECRET is not the one that this cluster was made with',
  );
  await rawClient(own.urls).put('ofgate/meta/format').value('3');
  await expect(testMember(own)).rejects.toThrow('etcd has format 3, from a newer ofgate');
});

it('reaches an etcd that wants TLS, a client certificate and a login', async () => {
  const authority = certified('authority');
  const [server, client] = [certified('etcd', authority), certified('client', authority)];
  const own = await testEtcd(1, [
    '--cert-file',
    server.certFile,
    '--key-file',
    server.keyFile,
    '--client-cert-auth',
    '--trusted-ca-file',
    authority.certFile,
  ]);
  const root = rawClient(own.urls, {
    credentials: {
      rootCertificate: Buffer.from(authority.cert),
      privateKey: Buffer.from(client.key),
      certChain: Buffer.from(client.cert),
    },
  });
  await (await root.user('root').create('etcd password')).addRole('root');
  await root.auth.authEnable();
  const flags = {
    'etcd-ca': authority.certFile,
    'etcd-cert': client.certFile,
    'etcd-key': client.keyFile,
    'etcd-user': 'root',
  };
  await expect(testMember(own, flags, { OFGATE_ETCD_PASSWORD: 'wrong' })).rejects.toThrow(
    /^etcd refuses: .*authentication failed/,
  );
  const member = await testMember(own, flags, { OFGATE_ETCD_PASSWORD: 'etcd password' });
  expect((await member.get(await member.mount('sw', (await testDevice()).port))).status).toBe(200);
});

it('moves a gateway from LMDB to etcd and back, whole', async () => {
  const [old, device, own] = await Promise.all([testGateway(), testDevice(), testEtcd()]);
  await old.mount('sw', device.port);
  await addSshKey(old, 'key', certified('key').key);
  const logins = [await addUser(old, 'alice', 'operator'), (await addToken(old, { user: 'alice' })).headers];
  await old.get('/openapi/api/v3/mounts');
  writeFileSync(`${old.directory}/cache/schema/m.yang`, moduleText('m', ''));
  const [folder, moved, back] = [scratch(), scratch(), scratch()];
  const ofgate = (secret, ...args) => execute(process.execPath, [OFGATE, ...args], { env: { OFGATE_SECRET: secret } });
  const toEtcd = ['import', `${folder}/a.json`, '--etcd', own.urls[0], '--data-dir', moved];
  expect((await ofgate(SECRET, 'export', `${folder}/a.json`, '--data-dir', old.directory)).stdout).toContain(
    'exported 6 entries and 1 side-loaded',
  );
  const config = (await old.get('/rests/data?content=config')).json;
  await old.stop();
  expect((await ofgate('not the secret of the file', ...toEtcd)).stderr).toContain('OFGATE_SECRET is not the one');
  expect([(await ofgate(SECRET, ...toEtcd)).code, (await ofgate(SECRET, ...toEtcd)).stderr]).toEqual([
    0,
    expect.stringContaining('not empty'),
  ]);
  const member = await testMember(own, { 'data-dir': moved });
  await member.until('sw', /"connected"/);
  for (const headers of logins) expect((await member.get(`${nodeUrl('sw')}/yang-ext:mount`, headers)).status).toBe(200);
  await ofgate(SECRET, 'export', `${folder}/b.json`, '--etcd', own.urls[0], '--data-dir', moved);
  const check = ['check', '--etcd', own.urls[0]];
  expect((await ofgate(SECRET, ...check)).stdout).toContain('etcd: no damage found');
  expect((await ofgate('not the secret of the cluster', ...check)).stderr).toContain('OFGATE_SECRET is not the one');
  const [first, second] = ['a', 'b'].map((name) => ({
    ...JSON.parse(readFileSync(`${folder}/${name}.json`, 'utf8')),
    key: '',
  }));
  expect(second).toEqual(first);
  writeFileSync(
    `${folder}/b.json`,
    Buffer.from(`\uFEFF${readFileSync(`${folder}/b.json`, 'utf8').replaceAll('\n', '\r\n')}`, 'utf16le'),
  );
  await ofgate(SECRET, 'import', `${folder}/b.json`, '--data-dir', back);
  expect((await (await testGateway({ 'data-dir': back })).get('/rests/data?content=config')).json).toEqual(config);
  expect(readFileSync(`${back}/secret.key`)).toEqual(readFileSync(`${old.directory}/secret.key`));
});
