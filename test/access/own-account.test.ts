import { describe, expect, it, vi } from 'vitest';
import { Throttle } from '../../src/access/throttle.ts';
import { errorOf, testGateway } from '../support/gateway.ts';
import { call, outputOf } from '../support/history.ts';
import { ACCESS, addTeamUser, addToken, auditOf, basic } from '../support/users.ts';

const gateway = await testGateway();
const GRANT = { role: 'operator', select: 'site=ams' };
const change = (current, wanted, login, at = gateway) =>
  call(at, 'change-password', { 'current-password': current, 'new-password': wanted }, login);
const statusAs = async (login, at = gateway) => (await at.get('/rests', login)).status;

describe("a user's change of their own password", async () => {
  const ann = await addTeamUser(gateway, 'ann', 'none', GRANT);

  it('needs the current one, and a wrong one counts as a failed login', async () => {
    const attempt = vi.spyOn(Throttle.prototype, 'attempt');
    expect(errorOf(await change('a wrong one', 'a new one', ann))).toMatchObject({
      status: 403,
      'error-message': 'the current password is wrong',
    });
    expect(attempt).toHaveBeenCalledWith('127.0.0.1 ann', expect.anything());
  });

  it('needs eight characters, not bytes', async () => {
    expect((await change('ann-password', 'ééééééé', ann)).text).toContain('8 characters');
  });

  it('is named to a user who tries to edit their entry', async () => {
    const reply = await gateway.send('PUT', `${ACCESS}/user=ann/password`, { password: 'a new one' }, ann);
    expect(reply.text).toContain('ofgate:change-password');
  });

  it('ends the old one, keeps the grants, and is audited without either', async () => {
    expect((await change('ann-password', 'a new one', ann)).status).toBe(204);
    expect(await statusAs(ann)).toBe(401);
    expect(await statusAs(basic('ann', 'a new one'))).toBe(200);
    expect((await gateway.get(`${ACCESS}/user=ann`)).json['ofgate:user']).toMatchObject([
      { role: 'none', grant: [GRANT] },
    ]);
    expect(auditOf(gateway).at(-1)).toMatchObject({ user: 'ann', actions: ['invoke ofgate:change-password'] });
    expect(gateway.logged.join()).not.toMatch(/ann-password|a new one/);
  });
});

it('lets the built-in admin change the default password, to one as short as the setting allows', async () => {
  const other = await testGateway({ 'min-password-length': '2' });
  await change('admin', 'ab', undefined, other);
  expect(await statusAs(basic('admin', 'ab'), other)).toBe(200);
});

it('refuses a short password from an admin too', async () => {
  const user = [{ name: 'short', role: 'none', password: '1234567' }];
  expect((await gateway.send('POST', ACCESS, { user })).text).toContain('min-password-length');
});

describe("a user's own tokens", async () => {
  await gateway.send('POST', ACCESS, { user: [{ name: 'bob', role: 'operator' }] });
  const whole = await addToken(gateway, { user: 'bob' });
  const narrow = await addToken(gateway, { user: 'bob', select: 'site=ams' });
  const foreign = await addToken(gateway, {});
  const idsFor = async ({ headers }) => (await outputOf(gateway, 'list-tokens', {}, headers)).token.map(({ id }) => id);
  const revoke = async ({ id }, { headers }) => (await call(gateway, 'revoke-token', { id }, headers)).status;

  it('are listed, and no others', async () => {
    expect((await idsFor(whole)).sort()).toEqual([whole.id, narrow.id].sort());
    expect(await revoke(foreign, whole)).toBe(404);
  });

  it('are out of the reach of a narrower one', async () => {
    expect(await idsFor(narrow)).toEqual([narrow.id]);
    expect(await revoke(whole, narrow)).toBe(404);
  });

  it('are revoked by their id', async () => {
    await revoke(narrow, whole);
    expect(await statusAs(narrow.headers)).toBe(401);
  });
});
