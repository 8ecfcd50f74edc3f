import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { Gateway } from '../../src/client/index.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { cli } from '../support/cli.ts';
import { startOfgate } from '../support/command.ts';
import { scratch } from '../support/gateway.ts';

vi.stubEnv('XDG_CONFIG_HOME', scratch());
vi.stubEnv('NO_COLOR', '1');
const { ready: url } = await startOfgate(['serve', '--demo', '--port', '0'], /listening on (\S+)\n/);
const RATE = 'capable-switch/resources/queue=voice/properties/max-rate';
const loginAs = (user, password) => cli(`login ${url} --user ${user}`, { input: password });
const completed = async (line) =>
  (await cli(['complete-line', '--', `ofgate ${line}`])).stdout.split('\n').slice(1, -1);

it('runs docs/guide/teams.md on the demo', async () => {
  const page = readFileSync(packagePath('docs/guide/teams.md'), 'utf8');
  const linesOf = (text) =>
    text
      .replace(/ofgate_\S+/g, 'TOKEN')
      .replace(/\b[0-9a-z]{16}\b/g, 'ID')
      .replace(/127\.0\.0\.1:\d+/g, 'ADDRESS')
      .replace(/login on [^"]*/, '')
      .split('\n')
      .filter(Boolean)
      .sort();
  const steps = Array.from(page.matchAll(/^\$ (?:echo '(.*)' \| )?ofgate (.*)\n([^$`]*)/gm));
  expect(steps).toHaveLength(page.match(/^\$ /gm).length);
  for (const [, input, line, shown] of steps) {
    const typed = `${line.replaceAll("'", '')} ${line.startsWith('login') ? '' : '--url '}${url}`;
    const { stdout, stderr } = await cli(typed, { input });
    expect(linesOf(stdout + stderr), line).toEqual(linesOf(shown));
  }
});

describe('a team', () => {
  const admin = new Gateway({ url, username: 'admin', password: 'admin' });
  beforeAll(async () => {
    await admin.label(['sw3'], { site: 'lon' });
    await admin.users.put({ name: 'cat', role: 'none', password: 'first one' });
    await loginAs('admin', 'admin');
  });

  it('is granted a path whose key is typed with a bare slash', async () => {
    await cli('user grant cat g --role operator --path capable-switch/resources/port=eth1/1/');
    expect((await admin.grantsOf('cat').list())[0].path).toEqual([expect.stringMatching(/^\/.*\/port=eth1%2F1$/)]);
  });

  it.each([
    ['--select site=nowhere', 'no node matches site=nowhere'],
    ['--path /capable-switch/resourses', 'fits none of the connected nodes'],
  ])('is granted %s with a warning', async (flags, warning) => {
    expect(await cli(`user grant cat g --role operator ${flags}`)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining(warning),
    });
  });

  it.each([
    ['user grant ca', 'cat'],
    ['user ungrant cat ', 'g'],
    ['user grant cat g --role no', 'none'],
    ['user token --select site=l', 'site=lon'],
    ['user grant cat g --path capable-switch/res', 'capable-switch/resources/'],
  ])('completes "%s"', async (line, word) => {
    expect(await completed(line)).toEqual([word]);
  });

  it('loses a grant that is taken away', async () => {
    await cli('user ungrant cat g');
    expect(await admin.grantsOf('cat').list()).toEqual([]);
  });

  describe('that has only some paths', () => {
    beforeAll(async () => {
      await cli('user grant cat g --role operator --select site=lon --path /capable-switch/resources/queue');
      await loginAs('cat', 'first one');
    });

    it.each([
      ['node list', 'sw3'],
      ['node show sw3', 'lon'],
      [`set sw3 ${RATE} 700 --yes`, '700'],
      [`get sw3 ${RATE}`, '700'],
      ['history', 'cat'],
    ])('runs %s', async (line, shown) => {
      const { code, stdout, stderr } = await cli(line);
      expect({ code, text: stdout + stderr }).toEqual({ code: 0, text: expect.stringContaining(shown) });
      expect(stdout + stderr).not.toMatch(/sw[12]/);
    });

    it.each([
      ['passwd', 'first one', 'second one'],
      ['password cat', 'second one', 'third one'],
    ])('changes its own password with user %s', async (command, current, wanted) => {
      await cli(`user ${command}`, { input: `${current}\n${wanted}\n` });
      expect((await new Gateway({ url, username: 'cat', password: wanted }).tokens()).user).toBe('cat');
    });

    it("is not asked for a password to change another's", async () => {
      expect((await cli('user password admin')).stderr).toContain('needs the role admin');
    });

    it('revokes its own token', async () => {
      const token = (await cli('user token', { input: 'third one' })).stdout.trim();
      await cli(`user revoke ${token}`);
      await expect(new Gateway({ url, token }).tokens()).rejects.toMatchObject({ status: 401 });
    });
  });
});
