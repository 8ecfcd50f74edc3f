import { createPublicKey, generateKeyPairSync } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { MaterialError, parseCertificates, parsePrivateKey } from '../../src/access/key-material.ts';
import { tlsTransport } from '../../src/netconf/server/transports.ts';
import { fingerprint, hostKeyFrom, publicHalf } from '../../src/netconf/transport/host-keys.ts';
import { simulatorSsh } from '../../src/simulator/simulator.ts';
import { SWITCH, testDevice } from '../support/device.ts';
import { errorOf, filesContaining, testGateway } from '../support/gateway.ts';
import {
  addSshKey,
  addTlsKey,
  bare,
  certified,
  KEYSTORE,
  keyLogin,
  keystoreRpc,
  openssl,
  trust,
} from '../support/pki.ts';
import { SEEDED } from '../support/schema.ts';

const gateway = await testGateway({ 'log-level': 'trace' });
const authority = certified('authority');
const client = certified('client', authority, { rsa: true });
const weak = certified('weak', authority, { rsa: true, bits: 512 });
const traditional = (...more) => openssl('rsa', '-in', client.keyFile, '-traditional', ...more);
const encrypted = openssl('pkcs8', '-topk8', '-in', client.keyFile, '-passout', 'pass:open sesame');
const failure = async (id, port, leaves) =>
  (await gateway.putNode(id, port, leaves)) && gateway.until(id, /connected-message/);

describe('a private key', () => {
  it.each([
    ['PKCS#8', client.key],
    ['PKCS#1', traditional()],
    ['encrypted PKCS#8', encrypted],
    ['encrypted PKCS#1', traditional('-aes128', '-passout', 'pass:open sesame')],
    ['bare PKCS#8', bare(client.key)],
    ['bare PKCS#1', bare(traditional())],
    ['bare and encrypted', bare(encrypted)],
    ['base64 of PEM', Buffer.from(client.key).toString('base64')],
    ['literal line breaks', traditional('-aes128', '-passout', 'pass:open sesame').replaceAll('\n', '\\n')],
    ['CRLF, indented, with a BOM', `\uFEFF${client.key.replaceAll('\n', '\r\n    ')}`],
    ['one line', client.key.replaceAll('\n', ' ')],
    ['behind its certificate', client.cert + client.key],
  ])('is read as %s', (_, text) => {
    expect(createPublicKey(parsePrivateKey(text, 'open sesame')).export({ type: 'spki', format: 'pem' })).toBe(
      openssl('pkey', '-in', client.keyFile, '-pubout'),
    );
  });

  it('never fails with anything but a reason, however it is damaged', () => {
    const damaged = fc.tuple(
      fc.constantFrom(client.key, bare(client.key), client.cert),
      fc.nat(1500),
      fc.nat(300),
      fc.string(),
    );
    fc.assert(
      fc.property(damaged, fc.constantFrom(parsePrivateKey, parseCertificates), ([text, at, length, junk], parse) => {
        try {
          parse(text.slice(0, at) + junk + text.slice(at + length), undefined);
        } catch (error) {
          expect(error).toBeInstanceOf(MaterialError);
        }
      }),
      SEEDED,
    );
  });
});

it.each([
  [
    'no passphrase',
    () => addSshKey(gateway, 'k', encrypted),
    /key-credential=k: private-key is encrypted, and needs its passphrase$/,
  ],
  ['a wrong one', () => addSshKey(gateway, 'k', encrypted, 'shut'), /cannot be decrypted with that passphrase$/],
  ['a cut key', () => addSshKey(gateway, 'k', client.key.slice(0, 500)), /has no END line$/],
  ['a certificate for a key', () => addSshKey(gateway, 'k', client.cert), /holds a certificate, not a private key$/],
  ['a placeholder', () => addSshKey(gateway, 'k', 'base64encoded-private-key'), /is neither PEM nor base64$/],
  [
    'an X25519 key',
    () => addSshKey(gateway, 'k', generateKeyPairSync('x25519').privateKey.export({ type: 'pkcs8', format: 'pem' })),
    /type x25519/,
  ],
  [
    "another key's certificate",
    () => addTlsKey(gateway, 'k', client.key, authority.cert),
    /does not match the first certificate, that of "CN=authority"$/,
  ],
  [
    'a broken chain',
    () => addTlsKey(gateway, 'k', client.key, client.cert, certified('other').cert),
    /"CN=client" was not issued by "CN=other"$/,
  ],
  ['a key too short for TLS', () => addTlsKey(gateway, 'k', weak.key, weak.cert), /not fit for TLS .*key too small/],
  ['no chain', () => addTlsKey(gateway, 'k', client.key), /needs a certificate$/],
  ['junk for a certificate', () => trust(gateway, 'k', 'AAAA'), /is not an X.509 certificate/],
  ['a bundle', () => trust(gateway, 'k', client.cert + authority.cert), /holds 2 certificates/],
  [
    'a host-key that is none',
    () => gateway.putNode('k', 1, { 'host-key': 'AAAAB3NzaC1yc2EAAAA' }),
    /host-key is neither/,
  ],
])('refuses %s, with the reason', async (_, write, message) => {
  expect(errorOf(await write())).toMatchObject({ status: 400, 'error-message': expect.stringMatching(message) });
  expect((await gateway.get(KEYSTORE)).status).toBe(404);
});

describe('SSH', () => {
  it.each([
    ['rsa', { modulusLength: 2048 }],
    ['ec', { namedCurve: 'P-384' }],
    ['ed25519', {}],
  ])('logs in with an %s key, as soon as it is added', async (type, options) => {
    const key = generateKeyPairSync(type, options).privateKey.export({ type: 'pkcs8', format: 'pem' });
    await addSshKey(gateway, 'spare', key);
    const line = (await gateway.get(`${KEYSTORE}/key-credential=spare/public-key`)).json['netconf-keystore:public-key'];
    const device = await testDevice({ ssh: { authorizedKeys: [line.split(' ')[1]] } });
    expect(await failure(type, device.port, { ...keyLogin(type), 'min-backoff-millis': 65_000 })).toContain(
      `the keystore has no key-credential \\"${type}\\"`,
    );
    await addSshKey(gateway, type, client.key);
    await gateway.until(type, /refused the key for/);
    await addSshKey(gateway, type, key);
    await gateway.until(type, /"connected"/);
  });

  it('takes a host key that is given in advance, and no other', async () => {
    let passwords = 0;
    const device = await testDevice({ ssh: { accepts: () => ++passwords > 0 } });
    const [right, wrong] = [simulatorSsh().hostKey, hostKeyFrom('other')].map(publicHalf);
    expect([await failure('known', device.port, { 'host-key': wrong }), passwords]).toEqual([
      expect.stringContaining(`not the node's host-key ${fingerprint(wrong)}`),
      0,
    ]);
    for (const key of [right, `ecdsa-sha2-nistp256 ${right} root@switch\n`, fingerprint(right)])
      await gateway.mount('known', device.port, { 'host-key': key, 'keepalive-delay': key.length });
    expect(passwords).toBe(3);
  });

  it.each([
    ['key exchange algorithm', { kex: ['diffie-hellman-group14-sha1'] }],
    ['cipher', { cipher: ['aes128-cbc'] }],
    ['MAC algorithm', { cipher: ['aes128-ctr'], hmac: ['hmac-md5'] }],
  ])('names the %s that does not match, and offers old ones on request, for old switches', async (name, algorithms) => {
    const device = await testDevice({ ssh: { algorithms } });
    expect(await failure('old', device.port)).toContain(
      `have no ${name} in common; for an old device, set legacy-algorithms`,
    );
    await gateway.mount('old', device.port, { 'legacy-algorithms': true });
  });

  it("offers the algorithms of OpenDaylight's ssh-transport-parameters", async () => {
    const protocol = { 'ssh-transport-parameters': { encryption: { 'encryption-alg': ['aes256-cbc'] } } };
    await gateway.mount(
      'chosen',
      (await testDevice({ ssh: { algorithms: { cipher: ['aes128-ctr', 'aes256-cbc'] } } })).port,
      { protocol },
    );
    expect((await gateway.get(nodeUrl('chosen'))).text).toContain('"encryption-alg":"aes256-cbc"');
  });
});

describe('TLS', () => {
  const TLS = {
    'login-password-unencrypted': undefined,
    protocol: { name: 'TLS' },
    'min-backoff-millis': 20,
    'max-backoff-millis': 50,
  };
  const serving = async ({ key, cert }, more = {}) =>
    (await testDevice({ transport: tlsTransport({ key, cert, ca: authority.cert, ...more }) })).port;

  it('mounts a device whose certificate is issued for its address', async () => {
    const port = await serving(certified('switch', authority));
    expect(await failure('tls', port, TLS)).toContain('add-private-key');
    expect((await addTlsKey(gateway, 'own', bare(client.key), bare(client.cert), authority.cert)).status).toBe(204);
    await gateway.until('tls', /add-trusted-certificate/);
    await trust(gateway, 'authority', authority.cert);
    await gateway.until('tls', /"connected"/);
    expect(
      (
        await gateway.send(
          'PUT',
          `${nodeUrl('tls')}/yang-ext:mount/${SWITCH}/resources/port=eth1%2F1/configuration/admin-state`,
          { 'admin-state': 'down' },
        )
      ).status,
    ).toBe(204);
  });

  it.each([
    ['an unknown authority', certified('switch', certified('authority')), /no trusted-certificate vouches for it/],
    [
      'another address',
      certified('switch', authority, { names: 'IP:192.0.2.1' }),
      /it is for IP Address:192.0.2.1, not for 127.0.0.1/,
    ],
  ])('refuses a certificate for %s, unless it is itself trusted', async (name, identity, message) => {
    expect(await failure(name, await serving(identity), TLS)).toMatch(message);
    await trust(gateway, name, identity.cert);
    await gateway.until(name, /"connected"/);
  });

  it.each(['TLSv1.2', 'TLSv1.3'])('tries the next key when the device refuses one, in %s', async (maxVersion) => {
    const stranger = certified('stranger');
    await addTlsKey(gateway, 'stranger', stranger.key, stranger.cert);
    const port = await serving(certified('switch', authority), { maxVersion });
    expect(await failure('keys', port, { ...TLS, protocol: { name: 'TLS', 'key-id': ['stranger'] } })).toMatch(
      /closed|reset|refused the gateway's certificate/,
    );
    await gateway.mount('keys', port, { ...TLS, protocol: { name: 'TLS', 'key-id': ['stranger', 'own'] } });
  });

  it('says when the device speaks something else, or an excluded version', async () => {
    expect(await failure('ssh', (await testDevice()).port, TLS)).toContain('does not speak TLS');
    const port = await serving(certified('switch', authority), { maxVersion: 'TLSv1.2' });
    expect(
      await failure('old-tls', port, { ...TLS, protocol: { name: 'TLS', tls: { 'excluded-versions': ['TLSv1.2'] } } }),
    ).toContain('protocol version');
  });
});

it('gives back ciphertext that can be written again, and keeps no key in clear', async () => {
  await addSshKey(gateway, 'locked', encrypted, 'open sesame');
  const { json, text } = await gateway.get(`${KEYSTORE}?content=config`);
  expect((await gateway.send('PUT', KEYSTORE, json)).status).toBe(204);
  const secrets = [client.key, traditional(), encrypted]
    .map((pem) => pem.split('\n')[8])
    .concat('open sesame', 'PRIVATE KEY');
  expect(
    secrets.filter(
      (secret) =>
        text.includes(secret) ||
        gateway.logged.join().includes(secret) ||
        filesContaining(gateway.directory, secret).length > 0,
    ),
  ).toEqual([]);
  expect((await keystoreRpc(gateway, 'remove-keystore-entry', { 'key-id': ['locked', 'absent'] })).status).toBe(204);
  expect((await gateway.get(`${KEYSTORE}/key-credential=locked`)).status).toBe(404);
});
