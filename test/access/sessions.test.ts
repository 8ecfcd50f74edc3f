import { afterEach, expect, it, vi } from 'vitest';
import { Gateway } from '../../src/client/index.ts';
import { errorOf, filesContaining, testGateway } from '../support/gateway.ts';
import { sse } from '../support/listeners.ts';
import { BROWSER, cookieOf, logIn, visit } from '../support/sessions.ts';
import { ACCESS, addTeamUser, addUser, basic } from '../support/users.ts';

const gateway = await testGateway({ 'trusted-proxies': '127.0.0.1' }, { OFGATE_ADMIN_PASSWORD: 'admin' });
const { url } = gateway;
const DATA = `${url}/rests/yang-library-version`;
const STREAM = `${url}/rests/notif/data-change-event-subscription/network-topology:network-topology/datastore=CONFIGURATION/scope=SUBTREE`;
const session = async (...login) => cookieOf(await logIn(url, ...login));
const setRole = (name, role) => gateway.send('PATCH', `${ACCESS}/user=${name}`, { user: [{ name, role }] });

afterEach(() => vi.useRealTimers());

it('tells, without a login, that a password is the only way in', async () =>
  expect(await new Gateway({ url, session: true }).session.methods()).toEqual({ password: true }));

it('gives a cookie that scripts and other sites do not get', async () =>
  expect((await logIn(url)).headers.get('set-cookie')).toMatch(
    /^ofgate-session=[\w-]{43}; Path=\/; Max-Age=\d+; HttpOnly; SameSite=Lax$/,
  ));

it('binds the cookie to HTTPS and to the host behind a proxy that serves HTTPS', async () =>
  expect((await logIn(url, 'admin', 'admin', { 'x-forwarded-proto': 'https' })).headers.get('set-cookie')).toMatch(
    /^__Host-ofgate-session=.*; Secure$/,
  ));

it('keeps no cookie in the store', async () =>
  expect(filesContaining(gateway.directory, (await session()).cookie.split('=')[1])).toEqual([]));

it('tells the name, role and grants of the session, and ends it for good with a change of them', async () => {
  await addTeamUser(gateway, 'ann', 'read-only', { role: 'operator', select: 'site=ams' });
  const cookie = await session('ann', 'ann-password');
  expect((await visit(`${url}/session`, cookie)).json).toMatchObject({
    name: 'ann',
    role: 'read-only',
    grants: [{ role: 'operator', select: 'site=ams' }],
  });
  await setRole('ann', 'operator');
  await setRole('ann', 'read-only');
  expect((await visit(DATA, cookie)).status).toBe(401);
});

it('ends a session with a change of its password', async () => {
  await addUser(gateway, 'bob', 'operator');
  const cookie = await session('bob', 'bob-password');
  await addUser(gateway, 'bob', 'operator', 'another-password');
  expect((await visit(DATA, cookie)).status).toBe(401);
});

it('ends a session after twelve hours', async () => {
  const cookie = await session();
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 11 * 3_600_000 });
  expect((await visit(DATA, cookie)).status).toBe(200);
  vi.setSystemTime(Date.now() + 3_600_000);
  expect((await visit(DATA, cookie)).status).toBe(401);
});

it('ends a session and its streams at logout, and then does not make the browser ask for a password', async () => {
  const cookie = await session();
  const listener = await sse(STREAM, { ...cookie, 'ofgate-login': 'session' });
  expect(listener.status).toBe(200);
  await visit(`${url}/session`, cookie, { method: 'DELETE' });
  await listener.ended;
  const reply = await visit(DATA, cookie);
  expect(errorOf(reply)).toMatchObject({ status: 401, 'error-message': 'the session has ended; log in again' });
  expect(reply.headers.get('www-authenticate')).toBe('Session realm="ofgate"');
});

it('drops an ended cookie at a visit of a page, so that Basic works at the next', async () => {
  const { headers } = await visit(`${url}/`, { ...BROWSER, cookie: 'ofgate-session=ended' });
  expect(headers.get('set-cookie')).toMatch(/^ofgate-session=;.* Max-Age=0;/);
});

it('refuses a wrong password without making the browser ask for one', async () => {
  const { status, headers } = await logIn(url, 'admin', 'wrong');
  expect(status).toBe(401);
  expect(headers.get('www-authenticate')).toBe('Session realm="ofgate"');
});

it("ignores the browser's saved password for a page that asks for its session alone", async () =>
  expect((await visit(DATA, { ...basic('admin', 'admin'), 'ofgate-login': 'session' })).status).toBe(401));

it.each([
  ['GET', '/rests/yang-library-version'],
  ['POST', '/session'],
  ['DELETE', '/session'],
])('refuses %s %s from a page of a neighbouring site', async (method, path) =>
  expect((await visit(url + path, { ...(await session()), 'sec-fetch-site': 'same-site' }, { method })).status).toBe(
    403,
  ),
);

it.each([
  ['is no JSON', '{"password": secret', 'application/json', 400],
  ['lacks the name', '{"password": "secret"}', 'application/json', 400],
  ['is too large', `"${'secret'.repeat(5000)}"`, 'application/json', 400],
  ['a form could send', '{"username": "admin", "password": "secret"}', 'text/plain', 415],
])('refuses a login that %s, and does not quote it', async (_, body, type, status) => {
  const reply = await visit(`${url}/session`, { 'content-type': type }, { method: 'POST', body });
  expect(reply.status).toBe(status);
  expect(reply.text).not.toContain('secret');
});

it.each(['https://example.com/', '//example.com', '/\\example.com', '/\n', '/../other', ''])(
  'does not return from single sign-on to %j',
  async (path) => {
    const start = `${url}/session/sso?return=${encodeURIComponent(path)}`;
    expect((await visit(start, { 'x-forwarded-prefix': '/ofgate' })).status).toBe(400);
  },
);

it('tells nobody who they are without a login', async () => expect((await visit(`${url}/session`)).status).toBe(401));

it('logs in and out through the client', async () => {
  const client = new Gateway({ url, session: true }).session;
  expect(await client.logIn('admin', 'admin')).toMatchObject({ name: 'admin', expires: expect.any(String) });
  await expect(client.logIn('admin', 'wrong')).rejects.toMatchObject({ status: 401 });
  expect(await client.logOut()).toBeUndefined();
  expect(client.ssoUrl('/#/a b')).toBe(`${url}/session/sso?return=%2F%23%2Fa%20b`);
});

it('tells a client whose token cannot be had that nothing was sent', () =>
  expect(new Gateway({ url, token: () => Promise.reject(new Error('no vault')) }).nodes()).rejects.toMatchObject({
    status: 401,
    message: 'there is no token: no vault',
  }));

it('tells a client with a password who it is', async () =>
  expect(await new Gateway({ url, username: 'admin', password: 'admin' }).session.identity()).toEqual({
    name: 'admin',
    role: 'admin',
    grants: [],
  }));
