import { cpSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, it } from 'vitest';
import { Client, mountUrl } from '../../dev/lab/client.ts';
import { run } from '../../dev/lab/processes.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { execute, started } from '../support/command.ts';
import { SWITCH } from '../support/device.ts';
import { scratch } from '../support/gateway.ts';

const INSTALLING = 400_000;
// Without what npm and vitest have put in this process's environment.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_(package|lifecycle|config_local)|VITEST|NODE_ENV)/.test(name)),
);

async function shell(cwd, command) {
  const { code, stdout, stderr } = await execute('sh', ['-ec', command], { cwd, env });
  expect(code, stdout + stderr).toBe(0);
}

/** A new repository with the files that a clone of the working tree would have. */
async function freshClone() {
  const directory = scratch();
  const { stdout } = await execute('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: packagePath(''),
  });
  for (const file of stdout.split('\0').filter(Boolean))
    cpSync(packagePath(file), `${directory}/${file}`, { recursive: true });
  await shell(
    directory,
    'git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm copy',
  );
  return directory;
}

async function expectDemo(cwd, command, args) {
  const demo = await started(run(command, [...args, '--port', '0'], /listening on (\S+)\n/, { cwd, env }));
  expect((await new Client(demo.ready).get(`${mountUrl('sw3')}/${SWITCH}/id`)).text).toContain('switch-3');
  return demo.stop();
}

async function expectClient(cwd) {
  const use =
    "import { Gateway } from 'ofgate/client'; new Gateway({ url: 'http://127.0.0.1', username: '', password: '' })";
  writeFileSync(`${cwd}/use.mts`, `${use}.device('a')\n// @ts-expect-error\n.at('no-such:node');`);
  await shell(cwd, `'${packagePath('node_modules/.bin/tsc')}' --strict --module nodenext use.mts && node use.mjs`);
}

const clone = await freshClone();

it("runs the README's demo in a fresh clone, and then from npm pack", { timeout: INSTALLING }, async () => {
  await shell(clone, 'npm ci --prefer-offline');
  await expectDemo(clone, 'npm', ['run', 'demo', '--']);
  const elsewhere = scratch({ 'package.json': '{}' });
  await shell(clone, `npm pack --pack-destination '${elsewhere}'`);
  await shell(elsewhere, 'npm install --prefer-offline ./ofgate-*.tgz');
  await expectClient(elsewhere);
  expect(await expectDemo(dirname(elsewhere), `${elsewhere}/node_modules/.bin/ofgate`, ['serve', '--demo'])).toBe(0);
});

it('runs the demo when installed from a git URL', { timeout: INSTALLING }, async () => {
  const elsewhere = scratch({ 'package.json': '{}' });
  await shell(elsewhere, `npm install --prefer-offline 'git+file://${clone}'`);
  await expectClient(elsewhere);
  expect(await expectDemo(elsewhere, 'node_modules/.bin/ofgate', ['serve', '--demo'])).toBe(0);
});
