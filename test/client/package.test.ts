import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../src/runtime/package.ts';
import { execute, startOfgate } from '../support/command.ts';
import { FIXTURES, KINDS } from '../support/schema.ts';
import { project, refusedAmong, typeErrors, typesOf } from '../support/types.ts';

it('loads none of the server', async () => {
  const cwd = project({
    'hooks.js': `import { writeSync } from 'node:fs';
      export function load(url, context, next) { writeSync(1, url + '\\n'); return next(url, context); }`,
    'main.js': `import { register } from 'node:module';
      register('./hooks.js', import.meta.url);
      await import('ofgate/client');`,
  });
  const { code, stdout } = await execute(process.execPath, ['main.js'], { cwd });
  const loaded = stdout.trim().split('\n');
  expect([code, loaded[0]]).toEqual([0, expect.stringMatching(/dist\/src\/client\/index\.js$/)]);
  expect(loaded.filter((url) => !/\/dist\/src\/client\/|\/node_modules\/eventsource-parser\//.test(url))).toEqual([]);
});

it('runs the example in docs/guide/client.md against the demo', async () => {
  const page = readFileSync(packagePath('docs/guide/client.md'), 'utf8');
  const [, example, printed] = /```ts\n(.*?)```.*?```text\n(.*?)```/s.exec(page);
  expect(await typeErrors({ 'example.ts': example })).toBe('');
  const demo = await startOfgate(['serve', '--demo', '--port', '0'], /listening on (\S+)\n/);
  const cwd = project({ 'example.ts': example.replace('http://127.0.0.1:8181', demo.ready) });
  expect(await execute(packagePath('node_modules/.bin/tsx'), ['example.ts'], { cwd })).toEqual({
    code: 0,
    stdout: printed,
    stderr: '',
  });
});

// Each has a behaviour, a statement that compiles, and one that must not.
const CASES = `
a name in a path
  port.at('configuration');
  port.at('configuraton');
a leaf name
  config.patch({ 'no-forward': true });
  config.patch({ 'no-froward': true });
an enum
  config.at('admin-state').write('down');
  config.at('admin-state').write('off');
what is read
  { const n: string = await port.at('number').read(); }
  { const n: number = await port.at('number').read(); }
the number of keys
  things.at('thing', 'a', 1);
  things.at('thing', 'a');
the order of keys
  things.at('thing', 'b', 1);
  things.at('thing', 1, 'b');
keys only on lists
  kinds.at('kinds:values').at('tags', 'a');
  port.at('state', 'a');
no way through a whole list
  resources.at('port').read();
  resources.at('port').at('name');
state in a value
  port.write({ 'resource-id': 'a' });
  port.write({ 'resource-id': 'a', state: {} });
state in a patch
  port.patch({ features: { advertised: {} } });
  port.patch({ features: { current: {} } });
annotations
  resources.patch({ port: [{ '@': { inactive: 'inactive' }, 'resource-id': 'a', '@resource-id': { note: 'n' } }] });
  resources.patch({ port: [{ 'resource-id': 'a', '@resource': { note: 'n' } }] });
state as a target
  port.at('state').at('live').read();
  port.at('state').at('live').write(true);
mandatory leaves
  resources.at('queue', 'q').patch({});
  resources.at('queue', 'q').write({ 'resource-id': 'q' });
keys in a patch
  resources.patch({ queue: [{ 'resource-id': 'q' }] });
  resources.patch({ queue: [{ id: '1' }] });
cases
  port.patch({ 'vxlan-tunnel': { vni: 1 } });
  port.patch({ 'vxlan-tunnel': {}, 'nvgre-tunnel': {} });
a node in a case
  port.at('vxlan-tunnel').at('vni').write(1);
  port.at('vxlan-tunnel').at('vni').write('1');
a partial read
  (await resources.at('queue', 'q').read()).id.length;
  (await resources.at('queue', 'q').read({ depth: 1 })).id.length;
a value of a named type
  port.write({} as OfConfig111.CapableSwitch_Resources_Port);
  port.write({} as OfConfig111.CapableSwitch);
an RPC
  kinds.invoke('kinds:ping', { target: 'a' });
  kinds.invoke('kinds:pong', { target: 'a' });
mandatory input
  eth.invoke('reset');
  kinds.invoke('kinds:ping');
an action
  eth.invoke('reset', { delay: 1 });
  things.invoke('reset', { delay: 1 });
output
  (await eth.invoke('get-last-reset-time'))?.['last-reset'];
  (await eth.invoke('get-last-reset-time'))?.delay;
an event
  for await (const e of await sw.events()) if (e.name === 'ofgate:gap') e.body.reason;
  for await (const e of await sw.events()) if (e.name === 'ofgate:gap') e.body.cable;
a setting
  gateway.mount('a', { host: 'h', 'ofgate:profile': 'linc' });
  gateway.mount('a', { hots: 'h' });
one kind of login
  gateway.mount('a', { 'login-password-unencrypted': { username: 'u', password: 'p' } });
  gateway.mount('a', { 'login-password-unencrypted': {}, 'key-based': {} });
each version of OF-CONFIG
  sw.at('of-config:capable-switch').at('resources').at('port', 'a').at('requested-number');
  port.at('requested-number');`
  .trim()
  .split(/\n(?! )/)
  .map((lines) => lines.split('\n  '));

describe('checks at compile time', async () => {
  const refused = await refusedAmong(
    CASES.flatMap(([, ...statements]) => statements),
    `import { Gateway, type OfConfig111 } from 'ofgate/client';
     import type { Model } from './model.js';
     declare const gateway: Gateway;
     const sw = gateway.device('sw1'), kinds = gateway.device<Model>('k'), things = kinds.at('kinds:things');
     const resources = sw.at('of-config1.1.1:capable-switch').at('resources');
     const port = resources.at('port', 'eth1/3'), config = port.at('configuration');
     const eth = kinds.at('example-actions:interfaces').at('interface', 'eth0');`,
    { 'model.ts': await typesOf(KINDS, `${FIXTURES}/jukebox/example-actions.yang`) },
  );

  it.each(CASES)('%s', (_, right, wrong) => {
    expect([refused.includes(right), refused.includes(wrong)]).toEqual([false, true]);
  });
});
