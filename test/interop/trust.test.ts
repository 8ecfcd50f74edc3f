import { execFileSync, spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { describe, expect, it } from 'vitest';
import { mountUrl, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { OFGATE } from '../../dev/lab/processes.ts';
import { labSwitch } from '../../dev/lab/switches.ts';
import { ADMIN_LOGIN, allow, CALL_HOME, untilStatus } from '../support/call-home.ts';
import { execute } from '../support/command.ts';
import { closedPort, NETCONF, SWITCH } from '../support/device.ts';
import { atEnd, filesContaining, scratch, testGateway } from '../support/gateway.ts';
import { sse } from '../support/listeners.ts';
import { nodeXml } from '../support/northbound.ts';
import { ncclient, netconfd, runningConfig } from '../support/peers.ts';
import { addSshKey, addTlsKey, certified, keyLogin, trust } from '../support/pki.ts';
import { addToken, addUser, basic } from '../support/users.ts';

const folder = scratch();
const gateway = await testGateway({ 'log-level': 'trace', 'call-home-port': '0', 'netconf-port': '0' });
const real = await netconfd({
  ...labSwitch('own', 4),
  sshd: [`AuthorizedKeysFile ${folder}/authorized_keys`, 'StrictModes no'],
});
const [northbound] = gateway.portsOf('netconf-port');
const secrets = ['open sesame'];
const hostKeyLine = readFileSync(real.path('host_key.pub'), 'utf8');
const PORT = `${SWITCH}/resources/port=eth1%2F2/configuration/admin-state`;
const failure = async (id, port, leaves) =>
  (await gateway.putNode(id, port, leaves)) && gateway.until(id, /connected-message/);
execFileSync('chmod', ['755', folder]);

describe('OpenSSH', () => {
  it.each([
    ['ed25519', []],
    ['ed25519', ['-N', 'open sesame']],
    ['rsa', ['-b', '2048', '-N', 'open sesame']],
    ['rsa', ['-b', '2048', '-m', 'PEM']],
    ['ecdsa', ['-b', '521']],
    ['ecdsa', ['-m', 'PKCS8', '-N', 'open sesame']],
  ])('takes an %s key made with %j', async (type, flags) => {
    const id = `key${secrets.length}`;
    execFileSync('ssh-keygen', ['-q', '-t', type, '-N', '', ...flags, '-f', `${folder}/${id}`]);
    const key = readFileSync(`${folder}/${id}`, 'utf8');
    secrets.push(key.split('\n').at(-4));
    writeFileSync(`${folder}/authorized_keys`, readFileSync(`${folder}/${id}.pub`));
    expect((await addSshKey(gateway, id, key, 'open sesame')).status).toBe(204);
    const url = await gateway.mount('by-key', real.port, { ...keyLogin(id), 'host-key': hostKeyLine });
    expect((await gateway.get(`${url}/${PORT}`)).status).toBe(200);
  });

  it('is refused for a wrong host key, before any login', async () => {
    const [print] = /SHA256:\S+/.exec(execFileSync('ssh-keygen', ['-l', '-f', real.path('host_key.pub')]).toString());
    expect(await failure('wrong', real.port, { 'host-key': readFileSync(`${folder}/key1.pub`, 'utf8') })).toContain(
      `the host key is ${print}, not`,
    );
    await gateway.mount('wrong', real.port, { 'host-key': print });
  });

  it('is suspected of an expired password when it ends the subsystem without a word', async () => {
    const expired = await netconfd(labSwitch('own', 1));
    // A last change on day 0 makes sshd demand a new password.
    writeFileSync(expired.path('shadow'), readFileSync(expired.path('shadow'), 'utf8').replace(':20000:', ':0:'));
    expect(await failure('expired', expired.port)).toContain('when the password has expired');
  });

  it('needs the opt-in when it has only SHA-1 and CBC', async () => {
    const old = await netconfd({
      ...labSwitch('own', 1),
      sshd: ['KexAlgorithms diffie-hellman-group1-sha1', 'Ciphers aes128-cbc', 'MACs hmac-md5'],
    });
    expect(await failure('old', old.port)).toContain('no key exchange algorithm in common');
    await gateway.mount('old', old.port, { 'legacy-algorithms': true });
  });

  it('calls home through a relay, and streams on a second channel', async () => {
    const relay = () => {
      const [device, home] = [real.port, ...gateway.portsOf('call-home-port')].map((port) =>
        connect(port, '127.0.0.1').on('error', () => {}),
      );
      device.pipe(home).pipe(device);
      atEnd(() => device.destroy() && home.destroy());
    };
    relay();
    await untilStatus(gateway, hostKeyLine.split(' ')[1], 'FAILED_NOT_ALLOWED');
    secrets.push('not this one');
    await gateway.send('PUT', `${CALL_HOME}/global/credentials`, {
      credentials: { ...ADMIN_LOGIN, passwords: ['not this one', 'admin'] },
    });
    await allow(gateway, 'home', { 'ssh-client-params': { 'host-key': hostKeyLine } });
    relay();
    await untilStatus(gateway, 'home', 'CONNECTED');
    const events = await sse(`${gateway.url}/rests/streams/json/node=home`);
    expect((await gateway.send('PUT', `${mountUrl('home')}/${PORT}`, { 'admin-state': 'down' })).status).toBe(204);
    expect([await events.next('config-change'), await runningConfig(real.port)]).toEqual([
      expect.stringContaining('admin-state'),
      expect.stringContaining('>down<'),
    ]);
  });
});

describe("OpenSSL's server", () => {
  const authority = certified('authority');
  const TLS = { 'login-password-unencrypted': undefined, protocol: { name: 'TLS' } };
  async function serve({ certFile, keyFile }, clients) {
    const port = await closedPort();
    const server = spawn('openssl', [
      's_server',
      '-accept',
      `127.0.0.1:${port}`,
      '-cert',
      certFile,
      '-key',
      keyFile,
      '-CAfile',
      clients.certFile,
      '-Verify',
      '2',
      '-verify_return_error',
    ]);
    atEnd(() => server.kill());
    let output = '';
    server.stdout.on('data', (text) => {
      output += text;
    });
    await expect.poll(() => output).toContain('ACCEPT');
    return { port, output: () => output };
  }

  it('gets a hello only if both certificates are right', async () => {
    const own = certified('gateway', authority);
    secrets.push(own.key.split('\n')[2]);
    await addTlsKey(gateway, 'own', own.key, own.cert);
    await trust(gateway, 'authority', authority.cert);
    const [right, forged, fussy] = await Promise.all([
      serve(certified('sw', authority), authority),
      serve(certified('sw', certified('authority')), authority),
      serve(certified('sw', authority), certified('other')),
    ]);
    expect(await failure('forged', forged.port, TLS)).toContain('no trusted-certificate vouches for it');
    expect(await failure('fussy', fussy.port, TLS)).toContain(
      "the device refused the gateway's certificate (tlsv1 alert unknown ca)",
    );
    await gateway.putNode('right', right.port, TLS);
    await expect.poll(right.output).toMatch(/subject=CN = gateway.*<hello/s);
    expect(forged.output() + fussy.output()).not.toContain('<hello');
  });
});

describe('the northbound port', () => {
  it('offers ncclient the modes of RFC 6243', async () => {
    const [{ xml }] = await ncclient(northbound, ['get_config', { source: 'running', with_defaults: 'trim' }]);
    expect(xml).toContain('topology-netconf');
  });

  it('serves ncclient: candidate, locks, filters, schemas, the library and events', async () => {
    secrets.push('northbound secret');
    const filter = nodeXml('north', 1).replace(/<host.*unencrypted>/, '');
    const results = await ncclient(
      northbound,
      ['create_subscription', {}, 'listener'],
      ['lock', { target: 'candidate' }],
      ['lock', { target: 'candidate' }, 'b'],
      [
        'edit_config',
        { target: 'candidate', config: `<config xmlns="${NETCONF}">${nodeXml('north', real.port)}</config>` },
      ],
      [
        'edit_config',
        {
          target: 'candidate',
          config: `<config xmlns="${NETCONF}">${nodeXml('second', 1, 'northbound secret')}</config>`,
        },
      ],
      ['get_config', { source: 'candidate' }],
      ['validate', { source: 'candidate' }],
      ['commit'],
      ['get_config', { source: 'running', filter }],
      ['get_schema', { identifier: 'netconf-keystore' }],
      ['get', { filter: '<modules-state xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-library"/>' }],
      [
        'dispatch',
        {
          rpc_command:
            '<delete-device xmlns="urn:opendaylight:netconf-node-topology"><node-id>second</node-id></delete-device>',
        },
      ],
      ...Array(3).fill(['take_notification', { timeout: 60 }, 'listener']),
    );
    expect(results.map(({ tag }) => tag ?? '').join()).toBe(',,lock-denied,,,,,,,,,,,,');
    expect(results[5].xml).not.toContain('northbound secret');
    expect([results[8].xml.match(/<node-id>\w+/g), results[9].xml, results[10].xml]).toEqual([
      ['<node-id>north'],
      expect.stringContaining('module netconf-keystore'),
      expect.stringContaining('<name>network-topology</name>'),
    ]);
    expect(results.slice(-3).map(({ xml }) => /<(netconf-[a-z-]+)/.exec(xml)[1])).toEqual([
      'netconf-session-start',
      'netconf-session-start',
      'netconf-config-change',
    ]);
    await gateway.until('north', /"connected"/);
    expect((await gateway.get(nodeUrl('second'))).status).toBe(404);
  });

  it('serves ssh -s netconf, with the same users', async () => {
    secrets.push('reader-password');
    await addUser(gateway, 'reader', 'read-only');
    writeFileSync(`${folder}/askpass`, '#!/bin/sh\necho reader-password\n', { mode: 0o755 });
    const messages = [
      `<hello xmlns="${NETCONF}"><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>`,
      ...['<get-config><source><running/></source></get-config>', '<commit/>', '<close-session/>'].map(
        (rpc) => `<rpc message-id="1" xmlns="${NETCONF}">${rpc}</rpc>`,
      ),
    ];
    const options = [
      '-F',
      '/dev/null',
      '-o',
      'StrictHostKeyChecking=no',
      '-o',
      'UserKnownHostsFile=/dev/null',
      '-o',
      'PubkeyAuthentication=no',
    ];
    const { code, stdout } = await execute('ssh', [...options, 'reader@127.0.0.1', '-p', northbound, '-s', 'netconf'], {
      input: messages.map((message) => `${message}]]>]]>`).join(''),
      env: { PATH: process.env.PATH, SSH_ASKPASS: `${folder}/askpass`, SSH_ASKPASS_REQUIRE: 'force' },
    });
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(/yang-library:1.0\?revision=.*<node-id>north<.*access-denied.*<ok\/>/s),
    ]);
    expect(stdout).toMatch(
      /<\/data>.*<!-- Warning: ofgate:access is left out, since reading it needs the role admin -->/s,
    );
  });
});

it('leaves no secret in any reply, log or file but the key file', async () => {
  secrets.push(
    (await addToken(gateway, {})).token.slice(-30),
    readFileSync(`${gateway.directory}/secret.key`, 'utf8').trim(),
  );
  const seen = (await gateway.get('/rests/data')).text + gateway.logged.join();
  expect(seen).toContain('key-credential');
  expect(secrets.filter((secret) => seen.includes(secret))).toEqual([]);
  expect(secrets.flatMap((secret) => filesContaining(gateway.directory, secret))).toEqual(['secret.key']);
});

it.each(['TLSv1_2', 'TLSv1_3'])("tells that a device has refused the gateway's certificate, in %s", async (version) => {
  const to = await testGateway({ 'call-home-tls-port': '0' });
  const [own, identity] = [certified('gateway', certified('authority')), certified('choosy')];
  await addTlsKey(to, 'own', own.key, own.cert);
  await trust(to, 'choosy', identity.cert);
  await allow(to, 'choosy', { 'tls-client-params': { 'key-id': 'own', 'certificate-id': 'choosy' } });
  // Node's server sends no alert for a certificate that it does not trust.
  const device = `import socket, ssl
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain('${identity.certFile}', '${identity.keyFile}')
context.verify_mode, context.maximum_version = ssl.CERT_REQUIRED, ssl.TLSVersion.${version}
call = context.wrap_socket(socket.create_connection(('127.0.0.1', ${to.portsOf('call-home-tls-port')[0]})), True, False)
try: call.do_handshake()
except ssl.SSLError:
    while socket.socket.recv(call, 4096): pass`;
  await execute('/usr/bin/python3', ['-c', device]);
  expect((await untilStatus(to, 'choosy', 'FAILED_AUTH_FAILURE'))['ofgate:status-message']).toContain('unknown ca');
});

it('takes a password that is pasted twice at a terminal, and does not show it', async () => {
  const terminal = `import os, pty, sys
pid, terminal = pty.fork()
if not pid: os.execv(sys.argv[1], sys.argv[1:])
shown = os.read(terminal, 100)
os.write(terminal, b'unseen-words\\runseen-words\\r')
try:
    while part := os.read(terminal, 100): shown += part
except OSError: pass
print(shown.decode(), end='')`;
  const command = [process.execPath, OFGATE, 'user', 'add', 'typed', '--url', gateway.url];
  const { stdout } = await execute('/usr/bin/python3', ['-c', terminal, ...command]);
  expect([stdout, (await gateway.get(TOPOLOGY, basic('typed', 'unseen-words'))).status]).toEqual([
    'Password for typed: \r\nAgain: \r\n',
    200,
  ]);
});
