import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it } from 'vitest';
import { AUTHORIZATION, TOPOLOGY } from '../../dev/lab/client.ts';
import { mounted } from '../support/device.ts';
import { atEnd, testGateway, XML } from '../support/gateway.ts';

const gateway = await testGateway();

/** A connection on which requests are written byte for byte. `all` gives what came until it was closed. */
function rawHttp({ url }) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').setEncoding('utf8');
  atEnd(() => socket.destroy());
  let received = '';
  socket.on('data', (text) => {
    received += text;
  });
  const send = (line, headers = 'Connection: close\r\n', body = '') =>
    socket.write(
      `${line} HTTP/1.1\r\nHost: ignored.invalid\r\nAuthorization: ${AUTHORIZATION}\r\n${headers}\r\n${body}`,
    );
  return { send, all: once(socket, 'close').then(() => received) };
}

function ask(...request) {
  const { send, all } = rawHttp(gateway);
  send(...request);
  return all;
}

describe('a request target in absolute form (RFC 9112 §3.2.2)', () => {
  it.each([
    [`GET ${gateway.url}/restconf?depth=1`, '{"ietf-restconf:restconf":{}}'],
    [`GET ${gateway.url.toUpperCase()}${TOPOLOGY}`, 'topology-netconf'],
    [`HEAD ${gateway.url}/rests/streams/json/NETCONF`, 'text/event-stream'],
    [`GET ${gateway.url}/health`, '"ok"'],
  ])('is served (%#)', async (line, content) => {
    const reply = await ask(line);
    expect(reply).toMatch(/^HTTP\/1.1 200 /);
    expect(reply).toContain(content);
  });

  it('takes the place of the Host header', async () => {
    const body = '{"user":[{"name":"u","role":"admin","password":"long-enough"}]}';
    const headers = `Connection: close\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n`;
    expect(await ask(`POST ${gateway.url}/rests/data/ofgate:access`, headers, body)).toContain(
      `location: ${gateway.url}/rests/data/ofgate:access/user=u`,
    );
  });

  it('is refused if it has a login, which is not repeated (RFC 9110 §4.2.4)', async () => {
    const reply = await ask(`GET ${gateway.url.replace('//', '//me:hunter2@')}/restconf`);
    expect(reply).toMatch(/^HTTP\/1.1 400 /);
    expect(reply).not.toContain('hunter2');
  });
});

it('answers a request during shutdown with 503, an error body and Retry-After', async () => {
  const own = await testGateway();
  const device = await mounted(own);
  const { send, all } = rawHttp(own);
  const held = device.hold('edit-config');
  const body = '{"admin-state":"down"}';
  const url = `${device.root}/resources/port=eth1%2F1/configuration/admin-state`;
  send(`PUT ${url}`, `Content-Type: application/json\r\nContent-Length: ${body.length}\r\n`, body);
  const edit = await held;
  const stopped = own.stop();
  await expect
    .poll(() =>
      own.get('/health').then(
        () => 'open',
        () => 'closed',
      ),
    )
    .toBe('closed');
  send('GET /restconf/data');
  edit.forward();
  const [, refusal] = (await all).split(/(?=HTTP\/1.1 503 )/);
  expect(refusal).toMatch(/^retry-after: \d+\r$/im);
  expect(refusal).toContain('{"ietf-restconf:errors":{"error":[{"error-type":"transport"');
  await stopped;
});

describe('the API resource (RFC 8040 §4.8.2, §4.8.3)', () => {
  const VERSION = { 'yang-library-version': '2019-01-04' };

  it.each([
    ['depth=1', {}],
    ['depth=2', { data: {}, operations: {}, ...VERSION }],
    ['fields=yang-library-version', VERSION],
    ['fields=ietf-restconf:data;operations&depth=1', { data: {}, operations: {} }],
  ])('takes %s', async (query, content) => {
    expect((await gateway.get(`/restconf?${query}`)).json).toEqual({ 'ietf-restconf:restconf': content });
  });

  it('takes fields in XML', async () => {
    expect((await gateway.get('/restconf?fields=data', XML)).text).toBe(
      '<restconf xmlns="urn:ietf:params:xml:ns:yang:ietf-restconf"><data/></restconf>',
    );
  });

  it('selects among the operations', async () => {
    expect((await gateway.get('/restconf/operations?fields=ofgate:read')).json).toEqual({
      'ietf-restconf:operations': { 'ofgate:read': [null] },
    });
  });

  it.each(['?depth=0', '?fields=nothing', '?fields=', '?content=config', '/yang-library-version?fields=x'])(
    'refuses %s',
    async (rest) => {
      expect((await gateway.get(`/restconf${rest}`)).status).toBe(400);
    },
  );
});

it("reports a device's own basic mode for its mount (RFC 8040 §9.1.2)", async () => {
  const trims = '<capability>urn:ietf:params:netconf:capability:with-defaults:1.0?basic-mode=trim</capability>';
  const { url } = await mounted(gateway, { hello: (xml) => xml.replace('</capabilities>', `${trims}$&`) });
  expect((await gateway.get(`${url}/ietf-restconf-monitoring:restconf-state/capabilities`)).text).toContain(
    '"urn:ietf:params:restconf:capability:defaults:1.0?basic-mode=trim"',
  );
});
