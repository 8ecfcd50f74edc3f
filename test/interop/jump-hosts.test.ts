import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { SECRET } from '../../dev/lab/members.ts';
import { labSwitch } from '../../dev/lab/switches.ts';
import { exportBackup, importBackup } from '../../src/gateway/backup.ts';
import { loadSettings } from '../../src/gateway/settings.ts';
import { idAt, testEtcd, testMember } from '../support/cluster.ts';
import { credentialUrl, putCredential, putJumpHost, testLogin, using } from '../support/credentials.ts';
import { closedPort, SWITCH } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { netconfd } from '../support/peers.ts';
import { certified } from '../support/pki.ts';

const openSsh = (...sshd) => netconfd({ ...labSwitch('own', 4), sshd });
const folder = scratch();
const FORWARDS = ['DisableForwarding no', 'PermitOpen 127.0.0.1:*'];
const [outer, inner, real, etcd] = await Promise.all([
  openSsh(...FORWARDS),
  openSsh(...FORWARDS),
  openSsh(),
  testEtcd(),
]);
const [first, second] = [await testMember(etcd), await testMember(etcd)];
const ids = [idAt('sw', first, second), idAt('sw', second, first)];
await putCredential(first, 'admin', { password: 'admin' });
await putJumpHost(first, 'outer', outer.port, { 'host-key': readFileSync(outer.path('host_key.pub'), 'utf8') });
await putJumpHost(second, 'inner', inner.port, { via: 'outer' });

it('reads a device through two hops of OpenSSH, from each member', async () => {
  for (const id of ids) {
    const mount = await first.mount(id, real.port, using('admin', 'inner'));
    expect((await second.get(`${mount}/${SWITCH}`)).text).toContain('eth1/2');
  }
});

it('falls back from a key to the previous password, on every hop', async () => {
  await putCredential(second, 'admin', { username: 'netops', 'private-key': certified('key').key });
  const previous = [{ login: 'previous' }, { login: 'previous' }];
  expect(await testLogin(first, ...ids)).toMatchObject({ result: previous, 'jump-host': previous });
});

it('names the hop that is down, and reconnects when it is back', async () => {
  await outer.kill();
  for (const id of ids) expect(await first.until(id, /message/)).toContain('jump host \\"outer\\": ');
  await outer.start();
  for (const id of ids) await first.until(id, /"connected"/);
});

it("gives OpenSSH's reason for not forwarding", async () => {
  await putJumpHost(first, 'closed', real.port);
  await first.putNode('forbidden', real.port, using('admin', 'closed'));
  expect(await first.until('forbidden', /message/)).toMatch(/jump host \\"closed\\" does not permit forwarding to/);
  await first.putNode('absent', await closedPort(), using('admin', 'inner'));
  expect(await first.until('absent', /message/)).toMatch(/inner\\" could not connect to .*: Connection refused/);
});

it('lets only one of two members win, when one deletes a credential that the other names', async () => {
  for (let round = 0; round < 20; round++) {
    const name = `raced${round}`;
    await putCredential(first, name, { password: 'admin' });
    const replies = await Promise.all([
      first.send('DELETE', credentialUrl(name)),
      second.putNode('raced', real.port, using(name, 'closed')),
    ]);
    expect(replies.filter(({ status }) => status < 300)).toHaveLength(1);
  }
});

it('lets only one of two members win, when together they would make a circle', async () => {
  for (let round = 0; round < 10; round++) {
    const [a, b] = [`a${round}`, `b${round}`];
    for (const name of [a, b]) await putJumpHost(first, name, outer.port);
    const replies = await Promise.all([
      putJumpHost(first, a, outer.port, { via: b }),
      putJumpHost(second, b, outer.port, { via: a }),
    ]);
    expect(replies.map(({ status }) => status).sort()).toEqual([204, 400]);
  }
});

it('carries credentials, previous secrets, jump hosts and their pins in a backup', async () => {
  const [file, directory] = [`${folder}/backup.json`, scratch()];
  const environment = { OFGATE_SECRET: SECRET };
  await exportBackup(file, await loadSettings({ etcd: etcd.urls.join(), 'data-dir': first.directory }, environment));
  await importBackup(file, await loadSettings({ 'data-dir': directory }, environment));
  const restored = await testGateway({ 'data-dir': directory });
  expect((await testLogin(restored, ids[0])).result).toMatchObject([{ login: 'previous' }]);
  await restored.stop();
  inner.replaceHostKey();
  const again = scratch();
  await importBackup(file, await loadSettings({ 'data-dir': again }, environment));
  expect(await (await testGateway({ 'data-dir': again })).until(ids[0], /message/)).toContain(
    'the host key has changed',
  );
});
