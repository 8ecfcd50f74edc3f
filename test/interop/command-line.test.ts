import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { OFGATE } from '../../dev/lab/processes.ts';
import { labSwitch } from '../../dev/lab/switches.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { cli } from '../support/cli.ts';
import { testEtcd, testMember } from '../support/cluster.ts';
import { execute } from '../support/command.ts';
import { sessionOf, testBastion } from '../support/credentials.ts';
import { rawPort, testDevice } from '../support/device.ts';
import { atEnd, scratch, testGateway } from '../support/gateway.ts';
import { netconfd, runningConfig } from '../support/peers.ts';
import { certified } from '../support/pki.ts';

const pageOf = (name) => readFileSync(packagePath(`docs/${name}.md`), 'utf8');
const blocksOf = (page, language) =>
  Array.from(page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs')), ([, text]) => text);
const squeezed = (text) =>
  text
    .replace(/\s+/g, ' ')
    .replace(/the change [0-9a-z]{16}/, 'the change ID')
    .trim();

async function twoMembers() {
  const etcd = await testEtcd();
  return (await Promise.all([testMember(etcd), testMember(etcd)]))[0];
}

it.each([
  ['one gateway', testGateway],
  ['a cluster', twoMembers],
])('runs the guide on %s, and drops no session', async (_, start) => {
  const [gateway, bastion] = await Promise.all([start(), testBastion()]);
  const hosts = {
    'ams-leaf1': '192.0.2.11',
    'ams-spine1': '192.0.2.12',
    'fra-leaf1': '203.0.113.11',
    'fra-leaf2': '203.0.113.12',
  };
  const passwords = {};
  let page = pageOf('guide/command-line')
    .replaceAll('http://127.0.0.1:8181', gateway.url)
    .replace('198.51.100.1 --port 22', `127.0.0.1 --port ${bastion.port}`);
  for (const [id, host] of Object.entries(hosts)) {
    const { port } = await testDevice({
      ssh: { accepts: (_user, password) => password === (passwords[id] ?? 'admin') },
    });
    page = page.replace(new RegExp(`${host}([;:]| port=)830`, 'g'), `127.0.0.1$1${port}`);
  }
  expect(blocksOf(page, 'csv')[0]).not.toMatch(/192\.0|203\.0/);
  const folder = scratch({ 'switches.csv': blocksOf(page, 'csv')[0], 'change.yaml': blocksOf(page, 'yaml')[0] });
  vi.stubEnv('XDG_CONFIG_HOME', folder);
  const sessions = () => Promise.all(Object.keys(hosts).map((id) => sessionOf(gateway, id)));
  let first: unknown[];

  for (const step of blocksOf(page, 'console')
    .join('')
    .split(/^\$ ofgate /m)
    .slice(1)) {
    const [line, ...shown] = step.split('\n');
    if (line === 'node list') {
      await Promise.all(Object.keys(hosts).map((id) => gateway.until(id, /"connected"/)));
      await expect.poll(async () => (await cli(line)).stdout).not.toContain('connecting');
      first = await sessions();
    }
    for (const id of Object.keys(hosts))
      if (line.includes('retire') || (line.includes('test') && id.startsWith('ams'))) passwords[id] = 'new';
    const isAsking = step.includes('[y/N]');
    const input = isAsking ? 'y\n' : line === 'credential set switches' ? 'new' : 'admin';
    vi.stubEnv('NO_COLOR', '1');
    const { code, stdout, stderr } = await cli(line.replace(/\S+\.(csv|yaml)/, `${folder}/$&`), {
      input,
      terminal: isAsking,
    });
    const expected = shown
      .join('\n')
      .replace(/^(Password for.*|Again:)$/gm, '')
      .replace('[y/N] y', '[y/N]')
      // The cluster has no archive, so its changes have no ids.
      .replace(/ as the change \w+/, start === twoMembers ? '' : '$&');
    expect(squeezed(stdout + stderr), line).toBe(squeezed(expected));
    expect(code, line).toBe(0);
  }
  expect(await sessions()).toEqual(first);
  expect((await cli('apply --yes -f -', { input: blocksOf(pageOf('reference/cli'), 'yaml')[0] })).stderr).toMatch(
    start === twoMembers ? /^changed 4 nodes\n$/ : /^changed 4 nodes as the change \w{16}\n$/,
  );
});

it('sets a leaf on netconfd, under a key with a slash', async () => {
  const [gateway, device] = await Promise.all([testGateway(), netconfd(labSwitch('own', 4))]);
  await gateway.mount('sw1', device.port);
  const port = 'capable-switch/resources/port=eth1/1';
  expect((await cli(`set sw1 ${port}/configuration/admin-state down --url ${gateway.url}`)).stderr).toMatch(
    /^changed 1 node as the change \w{16}\n$/,
  );
  expect(await runningConfig(device.port)).toMatch(/eth1\/1<(?:(?!<\/port>).)*<admin-state>down/);
});

it('trusts the authority of --ca in later commands, and no other', async () => {
  const authority = certified('authority');
  const { certFile, keyFile } = certified('gateway', authority);
  const { url } = await testGateway({ 'tls-cert': certFile, 'tls-key': keyFile });
  vi.stubEnv('XDG_CONFIG_HOME', scratch());
  expect((await cli(`login ${url}`, { input: 'admin' })).stderr).toContain('--ca FILE');
  expect((await cli(`login ${url} --ca ${certified('other').certFile}`, { input: 'admin' })).code).toBe(1);
  await cli(`login ${url} --ca ${authority.certFile}`, { input: 'admin' });
  expect((await cli('user list')).stdout).toMatch(/^admin\tadmin\n/);
  expect((await cli('watch nobody')).stderr).toBe('ofgate: there is no node "nobody"\n');
});

it('exits with 3 if it is interrupted in mid-write', async () => {
  const { port } = await rawPort((socket) => socket.once('data', () => child.kill('SIGINT')));
  const child = spawn(process.execPath, [
    OFGATE,
    ...`node add a 127.0.0.1 --credential c --url http://127.0.0.1:${port}`.split(' '),
  ]);
  expect((await once(child, 'exit'))[0]).toBe(3);
});

describe.each([
  ['bash', 'bash --norc'],
  ['zsh', 'zsh -f'],
])('%s on a terminal', (shell, command) => {
  const folder = scratch();
  let screen = '';
  let terminal: ReturnType<typeof spawn>;

  beforeAll(async () => {
    const gateway = await testGateway();
    await gateway.mount('edge-switch', (await testDevice()).port);
    await gateway.mount('odd $(name)', (await testDevice()).port, { label: [{ name: 'site', value: 'ams' }] });
    // Completion reaches the real command. A line that is entered only shows its words.
    const stand = `#!/bin/sh\ncase $1 in complet*) exec "${process.execPath}" "${OFGATE}" "$@";; esac\nIFS='|'; echo "RAN<$*>"\n`;
    writeFileSync(`${folder}/ofgate`, stand);
    writeFileSync(`${folder}/change.yaml`, '');
    chmodSync(`${folder}/ofgate`, 0o755);
    const env = { PATH: `${folder}:${process.env.PATH}`, HOME: folder, TERM: 'xterm' };
    await execute(process.execPath, [OFGATE, 'login', gateway.url], { env, input: 'admin' });
    terminal = spawn('script', ['-qec', command, '/dev/null'], { cwd: folder, env });
    atEnd(() => terminal.kill('SIGKILL'));
    terminal.stdout.on('data', (bytes) => {
      screen += bytes;
    });
    terminal.stdin.write(`source <(ofgate completion ${shell}); ofgate ready\n`);
    await vi.waitUntil(() => screen.includes('RAN<ready>'), { timeout: 60_000 });
  });

  it.each([
    ['a command and a flag', 'nod\tli\t--contr\t', 'node|list|--controllers'],
    [
      'a node and a path',
      'get ed\tcap\tres\tqu\tv\tprop\t',
      'get|edge-switch|capable-switch/resources/queue=voice/properties',
    ],
    [
      'past a key with a slash',
      'get edge-switch capable-switch/resources/port=eth1/1/sta\top\t',
      'get|edge-switch|capable-switch/resources/port=eth1/1/state/oper-state',
    ],
    ['an id that the shell must not expand', 'get od\t', 'get|odd $(name)'],
    ['a selector', 'get -l si\t\t', 'get|-l|site=ams'],
    ['a file', 'apply -f cha\t', 'apply|-f|change.yaml'],
  ])('completes %s', async (_, keys, words) => {
    screen = '';
    terminal.stdin.write(`ofgate ${keys}\n`);
    await expect.poll(() => screen).toMatch(/RAN<.*>/);
    expect(/RAN<(.*?)\/?>/.exec(screen)[1]).toBe(words);
  });
});
