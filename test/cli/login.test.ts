import { readFileSync, statSync } from 'node:fs';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { contextsFile, loadContexts } from '../../bin/contexts.ts';
import { cli } from '../support/cli.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { addToken, addUser, auditOf } from '../support/users.ts';

const [gateway, other] = await Promise.all([
  testGateway({ 'log-level': 'info' }, { OFGATE_ADMIN_PASSWORD: 'admin' }),
  testGateway(),
]);
const viewer = await addUser(gateway, 'viewer', 'read-only');
const logIn = (more = '') => cli(`login ${gateway.url} --user viewer${more}`, { input: 'viewer-password\n' });
const savedToken = () => loadContexts().contexts[0].token;
const statusWith = async (token) =>
  (await gateway.get('/rests/operations', { authorization: `Bearer ${token}` })).status;

beforeEach(() => void vi.stubEnv('XDG_CONFIG_HOME', scratch()));

it('keeps a token, and not the password, in a file that only the user can read', async () => {
  await logIn();
  expect(statSync(contextsFile()).mode & 0o777).toBe(0o600);
  expect(readFileSync(contextsFile(), 'utf8')).not.toContain('viewer-password');
});

it('has released commands use the saved login', async () => {
  await logIn();
  expect((await cli('user list')).stderr).toContain('needs the role admin');
});

it('lets OFGATE_PASSWORD win over the saved login', async () => {
  await logIn();
  vi.stubEnv('OFGATE_PASSWORD', 'admin');
  const { code } = await cli('user list');
  vi.stubEnv('OFGATE_PASSWORD', undefined);
  expect(code).toBe(0);
});

it('sends a token to no gateway but its own', async () => {
  await logIn();
  expect((await cli(`user list --url ${other.url}`)).stdout).toBe('admin\tadmin\n');
});

it.each(['logout', 'a second login'])('revokes the token at %s', async (step) => {
  await logIn();
  const token = savedToken();
  await (step === 'logout' ? cli('logout') : logIn());
  expect(await statusWith(token)).toBe(401);
});

it('does not revoke a token that was made elsewhere', async () => {
  const { token } = await addToken(gateway, { user: 'viewer' });
  vi.stubEnv('OFGATE_TOKEN', token);
  expect((await cli(`login ${gateway.url}`)).code).toBe(0);
  vi.stubEnv('OFGATE_TOKEN', undefined);
  await cli('logout');
  expect(await statusWith(token)).toBe(200);
});

it('switches between named contexts', async () => {
  await logIn(' --context prod');
  await cli(`login ${other.url} --context lab`, { input: 'admin' });
  expect((await cli('user list')).code).toBe(0);
  await cli('context use prod');
  expect((await cli('user list')).code).toBe(1);
  expect((await cli('user list --context lap')).stderr).toContain('did you mean "lab"?');
});

it('saves nothing after a wrong password', async () => {
  expect((await cli(`login ${other.url}`, { input: 'wrong' })).stderr).toContain('refused the password of "admin"');
  expect(loadContexts().contexts).toEqual([]);
});

describe('a user who is no admin', () => {
  const create = (headers, input = {}) =>
    gateway.send('POST', '/rests/operations/ofgate:create-token', { input }, headers);

  it('cannot make a token with a token, which would outlive it', async () => {
    expect((await create((await addToken(gateway, { user: 'viewer' })).headers)).status).toBe(403);
  });

  it('is audited when making a token', async () => {
    gateway.logged.length = 0;
    await create(viewer);
    expect(JSON.stringify(auditOf(gateway))).toMatch(/viewer.*create-token/);
  });

  it('cannot have more than 100 tokens', async () => {
    const hoarder = await addUser(gateway, 'hoarder', 'operator');
    const replies = await Promise.all(Array.from({ length: 101 }, () => create(hoarder)));
    expect(replies.filter(({ status }) => status === 200)).toHaveLength(100);
  });
});
