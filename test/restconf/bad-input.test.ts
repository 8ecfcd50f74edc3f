import { request } from 'node:http';
import { describe, expect, it } from 'vitest';
import { AUTHORIZATION, TOPOLOGY } from '../../dev/lab/client.ts';
import { mounted, OF } from '../support/device.ts';
import { errorOf, operationsOf, testGateway, XML } from '../support/gateway.ts';

const gateway = await testGateway({ 'max-body-bytes': '100000' });
const sw = await mounted(gateway);
const QUEUE = '/resources/queue=voice';
const PORT = '/resources/port=eth1%2F1';
const queue = (more) => ({ queue: [{ 'resource-id': 'voice', ...more }] });
const typed = (type) => ({ 'content-type': type });

describe('gets an error that names the place and the cause, and nothing reaches the device', () => {
  it.each([
    ['PUT', QUEUE, '{"queue": [\n{]}', {}, 400, 'malformed-message', 'malformed JSON at line 2, column 2'],
    [
      'PUT',
      QUEUE,
      `<queue xmlns="${OF}">\n<id></queue>`,
      {},
      400,
      'malformed-message',
      'malformed XML at line 2, column 5',
    ],
    [
      'PUT',
      QUEUE,
      '<!DOCTYPE q [<!ENTITY e SYSTEM "x">]><queue>&e;</queue>',
      {},
      400,
      'malformed-message',
      'a DOCTYPE is not allowed',
    ],
    ['PUT', QUEUE, '', {}, 400, 'malformed-message', 'PUT needs a body'],
    ['PUT', QUEUE, Buffer.from('{"a":\n"\xe9"}', 'latin1'), {}, 400, 'malformed-message', 'line 2 is not valid UTF-8'],
    ['PUT', QUEUE, `{"queue":${'['.repeat(200)}`, {}, 400, 'malformed-message', 'deeper than 128 levels'],
    ['PUT', QUEUE, '<a>'.repeat(200), {}, 400, 'malformed-message', 'deeper than 128 levels'],
    [
      'PUT',
      QUEUE,
      queue({ propertis: {} }),
      {},
      400,
      'unknown-element',
      'queue=voice: the model has no "propertis" here; did you mean "properties"?',
    ],
    [
      'PATCH',
      QUEUE,
      queue({ properties: { 'max-rate': 1500 } }),
      {},
      400,
      'invalid-value',
      'queue=voice/properties/max-rate: 1500 is outside 0..1000 (1/10 of a percent)',
    ],
    [
      'PUT',
      QUEUE,
      queue({ 'resource-id': 'video' }),
      {},
      400,
      'malformed-message',
      'the body has "video" for this key, but the URL has "voice"',
    ],
    [
      'PUT',
      QUEUE,
      { port: [] },
      {},
      400,
      'malformed-message',
      'must hold "of-config1.1.1:queue" alone, but it has "port"',
    ],
    ['PUT', QUEUE, { queue: [{}, {}] }, {}, 400, 'malformed-message', 'this one entry, not 2'],
    ['PUT', QUEUE, '<queue xmlns="urn:wrong"/>', {}, 400, 'malformed-message', `must hold <queue xmlns="${OF}">`],
    ['POST', QUEUE, queue({}), {}, 400, 'malformed-message', 'use PUT'],
    ['POST', '/resources', { queue: [{ id: 1 }] }, {}, 400, 'missing-element', 'needs its key "resource-id"'],
    ['POST', '/resources', {}, {}, 400, 'malformed-message', 'nothing to create'],
    ['PUT', `${QUEUE}/resource-id`, { 'resource-id': 'x' }, {}, 400, 'invalid-value', 'a key cannot be edited'],
    ['PUT', '/resources/queue', queue({}), {}, 400, 'missing-attribute', 'name one entry, as queue=<resource-id>'],
    [
      'PATCH',
      PORT,
      { port: { state: { live: true } } },
      {},
      400,
      'invalid-value',
      'port=eth1%2F1/state: is state data',
    ],
    ['DELETE', `${PORT}/state`, undefined, {}, 400, 'invalid-value', 'is state data'],
    [
      'PATCH',
      PORT,
      { port: { tunnel: {}, 'vxlan-tunnel': {} } },
      {},
      400,
      'bad-element',
      'different cases of the choice tunnel-type',
    ],
    ['PUT', QUEUE, queue({}), typed('application/x-www-form-urlencoded'), 415, 'invalid-value', 'curl sends this'],
    ['PUT', QUEUE, queue({}), typed('text/plain'), 415, 'invalid-value', 'use application/yang-data+json'],
    ['PUT', QUEUE, queue({}), typed('nonsense'), 415, 'invalid-value', 'Content-Type'],
    ['PUT', QUEUE, queue({}), typed('application/yang-patch+json'), 415, 'invalid-value', 'goes with PATCH'],
    ['PUT', QUEUE, queue({}), { 'content-encoding': 'gzip' }, 415, 'invalid-value', '"gzip" is not supported'],
    ['PUT', QUEUE, queue({}), typed('application/xml'), 400, 'malformed-message', 'looks like JSON'],
    ['PUT', QUEUE, queue({}), { accept: 'text/html' }, 406, 'invalid-value', '"text/html"'],
    ['PUT', `${QUEUE}?fields=id`, queue({}), {}, 400, 'invalid-value', 'fields goes with GET and HEAD, not with PUT'],
    ['PUT', `${QUEUE}?insert=first`, queue({}), {}, 400, 'invalid-value', 'ordered-by user'],
    ['GET', '/resources/port=eth1/3', undefined, {}, 400, 'malformed-message', 'a "/" in a key must be written %2F'],
    ['GET', '/resources/port=a,b', undefined, {}, 400, 'unknown-attribute', 'a "," in a key must be written %2C'],
    ['GET', '/resources/port/state', undefined, {}, 400, 'missing-attribute', 'name one entry'],
    ['GET', '/resources=x', undefined, {}, 400, 'unknown-attribute', 'this container has no keys'],
    ['GET', '/resources/port=100%', undefined, {}, 400, 'malformed-message', '%25'],
    ['GET', '/resource', undefined, {}, 404, 'data-missing', 'did you mean "resources"?'],
    ['GET', '/nope:x', undefined, {}, 400, 'unknown-element', 'there is no module "nope"'],
    ['GET', '?fields=resources(port', undefined, {}, 400, 'invalid-value', 'expected ";" or ")", found the end'],
    ['GET', '?fields=id,resources', undefined, {}, 400, 'invalid-value', 'separated by ";"'],
    ['GET', '?fields=', undefined, {}, 400, 'invalid-value', 'expected a name'],
    [
      'GET',
      '?fields=resources/prot',
      undefined,
      {},
      400,
      'invalid-value',
      'resources: in fields, the model has no "prot" here',
    ],
    ['GET', '?depth=0', undefined, {}, 400, 'invalid-value', 'from 1 to 65535'],
    ['GET', '?content=state', undefined, {}, 400, 'invalid-value', 'one of config, nonconfig, all'],
    ['GET', '?feilds=id', undefined, {}, 400, 'invalid-value', 'did you mean "fields"?'],
    ['GET', '?depth=1&depth=2', undefined, {}, 400, 'invalid-value', 'given twice'],
    ['PROPFIND', '', undefined, {}, 405, 'operation-not-supported', 'PROPFIND is not allowed'],
  ])('%s %s (%#)', async (method, path, body, headers, status, tag, message) => {
    const error = errorOf(await gateway.send(method, sw.root + path, body, headers));
    expect(error).toMatchObject({ status, 'error-tag': tag, 'error-message': expect.stringContaining(message) });
    expect(sw.take()).toEqual([]);
  });

  it('for an RPC', async () => {
    const call = (name, body?) => gateway.send('POST', `${operationsOf(sw.url)}/ietf-netconf-monitoring:${name}`, body);
    expect([(await call('nope')).status, (await call('get-schema', { input: { nope: 1 } })).status, sw.take()]).toEqual(
      [404, 400, []],
    );
  });
});

it('gives error-path in the form of each encoding', async () => {
  const patch = (headers?) => gateway.send('PATCH', `${sw.root + QUEUE}/id`, { id: -1 }, headers);
  expect(errorOf(await patch())['error-path']).toBe(
    "/of-config1.1.1:capable-switch/resources/queue[resource-id='voice']/id",
  );
  expect((await patch(XML)).text.replaceAll('of-config1.1.1', 'p')).toContain(
    `<errors xmlns="urn:ietf:params:xml:ns:yang:ietf-restconf"><error><error-type>protocol</error-type><error-tag>invalid-value</error-tag><error-path xmlns:p="${OF}">/p:capable-switch/p:resources/p:queue[p:resource-id='voice']/p:id</error-path>`,
  );
});

it('refuses a body past the limit before it has been sent', async () => {
  const headers = { authorization: AUTHORIZATION, 'content-type': 'application/json', 'content-length': 100_001 };
  const response = await new Promise((resolve) =>
    request(gateway.url + sw.root, { method: 'PUT', headers }, resolve).flushHeaders(),
  );
  expect([response.statusCode, String(await response.toArray())]).toEqual([
    413,
    expect.stringContaining('limit of 100000 bytes'),
  ]);
});

describe('logins', () => {
  const basic = (pair) => `Basic ${btoa(pair)}`;

  it.each(['', basic('admin:admi'), basic('admin:admim'), basic('root:admin'), 'Bearer admin'])(
    'refuses %j, on any URL',
    async (authorization) => {
      for (const url of [sw.root, '/', '/health/x', '/%72ests/data']) {
        const { status, headers } = await gateway.get(url, { authorization });
        expect([status, headers.get('www-authenticate')]).toEqual([
          401,
          expect.stringMatching(authorization.startsWith('Bearer') ? /^Bearer realm=/ : /^Basic realm=/),
        ]);
      }
    },
  );

  it('needs none for /health', async () =>
    expect((await gateway.get('/health', { authorization: '' })).json).toEqual({ status: 'ok' }));

  it('drops admin/admin once a password is set', async () => {
    const guarded = await testGateway({}, { OFGATE_ADMIN_PASSWORD: 'a:b' });
    const statuses = [
      await guarded.get('/rests/data'),
      await guarded.get('/rests/data', { authorization: basic('admin:a:b') }),
    ];
    expect(statuses.map(({ status }) => status)).toEqual([401, 200]);
  });
});

it.each([
  ['XML', `<resources>${'<nope/>'.repeat(500_000)}</resources>`],
  ['JSON', `{"resources":[${'1,'.repeat(500_000)}1]}`],
])('refuses a body in %s with more items than the limit', async (_, body) => {
  expect(errorOf(await (await testGateway()).send('PATCH', TOPOLOGY, body))).toMatchObject({
    status: 413,
    'error-message': expect.stringContaining('limit of 500000'),
  });
});
