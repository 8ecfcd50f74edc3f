import { describe, expect, it, vi } from 'vitest';
import { TOPOLOGY } from '../../dev/lab/client.ts';
import { testGateway } from '../support/gateway.ts';
import { sse, webSocket } from '../support/listeners.ts';
import { ACCESS, addToken, addUser, basic } from '../support/users.ts';

const [origin, second] = ['https://noc.example', 'http://lab.example:8080'];
const gateway = await testGateway({ 'cors-origins': `HTTPS://noc.example:443/,${second}`, 'log-level': 'trace' });
const ALLOW = 'access-control-allow-origin';
const preflight = (from) =>
  fetch(gateway.url + TOPOLOGY, {
    method: 'OPTIONS',
    headers: { origin: from, 'access-control-request-method': 'PUT' },
  });

describe('a listed origin', () => {
  it('needs no login for a preflight', async () => {
    const { status, headers } = await preflight(origin);
    expect(status).toBe(204);
    expect(headers.get('access-control-allow-headers')).toContain('authorization');
  });

  it.each([
    ['data', '/rests/data', {}, 200],
    ['an error', `${TOPOLOGY}/node=none`, {}, 404],
    ['a wrong login', TOPOLOGY, basic('nobody'), 401],
    ['a URL that cannot be decoded', '/rests/data/%zz', {}, 400],
  ])('may read the reply for %s', async (_, url, login, status) => {
    const reply = await gateway.get(url, { origin, ...login });
    expect(reply.status).toBe(status);
    expect(Object.fromEntries(reply.headers)).toMatchObject({
      [ALLOW]: origin,
      vary: 'Origin',
      'access-control-expose-headers': expect.stringContaining('Location, ETag, Warning'),
    });
  });

  it('may read a stream', async () => {
    expect((await sse(`${gateway.url}/rests/streams/xml/NETCONF`, { origin })).headers[ALLOW]).toBe(origin);
  });
});

describe('any other origin', () => {
  it.each(['https://noc.example.org', 'http://noc.example', 'null'])('is refused: %s', async (other) => {
    for (const reply of [await preflight(other), await gateway.get(TOPOLOGY, { origin: other })]) {
      expect(reply.status).toBe(403);
      expect(reply.headers.has(ALLOW)).toBe(false);
    }
  });
});

it.each(['*', 'noc.example', 'https://noc.example/app'])('does not start with the origin %s', async (written) => {
  await expect(testGateway({ 'cors-origins': written })).rejects.toThrow('each of cors-origins must be like');
});

describe("the ticket in a stream's location", () => {
  const STREAM = '/rests/data/ietf-restconf-monitoring:restconf-state/streams/stream/NETCONF';
  const locate = async (headers = {}) => (await gateway.get(STREAM, { origin, ...headers })).headers.get('location');
  const open = async (url, from = origin) => (await webSocket(url, { headers: { origin: from } })).status;

  it('opens the stream with no other login, and is not logged', async () => {
    const location = await locate();
    expect(await open(location)).toBe(101);
    expect(gateway.logged.join('')).not.toContain(new URL(location).searchParams.get('ticket'));
  });

  it('is given only to a listed origin', async () => {
    expect((await gateway.get(STREAM)).headers.get('location')).toBe(`${gateway.url}/rests/notif/NETCONF`);
  });

  it('is good for one origin', async () => {
    expect(await open(await locate(), second)).toBe(403);
  });

  it('is good for one stream', async () => {
    expect(await open((await locate()).replace('NETCONF', 'other'))).toBe(403);
  });

  it('is no login for data', async () => {
    const { search } = new URL(await locate());
    expect((await fetch(gateway.url + TOPOLOGY + search, { headers: { origin } })).status).toBe(401);
  });

  it('expires', async () => {
    const location = await locate();
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 31_000);
    expect(await open(location).finally(() => clock.mockRestore())).toBe(403);
  });

  it('ends with the token that it was given for', async () => {
    await addUser(gateway, 'page', 'read-only');
    const { id, headers } = await addToken(gateway, { user: 'page' });
    const location = await locate(headers);
    const listener = await webSocket(location, { headers: { origin } });
    await gateway.send('DELETE', `${ACCESS}/token=${id}`);
    await listener.ended;
    expect(await open(location)).toBe(403);
  });
});
