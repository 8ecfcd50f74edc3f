import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SignJWT, UnsecuredJWT } from 'jose';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { OFGATE } from '../../dev/lab/processes.ts';
import { CLIENT } from '../../dev/lab/provider.ts';
import { exportBackup, importBackup } from '../../src/gateway/backup.ts';
import { loadSettings } from '../../src/gateway/settings.ts';
import { cli } from '../support/cli.ts';
import { testEtcd, testMember } from '../support/cluster.ts';
import { execute, startOfgate } from '../support/command.ts';
import { mounted } from '../support/device.ts';
import { errorOf, filesContaining, scratch, testGateway } from '../support/gateway.ts';
import { call, outputOf } from '../support/history.ts';
import { sse, webSocket } from '../support/listeners.ts';
import { addressesOf, moving, NEW, OLD, settled, start } from '../support/rollouts.ts';
import { cookieOf, logIn, visit } from '../support/sessions.ts';
import { approve, putGroup, SSO_SECRET, ssoFlags, testProvider } from '../support/sso.ts';
import { ACCESS, addUser, auditOf } from '../support/users.ts';

const ORIGIN = 'https://noc.example.com';
const provider = await testProvider();
const gateway = await testGateway({ ...ssoFlags(provider), 'cors-origins': ORIGIN }, SSO_SECRET);
provider.register(gateway.url);
await putGroup(gateway, 'noc', 'read-only');
await putGroup(gateway, 'ams', 'none', { role: 'operator', select: 'site=ams' });
const STREAM = `${gateway.url}/rests/notif/NETCONF`;

const bearer = (token) => ({ authorization: `Bearer ${token}` });
const as = async (user, claims?, at = provider) => bearer(await at.sign(user, claims));
const whoIs = (headers, { url } = gateway) => visit(`${url}/session`, headers);
const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;

afterEach(() => vi.useRealTimers());

describe('a bearer JWT', () => {
  it("has the union of its groups' rights", async () =>
    expect((await whoIs(await as('alice'))).json).toMatchObject({
      name: 'oidc:alice',
      role: 'read-only',
      grants: [{ role: 'operator', select: 'site=ams' }],
      groups: ['ams', 'noc'],
    }));

  const hmac = (claims) => new SignJWT(claims).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(CLIENT.secret));
  const claims = { iss: provider.issuer, aud: CLIENT.id, sub: 'alice', groups: ['noc'], exp: inSeconds(600) };
  const forged = async () => (await provider.sign('bob')).replace(/[^.]+$/, 'A'.repeat(86));
  it.each([
    ['it has expired', () => provider.sign('alice', { exp: inSeconds(-1) })],
    ['it has expired', () => provider.sign('alice', { exp: inSeconds(-3600) })],
    ['"exp"', () => provider.sign('alice', { exp: undefined })],
    ['"nbf"', () => provider.sign('alice', { nbf: inSeconds(3600) })],
    ['its audience is not ofgate or ofgate-cli', () => provider.sign('alice', { aud: 'wiki' })],
    ['its issuer is not', () => provider.sign('alice', { iss: `${provider.issuer}/other` })],
    ['its algorithm', () => hmac(claims)],
    ['its algorithm', () => new UnsecuredJWT(claims).encode()],
    ['signature', forged],
    ['the token is refused', () => 'a.b.c'],
  ])('is refused with %j', async (cause, make) =>
    expect(errorOf(await whoIs(bearer(await make())))).toMatchObject({
      status: 401,
      'error-message': expect.stringContaining(cause),
    }),
  );

  it.each([
    ['has none of the groups "guests"', 'eve', {}],
    ['oidc-groups-claim', 'eve', { groups: undefined }],
    ['oidc-username-claim', 'alice', { sub: undefined }],
  ])('gets 403 with %j', async (cause, user, more) =>
    expect(errorOf(await whoIs(await as(user, more)))).toMatchObject({
      status: 403,
      'error-message': expect.stringContaining(cause),
    }),
  );

  it('works with hundreds of groups, and is refused with the reason if their grants are too many', async () => {
    const unknown = Array.from({ length: 400 }, (_, index) => `group-${index}`);
    expect((await whoIs(await as('many', { groups: ['noc', ...unknown] }))).status).toBe(200);
    for (const name of ['x', 'y']) {
      const grant = [
        { name, role: 'operator', path: Array.from({ length: 12 }, (_, at) => `/${name.repeat(200)}${at}`) },
      ];
      await gateway.send('PUT', `/rests/data/ofgate:access/group=${name}`, { group: [{ name, role: 'none', grant }] });
    }
    expect(errorOf(await whoIs(await as('many', { groups: ['x', 'y'] })))['error-message']).toContain('4000 bytes');
  });

  it('is not remembered past its expiry', async () => {
    const login = await as('bob');
    await whoIs(login);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 301_000 });
    expect((await whoIs(login)).status).toBe(401);
  });

  it('loses its stream when it expires', async () => {
    const login = await as('bob');
    vi.useFakeTimers({ toFake: ['Date'] });
    const expires = Date.parse((await whoIs(login)).json.expires);
    vi.setSystemTime(expires - 50);
    const listener = await sse(STREAM, login);
    expect(listener.status).toBe(200);
    vi.setSystemTime(expires);
    await listener.ended;
  });

  it('loses its stream and its rights when its group changes', async () => {
    await putGroup(gateway, 'temps', 'operator');
    const login = await as('tim', { groups: ['temps'] });
    const listener = await sse(STREAM, login);
    expect(listener.status).toBe(200);
    await putGroup(gateway, 'temps', 'read-only');
    await listener.ended;
    expect((await whoIs(login)).json.role).toBe('read-only');
  });

  it('gets a ticket that opens a stream as the same user', async () => {
    await putGroup(gateway, 'pages', 'read-only');
    const stream = '/rests/data/ietf-restconf-monitoring:restconf-state/streams/stream/NETCONF';
    const { headers } = await gateway.get(stream, { origin: ORIGIN, ...(await as('admin', { groups: ['pages'] })) });
    const listener = await webSocket(headers.get('location'), { headers: { origin: ORIGIN } });
    expect(listener.status).toBe(101);
    await gateway.send('DELETE', `${ACCESS}/group=pages`);
    await listener.ended;
  });

  it('takes the name and the groups from the claims that the settings name', async () => {
    const named = { 'oidc-username-claim': 'email', 'oidc-groups-claim': 'realm.roles' };
    const other = await testGateway({ ...ssoFlags(provider), ...named });
    await putGroup(other, 'ops', 'operator');
    const own = { email: 'bob@example.com', realm: { roles: ['ops'] } };
    expect((await whoIs(await as('bob', own), other)).json.name).toBe('oidc:bob@example.com');
    expect((await whoIs(await as('bob', { ...own, email_verified: false }), other)).status).toBe(403);
  });
});

describe("a provider's user with a local user's name", () => {
  it('makes no token, as itself or as the local user', async () => {
    const login = await as('admin', { groups: ['noc'] });
    expect((await call(gateway, 'create-token', {}, login)).status).toBe(403);
    expect((await call(gateway, 'create-token', { user: 'admin' }, login)).status).toBe(403);
  });

  it("rolls out under its own name, and only while its groups allow, whatever the local user's role", async () => {
    await addUser(gateway, 'carl', 'admin');
    await putGroup(gateway, 'rollers', 'operator');
    const devices = [await mounted(gateway), await mounted(gateway)].sort((a, b) => a.port - b.port);
    const held = devices[0].hold('edit-config');
    const { id } = await start(gateway, devices, moving(NEW), {}, await as('carl', { groups: ['rollers'] }));
    const rpc = await held;
    await putGroup(gateway, 'rollers', 'read-only');
    rpc.forward();
    expect(await settled(gateway, id)).toMatchObject({ status: 'paused', user: 'oidc:carl' });
    expect(await addressesOf(gateway, devices)).toEqual([NEW, OLD]);
    expect(JSON.stringify(await outputOf(gateway, 'history'))).toContain('"user":"oidc:carl"');
    expect(auditOf(gateway).map(({ user }) => user)).not.toContain('carl');
  });
});

describe("the provider's keys", () => {
  it('are fetched again after a rotation, once for many tokens, and the old one is then refused', async () => {
    const old = await as('bob');
    await provider.rotateKey();
    const logins = await Promise.all(Array.from({ length: 20 }, () => as('bob')));
    provider.requests.length = 0;
    const replies = await Promise.all(logins.map((login) => whoIs(login)));
    expect(replies.map(({ status }) => status)).toEqual(Array(20).fill(200));
    expect(provider.requests).toEqual(['/jwks']);
    expect(errorOf(await whoIs(old))['error-message']).toContain("its key is not one of the provider's");
  });

  it('are not needed for a start or a local login, and serve from the cache while the provider is down', async () => {
    const own = await testProvider();
    own.isDown = true;
    const other = await testGateway(ssoFlags(own));
    await putGroup(other, 'noc', 'read-only');
    expect((await logIn(other.url)).status).toBe(200);
    expect((await visit(`${other.url}/session/sso`)).status).toBe(503);
    expect(errorOf(await whoIs(await as('bob', {}, own), other))).toMatchObject({
      status: 503,
      'error-message': expect.stringContaining(`the OpenID provider ${own.issuer} cannot be used: `),
    });
    own.isDown = false;
    expect((await whoIs(await as('bob', {}, own), other)).status).toBe(200);
    own.isDown = true;
    const hourLater = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 3_600_000);
    const cached = await whoIs(await as('bob', {}, own), other).finally(() => hourLater.mockRestore());
    expect(cached.status).toBe(200);
  });
});

describe('the code flow', () => {
  async function begin(user, { url } = gateway) {
    const started = await visit(`${url}/session/sso?return=%2Fopenapi%3Fa%3Db`);
    return { cookie: cookieOf(started), callback: await approve(started.headers.get('location'), user) };
  }

  it('is not finished in another browser', async () => {
    const [mine, theirs] = [await begin('alice'), await begin('bob')];
    expect((await visit(theirs.callback, mine.cookie)).status).toBe(403);
  });

  it("does not take another login's code", async () => {
    const [mine, theirs] = [await begin('alice'), await begin('bob')];
    mine.callback.searchParams.set('code', theirs.callback.searchParams.get('code'));
    expect(errorOf(await visit(mine.callback, mine.cookie))['error-message']).toContain('invalid_grant');
  });

  it('shows a wrong client secret in no reply, log or file', async () => {
    const other = await testGateway(
      { ...ssoFlags(provider), 'log-level': 'trace' },
      { OFGATE_OIDC_CLIENT_SECRET: 'hunter2' },
    );
    provider.register(other.url);
    const { callback, cookie } = await begin('alice', other);
    const { text } = await visit(callback, cookie);
    expect(text).toContain('invalid_client');
    expect(text + other.logged.join()).not.toContain('hunter2');
    expect(filesContaining(other.directory, 'hunter2')).toEqual([]);
  });

  it('gives a session that ends when single sign-on is turned off', async () => {
    const other = await testGateway(ssoFlags(provider), SSO_SECRET);
    provider.register(other.url);
    await putGroup(other, 'noc', 'read-only');
    const { callback, cookie } = await begin('bob', other);
    const session = cookieOf(await visit(callback, cookie));
    expect((await whoIs(session, other)).json.name).toBe('oidc:bob');
    await other.stop();
    expect((await whoIs(session, await testGateway({ 'data-dir': other.directory }))).status).toBe(401);
  });

  it('starts at one member and ends at another, whose logout holds at the first', async () => {
    const etcd = await testEtcd();
    const flags = { ...ssoFlags(provider), 'public-url': ORIGIN };
    const environment = { ...SSO_SECRET, OFGATE_ADMIN_PASSWORD: 'admin' };
    const [a, b] = [await testMember(etcd, flags, environment), await testMember(etcd, flags, environment)];
    provider.register(ORIGIN);
    await putGroup(a, 'ams', 'none', { role: 'operator', select: 'site=ams' });
    const device = await mounted(a, {}, { 'ofgate:label': [{ name: 'site', value: 'ams' }] });
    const { callback, cookie } = await begin('alice', a);
    const finished = await visit(b.url + callback.pathname + callback.search, cookie);
    expect(finished.headers.get('location')).toBe(`${ORIGIN}/openapi?a=b`);
    const session = cookieOf(finished);
    for (const { url } of [a, b]) expect((await visit(url + device.root, session)).status).toBe(200);
    await visit(`${b.url}/session`, session, { method: 'DELETE' });
    expect((await visit(a.url + nodeUrl(device.id), session)).status).toBe(401);
  });
});

it('keeps a session across a restart, and puts groups but no session in a backup', async () => {
  const environment = { OFGATE_SECRET: 'sixteen characters or more' };
  const first = await testGateway();
  await putGroup(first, 'noc', 'read-only');
  const session = cookieOf(await logIn(first.url));
  await first.stop();
  const [file, directory] = [join(scratch(), 'backup'), scratch()];
  await exportBackup(file, await loadSettings({ 'data-dir': first.directory }, environment));
  await importBackup(file, await loadSettings({ 'data-dir': directory }, environment));
  const [again, restored] = [
    await testGateway({ 'data-dir': first.directory }),
    await testGateway({ 'data-dir': directory }),
  ];
  expect((await whoIs(session, again)).status).toBe(200);
  expect((await whoIs(session, restored)).status).toBe(401);
  expect((await restored.get(`${ACCESS}/group=noc`)).status).toBe(200);
});

it('manages groups from the command line', async () => {
  const group = (line) => cli(`group ${line} --url ${gateway.url}`);
  await group('set /net/ops --role none');
  await group('grant /net/ops own --role operator -l site=ber');
  await group('set /net/ops --role read-only');
  expect((await group('list')).stdout).toContain('/net/ops\tread-only\n  grant own\toperator\tsite=ber\n');
  await group('ungrant /net/ops own');
  expect((await group('list')).stdout).not.toContain('site=ber');
  await group('remove /net/ops');
  expect((await group('grant /net/ops own --role operator -l a=b')).stderr).toContain('there is no group "/net/ops"');
});

it.each([
  ['a group needs a role', {}],
  ['needs select or path', { role: 'none', grant: [{ name: 'a', role: 'operator' }] }],
])('refuses a group with %j', async (cause, leaves) =>
  expect((await gateway.send('PUT', `${ACCESS}/group=bad`, { group: [{ name: 'bad', ...leaves }] })).text).toContain(
    cause,
  ),
);

it("names the provider in OpenAPI's security schemes", async () =>
  expect((await gateway.get('/openapi/api/v3/single')).json.components.securitySchemes.sso).toEqual({
    type: 'openIdConnect',
    openIdConnectUrl: `${provider.issuer}/.well-known/openid-configuration`,
  }));

it.each([
  [{ 'oidc-issuer': 'https://id.example.com' }, 'needs both oidc-issuer and oidc-client-id'],
  [{ 'oidc-issuer': 'http://id.example.com', 'oidc-client-id': 'a' }, 'oidc-issuer must be like https://'],
  [{ ...ssoFlags(provider), 'oidc-algorithms': 'HS256' }, '--oidc-algorithms must be'],
])('does not start with %j', (flags, message) => expect(testGateway(flags)).rejects.toThrow(message));

it('logs the command line in by the device flow, renews its token once for several commands, and revokes it', async () => {
  const env = { ...process.env, XDG_CONFIG_HOME: scratch() };
  const ofgate = (...args) => execute(process.execPath, [OFGATE, ...args], { env });
  const file = join(env.XDG_CONFIG_HOME, 'ofgate', 'contexts.json');
  const expire = (saved = readFileSync(file, 'utf8')) => {
    writeFileSync(file, saved.replace(/"renewAt": [\d.]+/, '"renewAt": 0').replace(/"token": ".*"/, '"token": "old"'));
    return saved;
  };
  const login = await startOfgate(['login', gateway.url, '--sso'], /open (\S+) and confirm/, { env });
  await approve(login.ready, 'alice');
  await expect.poll(() => login.child.exitCode).not.toBeNull();
  expect(login.output()).toContain('as oidc:alice');

  expire();
  provider.requests.length = 0;
  const results = await Promise.all([ofgate('node', 'list'), ofgate('node', 'list')]);
  expect(results).toMatchObject([{ code: 0 }, { code: 0 }]);
  expect(provider.requests.filter((path) => path === '/token')).toHaveLength(1);

  expect((await ofgate('user', 'token')).stderr).toContain('oidc:alice logs in at the provider');

  const saved = readFileSync(file, 'utf8');
  expect((await ofgate('logout')).code).toBe(0);
  expire(saved);
  expect((await ofgate('node', 'list')).stderr).toMatch(/has not renewed the login: .*invalid_grant.*ofgate login/);
});
