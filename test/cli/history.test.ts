import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { fileOf } from '../../bin/commands/history/repository.ts';
import { Gateway } from '../../src/client/index.ts';
import { cli } from '../support/cli.ts';
import { closedPort, testDevice } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { NET } from '../support/history.ts';

const yang = `${scratch({ 'net.yang': NET })}/net.yang`;
const [gateway, outsider] = await Promise.all([
  testGateway({ 'watch-drift': 'false' }),
  testGateway({ history: 'false' }),
]);
const client = new Gateway({ url: gateway.url, username: 'admin', password: 'admin' });
vi.stubEnv('XDG_CONFIG_HOME', scratch());
await cli(`login ${gateway.url}`, { input: 'admin' });

/** Mounts a new device, and gives a function that writes to it past the gateway. */
async function mounted(id) {
  const { port } = await testDevice({ yang, tcp: true });
  await gateway.mount(id, port, { 'tcp-only': true });
  let other: string | undefined;
  return async (net) => {
    other ??= await outsider.mount(id, port, { 'tcp-only': true });
    await outsider.send('PUT', `${other}/net:net`, { net });
  };
}
const idIn = ({ stderr }) => /as the (?:change|snapshot) (\w{16})\n/.exec(stderr)?.[1];
const changed = async (line) => idIn(await cli(line));
const nameOf = async (node) => (await cli(`get ${node} net/name`)).stdout.trim();
const json = async (line) => JSON.parse((await cli(`${line} -o json`)).stdout);
const [behindA] = await Promise.all(['a1', 'a2'].map(mounted));
await gateway.putNode('dead', await closedPort());

describe('writes', () => {
  it('records the comment under the id that is printed', async () => {
    const id = await changed(['set', 'a1', 'net/name', 'one', '-m', 'für NOC-7 ✓']);
    expect((await cli(`show ${id}`)).stdout).toMatch(
      /^change \w+: apply by admin at \S+Z\n {4}für NOC-7 ✓\na1\n {2}\/net:net\/name\n {2}\+ one\n$/,
    );
  });

  it('says that an apply has changed nothing', async () => {
    expect((await cli('set a1 net/name one')).stderr).toBe('nothing was changed, since all is as wanted already\n');
  });

  it('records a call with its comment and its input', async () => {
    const id = await changed('call a1 reboot delay=5 -m stuck');
    expect((await cli(`show ${id}`)).stdout).toMatch(/stuck\na1: reboot\n {4}delay: 5/);
  });

  it('records the comment of an edit in an editor', async () => {
    vi.stubEnv('VISUAL', 'sed -i s/one/uno/');
    const id = await changed('edit a1 net -m renamed');
    expect(await json(`show ${id}`)).toMatchObject({ kind: 'edit', comment: 'renamed' });
    await cli(`revert ${id} --yes`);
  });

  it('lets a program give a comment of any text, and learn the id', async () => {
    const onChange = vi.fn();
    await client.at('net:net/mtu', 'a1').write({ method: 'PUT', body: { mtu: 9 } }, { comment: '交换\nx', onChange });
    expect(await json('history a1 -n 1')).toMatchObject([{ id: onChange.mock.calls[0][0], comment: '交换 x' }]);
  });
});

describe('history', () => {
  it('finds who changed a path whose key has a slash', async () => {
    const id = await changed('set a1 net/ports/port=c/d/speed 10 --create');
    await cli('set a1 net/mtu 10');
    expect(await json('history a1 --path net/ports/port=c/d/speed')).toMatchObject([{ id, user: 'admin' }]);
  });

  it('says when older changes are left out', async () => {
    expect((await cli('history -n 1 --since 1h')).stderr).toContain('there are older changes');
  });

  it.each(['yesterday', '2030-02-30', '2030-01-01T25:00'])('refuses the time %s', async (time) => {
    expect(await cli(`history --since ${time}`)).toMatchObject({ code: 1, stderr: expect.stringContaining('an age') });
  });

  it('follows pages, and takes an empty one for no end', async () => {
    const pages = [{ count: 0, next: 'x' }, { count: 1, change: [{ id: 'a' }], next: 'y' }, { count: 0 }];
    const member = vi.spyOn(client.restconf, 'member').mockImplementation(async () => pages.shift());
    for await (const change of client.history()) expect(change).toEqual({ id: 'a' });
    expect(member.mock.calls.map(([, , { input }]) => input.after)).toEqual([undefined, 'x', 'y']);
    member.mockRestore();
  });

  it('gives the versions of all pages once', async () => {
    const marks = async (limit) => {
      const all = [];
      for await (const { mark } of client.versions({ node: 'a1', limit, 'with-first': true })) all.push(mark);
      return all;
    };
    expect(await marks(2)).toEqual(await marks(100));
  });
});

describe('revert', () => {
  it('asks, and undoes a change on all of its nodes', async () => {
    const id = await changed('set a* net/name two --yes');
    expect((await cli(`show ${id}`)).stdout.match(/^a\d$/gm)).toEqual(['a1', 'a2']);
    const { stderr } = await cli(`revert ${id}`, { terminal: true, input: 'y\n' });
    expect(stderr).toMatch(/^Change 2 nodes\? \[y\/N\] changed 2 nodes as the change/);
    expect(await nameOf('a1')).toBe('one');
  });

  it('shows a conflict, and overwrites it only by force', async () => {
    const id = await changed('set a1 net/name three');
    await cli('set a1 net/name later');
    const refused = await cli(`revert ${id} --yes`);
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('--force goes ahead') });
    expect(refused.stdout).toMatch(/- later\n {2}\+ one\n\nIn conflict.*\na1\n.*\n {2}- three\n {2}\+ later\n$/);
    await cli(`revert ${id} --yes --force --dry-run`);
    expect(await nameOf('a1')).toBe('later');
    await cli(`revert ${id} --yes --force`);
    expect(await nameOf('a1')).toBe('one');
  });

  it('refuses a node that the change did not go to', async () => {
    const id = await changed('set a1 net/mtu 11');
    expect((await cli(`revert ${id} a1 a2 --yes`)).stderr).toContain('did not go to "a2"');
  });
});

describe('snapshots', () => {
  it('stores the nodes that can be read, and gives the code for a partial failure', async () => {
    expect((await cli('snapshot a* dead --name golden')).code).toBe(2);
    expect((await cli('snapshot list')).stdout).toMatch(/golden +\S+Z +admin +a1, a2\n$/);
  });

  it('tells drift by its exit code, until a restore ends it', async () => {
    await behindA({ name: 'theirs' });
    expect(await cli('drift a*')).toMatchObject({ code: 4, stdout: expect.stringContaining('+ theirs') });
    expect((await cli('diff a1 --path net/name')).stdout).toBe('a1\n  /net:net/name\n  - one\n  + theirs\n');
    expect((await cli('restore a1 golden')).stderr).toContain('add --yes');
    await cli('restore a1 golden --yes');
    expect((await cli('drift a*')).code).toBe(0);
  });

  it("loads one node from another's snapshot", async () => {
    expect((await cli('diff a1 --to-node a2')).code).toBe(4);
    await cli('restore a2 golden --from-node a1 --yes');
    expect((await cli('diff a1 --to-node a2')).code).toBe(0);
  });

  it.each([
    ['restore a1 go', 'golden'],
    ['history a', 'a1'],
    ['history ex', 'export'],
    ['snapshot --na', '--name'],
  ])('completes %s', async (line, word) => {
    expect((await cli(['complete-line', `ofgate ${line}`])).stdout.split('\n')).toContain(word);
  });

  it('deletes a snapshot of the nodes that are named', async () => {
    await cli('snapshot delete golden a2 --yes');
    expect(await json('snapshot list')).toMatchObject([{ node: 'a1' }]);
  });

  it('changes only the given settings of a schedule', async () => {
    await cli('snapshot schedule set nightly --cron @yearly -l role=leaf');
    await cli('snapshot schedule set nightly --action check-drift');
    expect(await json('snapshot schedule list')).toEqual([
      { name: 'nightly', cron: '@yearly', select: 'role=leaf', action: 'check-drift' },
    ]);
    await cli('snapshot schedule remove nightly');
  });
});

describe('export to git', async () => {
  const odd = 'g/../G\n1';
  const [behind] = await Promise.all(['g1', odd].map(mounted));
  const folder = `${scratch()}/configs`;
  const git = (...args) => execFileSync('git', ['-C', folder, ...args], { encoding: 'utf8' }).trim();
  const exported = (to = folder) => cli(`history export g* --git ${to}`);
  const ports = (...ids) => ({ name: 'x', ports: { port: ids.map((id) => ({ id })) }, dns: { server: ['b', 'a'] } });

  it('makes one commit for a change of many nodes, by its user and with its comment', async () => {
    const id = await changed(['set', 'g*', 'net/name', 'x', '--yes', '-m', 'Ofgate-Version: nodes/g1.json zzz']);
    await exported();
    const [{ time }] = await json('history g1');
    expect(git('log', '-1', '--format=%an %at %s')).toBe(
      `admin ${Math.floor(Date.parse(time) / 1000)} Ofgate-Version: nodes/g1.json zzz`,
    );
    expect(git('show', '--name-only', '--format=', `:/${id}`).split('\n')).toHaveLength(2);
    expect(readFileSync(`${folder}/nodes/g1.json`, 'utf8')).toBe('{\n  "net:net": {\n    "name": "x"\n  }\n}\n');
  });

  it('adds nothing when run again, also in a clone', async () => {
    expect((await exported()).stderr).toContain('no new commits');
    git('clone', '--quiet', '.', '../clone');
    expect((await exported(`${folder}/../clone`)).stderr).toContain('no new commits');
  });

  it('blames no user for what was changed past the gateway, and keeps secrets out', async () => {
    await behind(ports('b', 'a'));
    await cli('set g1 net/password hunter2');
    await exported();
    expect(git('log', '-1', '--format=%an', '-S"port"')).toBe('ofgate');
    expect(git('log', '-1', '--format=%an')).toBe('admin');
    expect(git('log', '-p')).not.toContain('hunter2');
  });

  it('sorts only the lists that have no order', async () => {
    expect(JSON.parse(git('show', 'HEAD:nodes/g1.json'))['net:net']).toMatchObject(ports('a', 'b'));
  });

  it('mends the files after an export that stopped before it wrote them', async () => {
    git('restore', '--source', 'HEAD~2', '--staged', '--worktree', 'nodes');
    rmSync(`${folder}/.git/ofgate-marks.json`);
    expect((await exported()).stderr).toContain('no new commits');
    expect(git('status', '--porcelain')).toBe('');
  });

  it('leaves the branch alone if the gateway is lost midway', async () => {
    const head = git('rev-parse', 'HEAD');
    await cli('set g1 net/name y');
    const versions = Gateway.prototype.versions;
    const lost = vi.spyOn(Gateway.prototype, 'versions').mockImplementation(async function* (...args) {
      yield* versions.apply(this, args);
      throw new Error('lost');
    });
    expect((await exported()).stderr).toBe('ofgate: lost\n');
    lost.mockRestore();
    expect(git('rev-parse', 'HEAD')).toBe(head);
    expect(readdirSync(`${folder}/.git`).join()).not.toContain('crash');
  });

  it('goes on past a node that cannot be read', async () => {
    const { code, stderr } = await cli(`history export g* dead --git ${folder}`);
    expect(stderr).toMatch(/^ofgate: dead is left for the next export: .*\nadded 1 commit/);
    expect(code).toBe(2);
    expect(git('fsck', '--strict', '--no-dangling')).toBe('');
  });

  it('gives each id a file of its own, whatever the file system', () => {
    const files = ['sw', 'SW', 'Sw', '..', '.git', 'a/b', 'a_b', 'a\nb', 'nul', 'é'.repeat(300)].map(fileOf);
    expect(new Set(files.map((file) => file.toLowerCase())).size).toBe(files.length);
    for (const file of files) expect(file).toMatch(/^nodes\/(?!nul\.)[\w+]{1,100}\.json$/);
  });

  it('refuses a folder or a repository that holds something else', async () => {
    const other = scratch();
    writeFileSync(`${other}/notes`, 'mine');
    expect((await exported(other)).stderr).toContain('holds something other than an export');
    for (const args of ['init -q', 'add notes', '-c user.name=x -c user.email=x@example.com commit -qm x'])
      git('-C', other, ...args.split(' '));
    expect((await exported(other)).stderr).toContain('holds something other than an export');
  });
});
