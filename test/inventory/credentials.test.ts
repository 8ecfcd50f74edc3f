import { generateKeyPairSync } from 'node:crypto';
import ssh2 from 'ssh2';
import { describe, expect, it } from 'vitest';
import { nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import {
  credentialUrl,
  gatewayRpc,
  putCredential,
  putJumpHost,
  sessionOf,
  testLogin,
  using,
} from '../support/credentials.ts';
import { testDevice } from '../support/device.ts';
import { errorOf, filesContaining, testGateway, XML } from '../support/gateway.ts';
import { certified, KEYSTORE, openssl } from '../support/pki.ts';
import { addUser } from '../support/users.ts';

let accepted = 'admin:admin';
const authorizedKeys = [];
const accepts = (username, password) => `${username}:${password}` === accepted;
const [gateway, device] = await Promise.all([
  testGateway({ 'log-level': 'trace' }),
  testDevice({ ssh: { accepts, authorizedKeys, methods: ['password'] } }),
]);
const loginOf = async (id) => {
  const [{ login, errors }] = (await testLogin(gateway, id)).result;
  return login ?? errors.error[0]['error-message'];
};
const retire = (name, headers?) => gatewayRpc(gateway, 'retire-credential', { name }, headers);
const patch = (url, body) => gateway.send('PATCH', url, body);

/** A node with a credential of the same name, whose password the device accepts. */
async function mountedWith(name, password = 'first-secret', leaves = {}) {
  accepted = `admin:${password}`;
  await putCredential(gateway, name, { password });
  await gateway.mount(name, device.port, { ...using(name), ...leaves });
}

describe('a secret', () => {
  it('is in no reply, log line or file, before or after a change', async () => {
    await mountedWith('hidden');
    await putCredential(gateway, 'hidden', { password: 'second-secret' });
    const { json } = await gateway.get(credentialUrl('hidden'));
    expect(json).toEqual({ 'ofgate:credential': [{ name: 'hidden', username: 'admin', rotating: true }] });
    expect((await gateway.get('/rests/data/ofgate:credentials', XML)).text).not.toMatch(/password|secrets/);
    expect(gateway.logged.join()).not.toMatch(/(first|second)-secret/);
    expect(filesContaining(gateway.directory, 'first-secret')).toEqual([]);
  });

  it.each(['/rests/data/ofgate:credentials', '/rests/data?content=config'])('outlasts writing back %s', async (url) => {
    const { text } = await gateway.get(url);
    expect((await gateway.send('PUT', url.replace(/\?.*/, ''), text)).status).toBeLessThan(300);
    expect(await loginOf('hidden')).toBe('previous');
  });

  const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey;
  const ec = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey;
  const pem = (key, type, more = {}) => key.export({ type, format: 'pem', ...more });
  const openSsh = ssh2.utils.generateKeyPairSync('ecdsa', { bits: 256 }).private;
  const { keyFile } = certified('key');
  const rewritten = (...flags) => openssl('ec', '-in', keyFile, ...flags);
  it.each([
    ['SEC 1 with explicit parameters', rewritten('-param_enc', 'explicit'), rewritten()],
    ['SEC 1 with a compressed point', rewritten('-conv_form', 'compressed'), rewritten()],
    ['SEC 1 with no public point', rewritten('-no_public'), rewritten()],
    ['OpenSSH', openSsh, openSsh],
    ['PKCS#1', pem(rsa, 'pkcs1'), pem(rsa, 'pkcs1')],
    ['SEC 1 with CRLF', pem(ec, 'sec1').replaceAll('\n', '\r\n'), pem(ec, 'sec1')],
    ['encrypted PKCS#8', pem(ec, 'pkcs8', { cipher: 'aes-128-cbc', passphrase: 'sesame' }), pem(ec, 'sec1'), 'sesame'],
  ])('may be a key in %s, as may one in the keystore', async (_, key, plain, passphrase?) => {
    authorizedKeys.splice(0, 1, ssh2.utils.parseKey(plain).getPublicSSH().toString('base64'));
    await putCredential(gateway, 'keyed', { 'private-key': key, passphrase });
    await gateway.putNode('keyed', device.port, using('keyed'));
    expect(await loginOf('keyed')).toBe('current');
    const body = { 'key-credential': [{ 'key-id': 'k', 'private-key': key, passphrase }] };
    expect((await gateway.send('PUT', `${KEYSTORE}/key-credential=k`, body)).status).toBeLessThan(300);
  });
});

it.each([
  [
    'a curve that SSH lacks',
    () => putCredential(gateway, 'bad', { 'private-key': openssl('ecparam', '-genkey', '-name', 'secp224r1') }),
    /is on a curve that SSH does not have/,
  ],
  ['no secret', () => putCredential(gateway, 'bad'), /needs a password or a private-key$/],
  ['no username', () => putCredential(gateway, 'bad', { username: undefined, password: 'x' }), /username/],
  ['two secrets', () => putCredential(gateway, 'bad', { password: 'x', 'private-key': 'y' }), /private-key/],
  ['deleting the secret', () => gateway.send('DELETE', `${credentialUrl('hidden')}/password`), /needs a password/],
  ['an unknown credential', () => gateway.putNode('bad', 1, using('nope')), /node=bad: there is no credential "nope"$/],
  ['an unknown jump host', () => gateway.putNode('bad', 1, using('hidden', 'nope')), /there is no jump host "nope"$/],
  ['two logins', () => gateway.putNode('bad', 1, { 'ofgate:credential': 'hidden' }), /has both ofgate:credential and/],
  ['retiring an unknown credential', () => retire('nope'), /there is no credential "nope"$/],
])('refuses %s', async (_, write, message) => {
  expect(errorOf(await write())).toMatchObject({ status: 400, 'error-message': expect.stringMatching(message) });
});

describe('a credential in use', () => {
  it('cannot be deleted, and the error names its users', async () => {
    await putJumpHost(gateway, 'hop', device.port, { credential: 'hidden' });
    expect(errorOf(await gateway.send('DELETE', credentialUrl('hidden')))).toMatchObject({
      status: 409,
      'error-message': expect.stringMatching(/is in use by jump host "hop", node "hidden"$/),
    });
  });

  it('comes and goes in one edit with its node', async () => {
    const targets = [nodeUrl('pair'), credentialUrl('pair')].map((url) => url.replace('/rests/data', ''));
    const values = [
      { 'network-topology:node': [{ 'node-id': 'pair', host: '127.0.0.1', port: device.port, ...using('pair') }] },
      { 'ofgate:credential': [{ name: 'pair', username: 'admin', password: 'first-secret' }] },
    ];
    const edit = (operation) => {
      const edits = targets.map((target, at) => ({
        'edit-id': `${at}`,
        operation,
        target,
        value: operation === 'create' ? values[at] : undefined,
      }));
      const body = { 'ietf-yang-patch:yang-patch': { 'patch-id': 'p', edit: edits } };
      return gateway.send('PATCH', '/rests/data', body, { 'content-type': 'application/yang-patch+json' });
    };
    expect((await edit('create')).status).toBe(200);
    await gateway.until('pair', /"connected"/);
    expect((await edit('delete')).status).toBe(200);
  });

  it("takes the place of a node's own login, and leaves its session open", async () => {
    accepted = 'admin:admin';
    await gateway.mount('own', device.port);
    await putCredential(gateway, 'own', { password: 'admin' });
    const session = await sessionOf(gateway, 'own');
    expect(await loginOf('own')).toBe('own');
    await patch(TOPOLOGY, {
      topology: [{ 'topology-id': 'topology-netconf', node: [{ 'node-id': 'own', 'ofgate:credential': 'own' }] }],
    });
    expect((await gateway.get(nodeUrl('own'))).text).not.toContain('login-password');
    expect(await loginOf('own')).toBe('current');
    expect(await sessionOf(gateway, 'own')).toBe(session);
  });
});

describe('rotation', () => {
  it('tries the new secret and then the old, until that is retired, and leaves the session open', async () => {
    await mountedWith('turn');
    const session = await sessionOf(gateway, 'turn');
    await putCredential(gateway, 'turn', { username: 'netops', password: 'second-secret' });
    expect(await loginOf('turn')).toBe('previous');
    accepted = 'netops:second-secret';
    expect(await loginOf('turn')).toBe('current');
    await retire('turn');
    accepted = 'admin:first-secret';
    expect(await loginOf('turn')).toBe('the device refused the password for "netops"');
    expect(await sessionOf(gateway, 'turn')).toBe(session);
  });

  it('keeps the secret that devices have through further changes, and refuses the one that would drop it', async () => {
    await mountedWith('again');
    for (const password of ['b', 'b', 'c', 'd', 'd'])
      await patch(credentialUrl('again'), { credential: [{ password }] });
    expect(errorOf(await putCredential(gateway, 'again', { password: 'e' }))).toMatchObject({ status: 409 });
    expect(await loginOf('again')).toBe('previous');
  });

  it('does not start when the same secret is written again', async () => {
    await putCredential(gateway, 'own', { password: 'admin' });
    expect((await gateway.get(credentialUrl('own'))).text).not.toContain('rotating');
  });

  it('has a node in back-off try the new secret at once', async () => {
    await putCredential(gateway, 'late', { password: 'wrong' });
    await gateway.putNode('late', device.port, using('late'));
    await gateway.until('late', /refused the password/);
    await putCredential(gateway, 'late', { password: 'first-secret' });
    expect(await gateway.until('late', /"connected"/)).toContain('"connected"');
  });
});

describe('ofgate:test-login', () => {
  it("keeps to the device's session budget", async () => {
    await mountedWith('single', 'first-secret', { 'ofgate:max-sessions': 1 });
    expect(await loginOf('single')).toContain('has no session to spare');
  });

  it('is open to operators, who can neither read nor retire a credential', async () => {
    const [viewer, operator] = await Promise.all([
      addUser(gateway, 'v', 'read-only'),
      addUser(gateway, 'o', 'operator'),
    ]);
    expect((await gatewayRpc(gateway, 'test-login', { node: ['late'] }, viewer)).status).toBe(403);
    expect((await gatewayRpc(gateway, 'test-login', { node: ['late'] }, operator)).status).toBe(200);
    expect((await retire('late', operator)).status).toBe(403);
    expect((await gateway.get(credentialUrl('late'), operator)).status).toBe(403);
  });
});
