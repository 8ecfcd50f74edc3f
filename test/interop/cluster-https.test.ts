import { expect, it } from 'vitest';
import { mountUrl, nodeUrl } from '../../dev/lab/client.ts';
import { freePorts } from '../../dev/lab/etcd.ts';
import { idAt, testEtcd, testMember } from '../support/cluster.ts';
import { execute } from '../support/command.ts';
import { SWITCH, testDevice } from '../support/device.ts';
import { scratch } from '../support/gateway.ts';
import { certified } from '../support/pki.ts';

const authority = certified('authority');
const client = certified('admin', authority);
const STATE = `${SWITCH}/resources/port=eth1%2F1/configuration/admin-state`;
const DOWN = { 'admin-state': 'down' };

async function curl(url, body?) {
  const login = [
    '--cacert',
    authority.certFile,
    '--cert',
    client.certFile,
    '--key',
    client.keyFile,
    '-u',
    'admin:admin',
  ];
  const put = body ? ['-X', 'PUT', '-H', 'Content-Type: application/json', '-d', JSON.stringify(body)] : [];
  return (await execute('curl', ['-s', '-w', ' %{http_code}', ...login, ...put, url])).stdout;
}

/** The URL of one leaf at its device's owner, and at the other member. `flags` gives each member's TLS settings. */
async function twoMembers(flags) {
  const [etcd, device] = [await testEtcd(), await testDevice()];
  const members = [];
  for (const port of await freePorts(2))
    members.push(
      await testMember(etcd, { port: String(port), 'advertise-url': `https://127.0.0.1:${port}`, ...flags() }),
    );
  const id = idAt('sw', ...members);
  const login = { username: 'admin', password: 'admin' };
  const node = { 'node-id': id, host: '127.0.0.1', port: device.port, 'login-password-unencrypted': login };
  await curl(members[1].url + nodeUrl(id), { node: [node] });
  await expect.poll(() => curl(members[1].url + nodeUrl(id))).toContain('"connected"');
  return members.map(({ url }) => `${url}${mountUrl(id)}/${STATE}`);
}

const served = ({ certFile, keyFile }) => ({ 'tls-cert': certFile, 'tls-key': keyFile });
const withChain = ({ cert, keyFile }) =>
  served({ certFile: `${scratch({ chain: cert + authority.cert })}/chain`, keyFile });
const shared = certified('cluster', authority);

it.each([
  ['its own chain', () => withChain(certified('member', authority))],
  ['the certificate that both have', () => served(shared)],
  [
    'tls-client-ca, which demands a certificate of it too',
    () => ({
      ...served(certified('member', authority)),
      'tls-client-ca': authority.certFile,
      'tls-require-client-cert': 'true',
    }),
  ],
])('forwards over HTTPS to a member that it trusts by %s', async (_, flags) => {
  const [near, far] = await twoMembers(flags);
  expect(await curl(far, DOWN)).toBe(' 204');
  expect([await curl(far), await curl(near)]).toEqual(Array(2).fill('{"of-config1.1.1:admin-state":"down"} 200'));
});

it('sends no edit to a member that it cannot trust, and says why', async () => {
  const [near, far] = await twoMembers(() => served(certified('member', authority)));
  expect(await curl(far, DOWN)).toMatch(/its owner, https:.*certificate.* 503$/);
  expect(await curl(near)).toContain('"up"');
});
