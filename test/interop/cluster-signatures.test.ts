import { createHmac } from 'node:crypto';
import { createServer, request as httpRequest } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { Etcd3 } from 'etcd3';
import { afterEach, describe, expect, it } from 'vitest';
import { mountUrl } from '../../dev/lab/client.ts';
import { freePorts } from '../../dev/lab/etcd.ts';
import { SECRET } from '../../dev/lab/members.ts';
import { SecretBox } from '../../src/access/secret-box.ts';
import { unwrapKey } from '../../src/access/wrapped-key.ts';
import { idAt, testEtcd, testMember } from '../support/cluster.ts';
import { SWITCH, testDevice } from '../support/device.ts';
import { atEnd, errorOf } from '../support/gateway.ts';
import { sse } from '../support/listeners.ts';

const STATE = `${SWITCH}/resources/port=eth1%2F1/configuration/admin-state`;

/** A member that the others reach through a proxy. The proxy lets `alter` change each request. */
async function memberBehindProxy(etcd, flags = {}) {
  const [port, proxyPort] = await freePorts(2);
  const link = { url: `http://127.0.0.1:${proxyPort}`, alter: undefined };
  const proxy = createServer(async (incoming, response) => {
    const request = { path: incoming.url, headers: { ...incoming.headers }, body: await buffer(incoming) };
    link.alter?.(request);
    const headers = { ...request.headers, 'content-length': request.body.length };
    const outgoing = httpRequest({ host: '127.0.0.1', port, method: incoming.method, path: request.path, headers });
    outgoing.on('response', (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)));
    outgoing.on('error', () => response.destroy()).end(request.body);
  }).listen(proxyPort, '127.0.0.1');
  atEnd(() => proxy.close().closeAllConnections());
  const member = await testMember(etcd, { port: String(port), 'advertise-url': link.url, ...flags });
  return Object.assign(member, { link });
}

/** Two members, and a device of the one behind the proxy. */
async function pair(flags?) {
  const etcd = await testEtcd();
  const [owner, other, device] = [await memberBehindProxy(etcd, flags), await testMember(etcd), await testDevice()];
  const id = idAt('sw', owner.link, other);
  await other.mount(id, device.port);
  const url = `${mountUrl(id)}/${STATE}`;
  afterEach(() => {
    owner.link.alter = undefined;
  });
  const client = new Etcd3({ hosts: etcd.urls });
  const wrapped = await client.get('ofgate/meta/key').string();
  client.close();
  const key = new SecretBox(unwrapKey(wrapped, SECRET, 'etcd')).derive('calls between members');
  /** Has the proxy change the signed fields of each request, and sign them with the cluster's key. */
  const signAnew = (method, change) => {
    owner.link.alter = ({ path, headers }) => {
      const signed = JSON.parse(Buffer.from(headers['ofgate-peer'].split('.')[0], 'base64url'));
      const fields = Buffer.from(JSON.stringify(change(signed))).toString('base64url');
      const mac = createHmac('sha256', key).update(`${method} ${path} ${fields}`).digest('base64url');
      headers['ofgate-peer'] = `${fields}.${mac}`;
    };
  };
  return {
    owner,
    other,
    id,
    url,
    shut: (headers?) => other.send('PUT', url, { 'admin-state': 'down' }, headers),
    state: async () => Object.values((await owner.get(url)).json)[0],
    signAnew,
    /** The previous release signs only the caller, the base URL and the recipient. */
    signAsPreviousRelease: (method) => signAnew(method, ({ caller, base, to }) => ({ caller, base, to })),
    key,
  };
}

describe('a request between members', async () => {
  const { owner, other, id, url, shut, state, signAnew, signAsPreviousRelease, key } = await pair();

  it.each([
    ['another body', (request) => (request.body = Buffer.from('{"admin-state": "down"}')), 'its body was changed'],
    ['no body', (request) => (request.body = Buffer.alloc(0)), 'its body was changed'],
    ['its condition taken off', ({ headers }) => delete headers['if-match'], 'one of its headers'],
    ['another media type', ({ headers }) => (headers['content-type'] = 'application/json'), 'one of its headers'],
    ['another URL', (request) => (request.path = request.path.replace('%2F1/', '%2F2/')), 'this method and URL'],
  ])('is refused if it arrives with %s', async (_, alter, cause) => {
    owner.link.alter = alter;
    expect(errorOf(await shut({ 'if-match': '*' }))).toMatchObject({
      status: 401,
      'error-message': expect.stringContaining(cause),
    });
    expect(await state()).toBe('up');
  });

  it('is refused if it is a part of fleet work with another body', async () => {
    owner.link.alter = (request) => (request.body = Buffer.from(String(request.body).replace('/id', '')));
    const input = { node: [id], path: `/${SWITCH}/id` };
    expect((await other.send('POST', '/rests/operations/ofgate:read', { input })).text).toContain(
      'its body was changed',
    );
  });

  it.each([
    [120_000, /signed \d+ s ago, .* clocks/],
    [-120_000, /signed \d+ s in the future, .* clocks/],
  ])("is refused if the owner's clock is %i ms ahead of the sender's", async (millis, cause) => {
    signAnew('GET', (signed) => ({ ...signed, sentAt: signed.sentAt - millis }));
    expect(errorOf(await other.get(url))).toMatchObject({ status: 503, 'error-message': expect.stringMatching(cause) });
  });

  it('keeps its Content-Encoding, so the owner answers as it would answer the client', async () => {
    const put = (member) => member.send('PUT', url, gzipSync('{"admin-state":"down"}'), { 'content-encoding': 'gzip' });
    const direct = errorOf(await put(owner));
    expect(direct.status).toBe(415);
    expect(errorOf(await put(other))).toEqual(direct);
  });

  it('has a signature that passes the check of the previous release', async () => {
    let signature = '';
    owner.link.alter = ({ headers }) => (signature = headers['ofgate-peer']);
    await other.get(url);
    const [fields, mac] = signature.split('.');
    expect(mac).toBe(createHmac('sha256', key).update(`GET ${url} ${fields}`).digest('base64url'));
  });

  it('is refused if it is signed as the previous release signs, with the step that would allow it', async () => {
    signAsPreviousRelease('PUT');
    expect(errorOf(await shut())).toMatchObject({
      status: 503,
      'error-message': expect.stringContaining('--accept-old-signatures true'),
    });
    expect(await state()).toBe('up');
  });

  it("tells the listeners of all nodes when a member refuses to send its devices' events", async () => {
    signAsPreviousRelease('GET');
    const listener = await sse(`${other.url}/rests/streams/json/nodes`);
    expect(await listener.next('ofgate:gap')).toContain(`${owner.link.url} refuses`);
  });
});

describe('a member with accept-old-signatures', async () => {
  const { owner, shut, state, signAsPreviousRelease } = await pair({ 'accept-old-signatures': 'true' });

  it('still refuses a request of this release whose body was changed', async () => {
    owner.link.alter = (request) => (request.body = Buffer.from('{"admin-state": "down"}'));
    expect((await shut()).status).toBe(401);
  });

  it('serves a request that is signed as the previous release signs', async () => {
    signAsPreviousRelease('PUT');
    expect((await shut()).status).toBe(204);
    expect(await state()).toBe('down');
  });
});
