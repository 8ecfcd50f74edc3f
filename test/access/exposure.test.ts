import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { describe, expect, it } from 'vitest';
import { AUTHORIZATION, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { acceptConnections, MAX_UNAUTHENTICATED } from '../../src/netconf/transport/listener.ts';
import { execute } from '../support/command.ts';
import { bareHello, rawPort, testDevice } from '../support/device.ts';
import { atEnd, scratch, testGateway } from '../support/gateway.ts';
import { webSocket } from '../support/listeners.ts';
import { certified } from '../support/pki.ts';
import { auditOf } from '../support/users.ts';

const authority = certified('authority');
const server = certified('gateway', authority);
const HTTPS = { 'tls-cert': server.certFile, 'tls-key': server.keyFile };
const weak = certified('weak', authority, { rsa: true, bits: 512 });
const PASSWORD = { OFGATE_ADMIN_PASSWORD: 'admin' };

/** Unlike fetch, it sends any header. */
const send = (url, headers, method = 'GET') =>
  new Promise((resolve) =>
    request(url, { method, headers: { authorization: AUTHORIZATION, ...headers } }, (reply) =>
      resolve(reply.resume()),
    ).end(),
  );

describe('HTTPS', () => {
  const curl = async (url, ...args) =>
    (await execute('curl', ['-s', '-w', ' %{http_code}', '--cacert', authority.certFile, ...args, url])).stdout;
  const showing = ({ certFile, keyFile }) => ['--cert', certFile, '--key', keyFile];

  it('serves the given certificate, and logs in the common name of a client certificate', async () => {
    const { url } = await testGateway({ ...HTTPS, 'tls-client-ca': authority.certFile });
    const logins = [
      ['-u', 'admin:admin'],
      showing(certified('admin', authority)),
      [],
      showing(certified('admin')),
      showing(certified('nobody', authority)),
    ];
    const replies = await Promise.all(
      logins.map((login) => curl(`${url}/rests/data/ietf-restconf-monitoring:restconf-state/streams`, ...login)),
    );
    expect(replies.map((reply) => reply.slice(-3))).toEqual(['200', '200', '401', '401', '401']);
    expect(replies[0]).toContain(`"https://127.0.0.1:${new URL(url).port}/rests/streams/json/NETCONF"`);
  });

  it('can demand a client certificate', async () => {
    const { url } = await testGateway({
      ...HTTPS,
      'tls-client-ca': authority.certFile,
      'tls-require-client-cert': 'true',
    });
    expect([
      await curl(`${url}/health`, '-u', 'admin:admin'),
      await curl(`${url}/health`, ...showing(certified('any', authority))),
    ]).toEqual([' 000', '{"status":"ok"} 200']);
  });

  it('reads files saved as UTF-16 with CRLF', async () => {
    const saved = (file) => Buffer.from(`\uFEFF${readFileSync(file, 'utf8').replaceAll('\n', '\r\n')}`, 'utf16le');
    const folder = scratch({ cert: saved(server.certFile), key: saved(server.keyFile) });
    expect(
      await curl(`${(await testGateway({ 'tls-cert': `${folder}/cert`, 'tls-key': `${folder}/key` })).url}/health`),
    ).toContain('200');
  });
});

it.each([
  [{ 'tls-cert': server.certFile }, /needs both/],
  [
    { ...HTTPS, 'tls-key': authority.keyFile },
    /tls-key: .* does not match the first certificate, that of "CN=gateway"/,
  ],
  [{ ...HTTPS, 'tls-cert': server.keyFile }, /tls-cert: .* holds a private key, not a certificate/],
  [{ ...HTTPS, 'tls-key': `${scratch({ key: '' })}/key` }, /tls-key: .* is empty/],
  [{ 'tls-cert': weak.certFile, 'tls-key': weak.keyFile }, /tls-key: .* not fit for TLS .*key too small/],
  [{ ...HTTPS, 'tls-require-client-cert': 'true' }, /needs tls-client-ca/],
  [{ 'public-url': 'https://example.com' }, /behind a proxy with the default password/],
  [{ 'advertise-url': 'http://127.0.0.1:8181' }, /advertise-url needs etcd/],
  [{ 'allowed-networks': '10.0.0.0/8,10.0.0.0/33' }, /allowed-networks: "10.0.0.0\/33" is neither/],
  [{ 'netconf-port': '2830,x' }, /must be a list, with commas, of which each is a whole number/],
])('refuses to start with %j', (flags, message) => expect(testGateway(flags)).rejects.toThrow(message));

describe('behind a proxy', () => {
  const FORWARDED = {
    'x-forwarded-proto': 'https',
    'x-forwarded-host': 'gw.example',
    'x-forwarded-prefix': '/odl',
    'x-forwarded-for': '192.0.2.66, 192.0.2.7',
  };

  it.each([
    [{ 'trusted-proxies': '127.0.0.0/8' }, 'https://gw.example', '/odl', '192.0.2.7'],
    [{ 'trusted-proxies': '192.0.2.1' }, undefined, '', '127.0.0.1'],
    [{ 'public-url': 'https://public.example:8443/api/' }, 'https://public.example:8443', '/api', '127.0.0.1'],
  ])('with %j, gives URLs that the client can use', async (flags, origin, prefix, client) => {
    const gateway = await testGateway(flags, PASSWORD);
    const node = { node: [{ 'node-id': 'n', host: '127.0.0.1', port: 1, 'tcp-only': true }] };
    expect((await gateway.send('POST', TOPOLOGY, node, FORWARDED)).headers.get('location')).toBe(
      (origin ?? gateway.url) + prefix + nodeUrl('n'),
    );
    expect((await gateway.get('/.well-known/host-meta.json', FORWARDED)).json.links[0].href).toBe(`${prefix}/restconf`);
    expect((await gateway.get('/openapi/api/v3/single?depth=1', FORWARDED)).json.servers).toEqual([
      { url: prefix || '/' },
    ]);
    expect((await send(`${gateway.url}/openapi/api/v3/ui`, FORWARDED)).headers.location).toBe(
      `${prefix}/openapi/explorer/index.html`,
    );
    expect(auditOf(gateway)).toMatchObject([{ client }]);
  });
});

it("does not lend a browser's login to another site", async () => {
  const { url } = await testGateway();
  const status = async (...given) => (await send(url + TOPOLOGY, ...given)).statusCode;
  const link = { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' };
  expect([
    await status({ origin: url }),
    await status(link),
    await status({ 'sec-fetch-site': 'same-origin', origin: 'https://proxy.example' }),
  ]).toEqual([200, 200, 200]);
  expect([
    await status({ origin: 'http://other.example' }),
    await status({ origin: 'null' }),
    await status(link, 'POST'),
    await status({ 'sec-fetch-site': 'same-site' }),
  ]).toEqual([403, 403, 403, 403]);
  expect((await webSocket(`${url}/rests/streams/json/NETCONF`, { origin: 'http://other.example' })).status).toBe(403);
});

it("takes the default password from a browser only under this machine's own names", async () => {
  const [open, closed] = await Promise.all([testGateway(), testGateway({}, PASSWORD)]);
  const status = async ({ url }, host, headers = { 'user-agent': 'Mozilla/5.0' }) =>
    (await send(url + TOPOLOGY, { host, ...headers })).statusCode;
  expect([
    await status(open, 'other.example:8181'),
    await status(open, 'localhost.other.example', { origin: 'http://localhost.other.example' }),
  ]).toEqual([403, 403]);
  expect([
    await status(open, 'localhost:8181'),
    await status(open, '[::1]:8181'),
    await status(open, 'other.example', {}),
    await status(closed, 'other.example'),
  ]).toEqual([200, 200, 200, 200]);
});

describe('allowed-networks', () => {
  it.each(['127.0.0.1', 'localhost', '::ffff:127.0.0.1'])('keeps the gateway from dialling %s', async (host) => {
    const [gateway, { port, sockets }] = await Promise.all([
      testGateway({ 'allowed-networks': '127.0.0.2/32' }),
      rawPort(),
    ]);
    await gateway.putNode('far', port, { host });
    expect([await gateway.until('far', /connected-message/), sockets.size]).toEqual([
      expect.stringContaining('is outside the setting allowed-networks'),
      0,
    ]);
  });

  it('holds for a YANG library too', async () => {
    let requests = 0;
    const library = createServer((_, reply) => reply.end(String(++requests))).listen(0, '127.0.0.2');
    atEnd(() => library.close());
    await once(library, 'listening');
    const hello = (xml) =>
      bareHello()(xml).replace(
        '</capabilities>',
        '<capability>urn:x?module=x&amp;revision=2020-01-01</capability></capabilities>',
      );
    const [gateway, device] = await Promise.all([
      testGateway({ 'allowed-networks': '127.0.0.1' }),
      testDevice({ hello }),
    ]);
    await gateway.mount('near', device.port, {
      host: 'localhost',
      'yang-library': { 'yang-library-url': `http://127.0.0.2:${library.address().port}/` },
    });
    expect([(await gateway.get(nodeUrl('near'))).text, requests]).toEqual([
      expect.stringContaining('127.0.0.2 is outside the setting allowed-networks'),
      0,
    ]);
  });
});

describe('callers that say nothing', () => {
  const ALL_PORTS = { 'call-home-port': '0', 'call-home-tls-port': '0', 'netconf-port': '0', 'netconf-tcp-port': '0' };
  const portsOf = (gateway) => [Number(new URL(gateway.url).port), ...Object.keys(ALL_PORTS).flatMap(gateway.portsOf)];
  const silent = (port) => {
    const socket = connect(port, '127.0.0.1').on('error', () => {});
    atEnd(() => socket.destroy());
    return socket.resume();
  };
  const closing = (socket) => new Promise((resolve) => socket.once('close', () => resolve('closed')));

  it.each([{}, HTTPS])('are dropped on every port', async (flags) => {
    const gateway = await testGateway({ ...ALL_PORTS, ...flags, 'handshake-timeout': '200' });
    expect(await Promise.all(portsOf(gateway).map((port) => closing(silent(port))))).toEqual(Array(5).fill('closed'));
  });

  it('starve nobody, a thousand on each port', async () => {
    const gateway = await testGateway({ ...ALL_PORTS, 'handshake-timeout': '120000' });
    const crowd = [];
    for (const port of portsOf(gateway)) {
      for (let batch = 0; batch < 10; batch++)
        crowd.push(
          ...(await Promise.all(
            Array.from({ length: 100 }, () => silent(port)).map((socket) => once(socket, 'connect').then(() => socket)),
          )),
        );
    }
    const url = await gateway.mount('self', gateway.portsOf('netconf-port')[0]);
    expect([(await gateway.get(url)).status, crowd.filter(({ destroyed }) => destroyed).length]).toEqual([200, 0]);
    for (const socket of crowd) socket.destroy();
  });

  it('make way for a newcomer when there are too many', async () => {
    const door = await acceptConnections({ host: '127.0.0.1', port: 0 }, { handshakeTimeoutMillis: 1e6 }, () => {});
    atEnd(door.close);
    const first = silent(door.port);
    const dropped = closing(first);
    await once(first, 'connect');
    for (let count = 0; count < MAX_UNAUTHENTICATED; count++) await once(silent(door.port), 'connect');
    expect(await dropped).toBe('closed');
  });
});
