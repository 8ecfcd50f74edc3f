import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { OFGATE } from '../../dev/lab/processes.ts';
import { ownerOf } from '../../src/gateway/archive.ts';
import { LmdbFolder } from '../../src/store/archive/lmdb-folder.ts';
import { PostgresDatabase } from '../../src/store/archive/postgres.ts';
import { archiveContract, archiveOn, put, remove, textAt } from '../support/archive.ts';
import { testEtcd } from '../support/cluster.ts';
import { execute, startOfgate } from '../support/command.ts';
import { closedPort } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { postgresServer, testPostgres } from '../support/postgres.ts';

const SECRET = 'sixteen characters or more';
const newBackend = async () => new PostgresDatabase(await testPostgres());
const failureOf = (call) =>
  call.then(
    () => undefined,
    (error) => error.message,
  );
const ofgate = (url, ...args) =>
  execute(process.execPath, [OFGATE, ...args], { env: { OFGATE_SECRET: SECRET, OFGATE_ARCHIVE_URL: url } });

archiveContract(newBackend);

describe('the members of a cluster', async () => {
  const backend = await newBackend();
  const members = [1, 2, 3, 4].map(() => archiveOn(backend));

  it('make the table at once, and one of them creates a key', async () => {
    const results = await Promise.all(members.map((member) => member.write([put('k')], { expected: remove('k') })));
    expect(results.toSorted()).toEqual([false, false, false, true]);
  });

  it('lose no step of a counter', async () => {
    const count = async (member) => {
      for (let steps = 0; steps < 20; ) {
        const value = await member.get('n');
        if (await member.write([put('n', `${Number(value ?? 0) + 1}`)], { expected: { key: 'n', value } })) steps++;
      }
    };
    await Promise.all(members.map(count));
    expect(await textAt(members[0], 'n')).toBe('80');
  });
});

it('commits 2,000 writes at once in one transaction', async () => {
  const url = await testPostgres();
  const archive = archiveOn(new PostgresDatabase(url));
  await Promise.all(Array.from({ length: 2000 }, (_, n) => archive.write([put(`w/${n}`)])));
  const table = `${new URL(url).username}.ofgate_archive`;
  const commits = await (await postgresServer()).sql(`SELECT DISTINCT xmin::text FROM ${table} WHERE key LIKE 'w/%'`);
  expect(commits).toHaveLength(1);
});

it('gives a new table to only one of two clusters', async () => {
  const backend = await newBackend();
  const failures = await Promise.all(['a', 'b'].map((key) => failureOf(archiveOn(backend, key).write([put(key)]))));
  expect(failures.filter(Boolean)).toEqual([expect.stringContaining('under another key')]);
});

it('names a wrong password as the cause, without showing it', async () => {
  const url = (await testPostgres()).replace('@', 'wrong@');
  expect(await failureOf(archiveOn(new PostgresDatabase(url)).get('a'))).toMatch(
    /^PostgreSQL at 127.0.0.1:\d+\/postgres refuses: password authentication failed for user "user\d+"$/,
  );
});

it.each(['postgres://u:1/hidden@127.0.0.1/d', 'postgres://u:a#hidden@127.0.0.1/d', 'mysql://u:hidden@127.0.0.1/d'])(
  'refuses to start with the archive-url %s, without showing it',
  async (url) => {
    const { stderr } = await ofgate(url, 'serve', '--port', '0', '--data-dir', scratch());
    expect(stderr).toMatch(/^ofgate: archive-url must be like (?!.*hidden)/);
  },
);

it('starts a gateway whose server is down, and logs why without the password', async () => {
  const url = `postgres://u:hidden@127.0.0.1:${await closedPort()}/d`;
  const args = ['serve', '--port', '0', '--data-dir', scratch()];
  const gateway = await startOfgate(args, /listening on/, { env: { OFGATE_ARCHIVE_URL: url } });
  await expect.poll(gateway.output).toMatch(/the archive is down: .* cannot be reached: connect ECONNREFUSED/);
  expect(gateway.output()).not.toContain('hidden');
  expect(await gateway.stop()).toBe(0);
});

it('moves an archive from LMDB to a cluster and back', async () => {
  const [gateway, url, etcd, folder] = await Promise.all([testGateway(), testPostgres(), testEtcd(), scratch()]);
  await gateway.stop();
  const key = Buffer.from(readFileSync(`${gateway.directory}/secret.key`, 'utf8'), 'base64');
  const entries = Array.from({ length: 5000 }, (_, n) => put(`e/${n}`));
  await archiveOn(new LmdbFolder(`${gateway.directory}/archive`), ownerOf(key)).write(entries);
  const cluster = ['--etcd', etcd.urls[0], '--data-dir', scratch()];
  expect((await ofgate('', 'export', `${folder}/a.json`, '--data-dir', gateway.directory)).stderr).toBe('');
  expect((await ofgate('', 'import', `${folder}/a.json`, ...cluster)).stderr).toContain('5000 entries were left out');
  expect((await ofgate(url, 'import', `${folder}/a.json`, ...cluster)).stdout).toContain('5000 entries of the archive');
  expect(await textAt(archiveOn(new PostgresDatabase(url), ownerOf(key)), 'e/7')).toBe('e/7');
  expect((await ofgate(url, 'check', ...cluster)).stdout).toContain('returns its 5000 entries');
  await ofgate(url, 'export', `${folder}/b.json`, ...cluster);
  await ofgate('', 'import', `${folder}/b.json`, '--data-dir', `${folder}/back`);
  await ofgate('', 'export', `${folder}/c.json`, '--data-dir', `${folder}/back`);
  expect(JSON.parse(readFileSync(`${folder}/c.json`, 'utf8')).archive).toEqual(
    entries.map(({ key, value }) => [key, value.toString('base64')]).sort(([a], [b]) => (a < b ? -1 : 1)),
  );
});

describe.each([
  ['crashes', 'stop', 'start', /cannot be reached|refuses/],
  ['hangs', 'freeze', 'thaw', /does not answer within/],
])('when the server %s', (_, fail, mend, cause) => {
  it('calls fail with the cause, then at once, until it is back', async () => {
    const [server, archive] = [await postgresServer(), archiveOn(await newBackend())];
    await archive.write([put('kept')]);
    await server[fail]();
    const calls = Array.from({ length: 20 }, (_, n) => (n % 2 ? archive.get('kept') : archive.write([put('lost')])));
    const failures = await Promise.all(calls.map(failureOf));
    const next = await Promise.race([failureOf(archive.size()), new Promise(setImmediate)]);
    await server[mend]();
    expect(failures).toEqual(Array(20).fill(expect.stringMatching(cause)));
    expect(next).toMatch(cause);
    await expect.poll(() => textAt(archive, 'kept')).toBe('kept');
  });
});
