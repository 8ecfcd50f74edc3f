import { scryptSync } from 'node:crypto';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { TOPOLOGY } from '../../dev/lab/client.ts';
import { OFGATE } from '../../dev/lab/processes.ts';
import { matchesHash } from '../../src/access/passwords.ts';
import { Throttle } from '../../src/access/throttle.ts';
import { execute } from '../support/command.ts';
import { errorOf, filesContaining, testGateway } from '../support/gateway.ts';
import { sse, webSocket } from '../support/listeners.ts';
import { ACCESS, addToken, addUser, auditOf, basic } from '../support/users.ts';

vi.mock('../../src/access/passwords.ts', { spy: true });

const gateway = await testGateway({ 'log-level': 'trace' });
const statusAs = async (headers, at = gateway) => (await at.get(TOPOLOGY, headers)).status;

afterEach(() => vi.useRealTimers());

describe('a user', () => {
  it('logs in with a password that no reply, log or file holds', async () => {
    const login = await addUser(gateway, 'zoë', 'operator', 'pä:ss word');
    const latin1 = { authorization: `Basic ${Buffer.from('zoë:pä:ss word', 'latin1').toString('base64')}` };
    expect(
      await Promise.all([login, latin1, basic('zoë', 'other'), basic('nobody')].map((headers) => statusAs(headers))),
    ).toEqual([200, 200, 401, 401]);
    expect((await gateway.get(ACCESS)).json).toEqual({
      'ofgate:access': { user: [{ name: 'zoë', role: 'operator' }] },
    });
    expect([
      filesContaining(gateway.directory, 'ss word'),
      gateway.logged.filter((line) => /ss word|nobody/.test(line)),
    ]).toEqual([[], []]);
  });

  it('costs one hash, however many requests come', async () => {
    const login = await addUser(gateway, 'busy', 'read-only');
    matchesHash.mockClear();
    const statuses = await Promise.all(Array.from({ length: 30 }, () => statusAs(login)));
    expect([new Set([...statuses, await statusAs(login)]), matchesHash.mock.calls.length]).toEqual([new Set([200]), 1]);
  });

  it('keeps the password when what was read is written back, and loses it when it is changed', async () => {
    const login = await addUser(gateway, 'kept', 'read-only');
    await gateway.send('PUT', ACCESS, (await gateway.get(`${ACCESS}?content=config`)).json);
    expect(await statusAs(login)).toBe(200);
    await gateway.send('PUT', `${ACCESS}/user=kept/password`, { password: 'a new one' });
    expect([await statusAs(login), await statusAs(basic('kept', 'a new one'))]).toEqual([401, 200]);
  });

  it('is refused if the password is changed while its hash is being computed', async () => {
    const login = await addUser(gateway, 'raced', 'admin');
    matchesHash.mockImplementationOnce(async () => {
      await gateway.send('PUT', `${ACCESS}/user=raced/password`, { password: 'a new one' });
      return true;
    });
    expect(await statusAs(login)).toBe(401);
  });

  it("can be given a hash in scrypt's PHC format", async () => {
    const salt = Buffer.from('sixteen byte salt');
    const parts = [salt, scryptSync('imported', salt, 32, { N: 1024 })].map((part) =>
      part.toString('base64').replace(/=/g, ''),
    );
    await gateway.send('POST', ACCESS, {
      user: [{ name: 'moved', role: 'admin', 'password-hash': `$scrypt$ln=10,r=8,p=1$${parts.join('$')}` }],
    });
    expect(await statusAs(basic('moved', 'imported'))).toBe(200);
  });

  it.each([
    [{ name: 'a', password: 'x' }, /needs a role/],
    [{ name: 'a:b', role: 'admin' }, /does not match/],
    [{ name: 'a', role: 'admin', 'password-hash': 'plain' }, /not an scrypt hash/],
    [{ name: 'admin', role: 'operator', password: 'x' }, /keeps the role admin/],
  ])('is refused as %j', async (user, message) => {
    expect(errorOf(await gateway.send('POST', ACCESS, { user: [user] }))).toMatchObject({
      status: 400,
      'error-message': expect.stringMatching(message),
    });
  });
});

describe('a token', () => {
  it('stands for its user until it is revoked, and is shown once', async () => {
    await addUser(gateway, 'robot', 'read-only');
    const { id, token, headers } = await addToken(gateway, { user: 'robot', description: 'CI' });
    const forged = { authorization: `Bearer ${token.slice(0, -2)}${token.endsWith('AA') ? 'BB' : 'AA'}` };
    expect([
      await statusAs(headers),
      (await gateway.send('DELETE', TOPOLOGY, undefined, headers)).status,
      await statusAs(forged),
    ]).toEqual([200, 403, 401]);
    expect((await gateway.get(`${ACCESS}/token=${id}`)).json['ofgate:token']).toEqual([
      { id, user: 'robot', description: 'CI', created: expect.any(String) },
    ]);
    expect([
      filesContaining(gateway.directory, token.slice(-20)),
      gateway.logged.filter((line) => line.includes(token.slice(-20))),
    ]).toEqual([[], []]);
    await gateway.send('DELETE', `${ACCESS}/token=${id}`);
    expect(await statusAs(headers)).toBe(401);
  });

  it('expires, and goes with its user', async () => {
    await addUser(gateway, 'brief', 'admin');
    const [first, second] = [await addToken(gateway, { user: 'brief' }), await addToken(gateway, { user: 'brief' })];
    expect(await statusAs(first.headers)).toBe(200);
    await gateway.send('PUT', `${ACCESS}/token=${first.id}/expires`, { expires: '2001-01-01T00:00:00Z' });
    await expect.poll(() => statusAs(first.headers)).toBe(401);
    await gateway.send('DELETE', `${ACCESS}/user=brief`);
    await addUser(gateway, 'brief', 'admin');
    expect(await statusAs(second.headers)).toBe(401);
  });

  it('that has been used stops working when its time comes', async () => {
    const { headers } = await addToken(gateway, { expires: '2100-01-01T00:00:00Z' });
    expect(await statusAs(headers)).toBe(200);
    vi.setSystemTime('2100-01-01T00:00:01Z');
    expect(await statusAs(headers)).toBe(401);
  });

  it('ends its stream when its time comes', async () => {
    const { headers } = await addToken(gateway, { expires: '2100-01-01T00:00:00Z' });
    vi.setSystemTime('2099-12-31T23:59:59.980Z');
    const { status, ended } = await sse(`${gateway.url}/rests/streams/json/NETCONF`, headers);
    expect(status).toBe(200);
    vi.setSystemTime('2100-01-01T00:00:01Z');
    await ended;
  });

  it('is refused for a user who does not exist, since a later user of that name would inherit it', async () => {
    const reply = await gateway.send('POST', '/rests/operations/ofgate:create-token', { input: { user: 'unborn' } });
    expect(errorOf(reply)).toMatchObject({ status: 400, 'error-message': expect.stringContaining('no user "unborn"') });
  });

  it('is named in the audit log by its id', async () => {
    const { id, headers } = await addToken(gateway, {});
    await gateway.send('DELETE', `${ACCESS}/user=absent`, undefined, headers);
    expect(auditOf(gateway).at(-1)).toMatchObject({ user: 'admin', token: id });
  });

  it('takes its streams with it, and leaves those of others', async () => {
    const { id, headers } = await addToken(gateway, {});
    const url = `${gateway.url}/rests/streams/json/NETCONF`;
    const [other, ...own] = [await sse(url), await sse(url, headers), await webSocket(url, { headers })];
    await gateway.send('DELETE', `${ACCESS}/token=${id}`);
    await Promise.all(own.map(({ ended }) => ended));
    await gateway.putNode('later', 1);
    expect([await other.next('later'), own.map(({ status }) => status)]).toEqual([
      expect.stringContaining('connecting'),
      [200, 101],
    ]);
  });
});

describe('guessing', () => {
  it('waits longer after each failure, for that name and address alone', async () => {
    const waits = [];
    const throttle = new Throttle(async (millis) => waits.push(millis));
    for (let count = 0; count < 12; count++) await throttle.attempt('mallory', async () => undefined);
    await throttle.attempt('alice', async () => true);
    await throttle.attempt('mallory', async () => true);
    await throttle.attempt('mallory', async () => true);
    expect(waits).toEqual([100, 200, 400, 800, 1600, 3200, 6400, 10_000, 10_000, 10_000]);
  });

  it('is logged with the user and the address', async () => {
    await statusAs(basic('admin', 'wrong'));
    expect(gateway.logged.map((line) => JSON.parse(line))).toContainEqual(
      expect.objectContaining({ msg: 'a login failed', user: 'admin', client: '127.0.0.1' }),
    );
  });

  it('is refused when too many guesses wait at once', async () => {
    const throttle = new Throttle(async () => {});
    const results = await Promise.allSettled(
      Array.from({ length: 10 }, () => throttle.attempt('mallory', async () => undefined)),
    );
    expect(results.map(({ reason }) => reason?.circumstance)).toEqual([
      ...Array(8).fill(undefined),
      'throttled',
      'throttled',
    ]);
  });

  it('leaves alone a client that is logged in, even under the same name and address', async () => {
    const login = await addUser(gateway, 'target', 'read-only');
    await statusAs(login);
    const attempt = vi.spyOn(Throttle.prototype, 'attempt');
    expect([
      await statusAs(basic('target', 'wrong')),
      await statusAs(login),
      attempt.mock.calls.map(([key]) => key),
    ]).toEqual([401, 200, ['127.0.0.1 target']]);
  });
});

it("replaces the default login with a stored admin, and that with the setting's", async () => {
  const first = await testGateway();
  const stored = await addUser(first, 'admin', 'admin', 'stored-one');
  expect([await statusAs({}, first), await statusAs(stored, first)]).toEqual([401, 200]);
  await first.stop();
  const second = await testGateway({ 'data-dir': first.directory }, { OFGATE_ADMIN_PASSWORD: 'set' });
  expect(await Promise.all([{}, stored, basic('admin', 'set')].map((headers) => statusAs(headers, second)))).toEqual([
    401, 401, 200,
  ]);
});

it('manages users with ofgate user', async () => {
  const user = (args, input = '', env = {}) =>
    execute(process.execPath, [OFGATE, 'user', ...args.split(' '), '--url', gateway.url], { input, env });
  expect(await user('add cli --role operator', '\uFEFFfirst-one\r\n')).toMatchObject({ code: 0 });
  expect([await statusAs(basic('cli', 'first-one')), (await user('add cli', 'long enough')).stderr]).toEqual([
    200,
    expect.stringContaining('exists already'),
  ]);
  await user('password cli', 'second-one\n');
  await user('role cli admin');
  const token = (await user('token cli --description deploy')).stdout.trim();
  expect((await user('list', '', { OFGATE_TOKEN: token })).stdout).toMatch(/^cli\tadmin\n {2}token \w{16}\t"deploy"$/m);
  await user(`revoke ${token} --user cli`, '', { OFGATE_PASSWORD: 'second-one' });
  expect(await user('list', '', { OFGATE_TOKEN: token })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('revoked'),
  });
  await user('remove cli');
  expect((await user('remove admin')).stderr).toContain('is built in');
  expect((await user('password cli', 'x')).stderr).toBe('ofgate: there is no user "cli"\n');
});
