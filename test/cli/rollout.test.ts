import { readFileSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { Gateway } from '../../src/client/index.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { cli } from '../support/cli.ts';
import { startOfgate } from '../support/command.ts';
import { closedPort, mounted, testDevice } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import {
  addressesOf,
  CONTROLLERS,
  connectedTo,
  moving,
  NEW,
  OLD,
  STANDBY,
  settled,
  start,
  WRONG,
} from '../support/rollouts.ts';
import { addUser } from '../support/users.ts';

const gateway = await testGateway();
const model = await ofConfigModel(4, [OLD, STANDBY, NEW]);
vi.stubEnv('XDG_CONFIG_HOME', scratch());
vi.stubEnv('NO_COLOR', '1');
await cli(`login ${gateway.url}`, { input: 'admin' });

const ID = /\b0[0-9a-z]{15}\b/g;
const RATE = 'capable-switch/resources/queue=voice/properties/max-rate';
const fleet = async (count, on = gateway) =>
  (await Promise.all(Array.from({ length: count }, () => mounted(on, { model, tcp: true })))).sort(
    (a, b) => a.port - b.port,
  );
const idsOf = (devices) => devices.map(({ id }) => id);
const fileOf = (devices, to, more = {}) => ({
  input: JSON.stringify({
    node: idsOf(devices),
    edit: [moving(to)],
    verify: [connectedTo(to)],
    'verify-timeout': 0,
    ...more,
  }),
});
const json = async (line, options?) => JSON.parse((await cli(`${line} -o json`, options)).stdout);

it('runs docs/guide/rollout.md on the demo', async () => {
  const { ready: url } = await startOfgate(['serve', '--demo', '--port', '0'], /listening on (\S+)\n/);
  const page = readFileSync(packagePath('docs/guide/rollout.md'), 'utf8');
  const move = /```yaml\n(.*?)```/s.exec(page)[1].replace('verify-timeout: 5', 'verify-timeout: 0');
  const [, wrong, right] = /\$ sed s\/(.*)\/(.*)\/ move.yaml > right.yaml/.exec(page);
  const folder = scratch({ 'move.yaml': move, 'right.yaml': move.replaceAll(wrong, right) });
  // A terminal draws progress as a bar, which leaves no line. The two outputs are caught apart, so the lines are sorted.
  const linesOf = (text) =>
    text
      .replace(ID, 'ID')
      .replace(/\S+T\S+Z/g, 'TIME')
      .split('\n')
      .filter((line) => line !== '' && !line.endsWith('nodes finished'))
      .sort();
  const steps = Array.from(page.matchAll(/^\$ ofgate (.*)\n([^$`]*)/gm));
  expect(steps).toHaveLength(6);
  const codes = [];
  let id = '';
  for (const [, line, shown] of steps) {
    const typed = `${line.replace(ID, id).replace(/\S+\.yaml/, `${folder}/$&`)} --url ${url}`;
    const { code, stdout, stderr } = await cli(typed, { input: 'y\n', terminal: true });
    id = /started the rollout (\w+)/.exec(stderr)?.[1] ?? id;
    expect(linesOf(stdout + stderr.replace('[y/N] ', '[y/N] y\n')), line).toEqual(linesOf(shown));
    codes.push(code);
  }
  expect(codes).toEqual([1, 0, 0, 0, 0, 0]);
});

describe('ofgate rollout start', async () => {
  const devices = await fleet(2);

  it('starts nothing without a terminal or --yes', async () => {
    expect((await cli('rollout start -f -', fileOf(devices, NEW))).stderr).toContain('add --yes');
    expect(await json('rollout status')).toEqual([]);
  });

  it.each([
    ['a flag', ' --dry-run', {}],
    ['the file', '', { 'dry-run': true }],
  ])('prints the plan of a dry run that %s asks for', async (_, flag, more) => {
    const { batch } = await json(`rollout start -y -f -${flag}`, fileOf(devices, NEW, more));
    expect(batch.map(({ node }) => node)).toEqual(devices.map(({ id }) => [id]));
  });

  it('names the edit whose for-each does not fit the model', async () => {
    const edit = [{ ...moving(NEW), 'for-each': CONTROLLERS.replace('controllers', 'controlers') }];
    expect((await cli('rollout start -y -f -', fileOf(devices, NEW, { edit }))).stderr).toMatch(
      /change 1, edit 1: .*controlers/,
    );
  });

  it('exits with 2 at a pause, and says how to go on', async () => {
    const { code, stderr } = await cli('rollout start -y -f -', fileOf(devices, WRONG, { 'on-failure': 'pause' }));
    const [id] = stderr.match(ID);
    expect(code).toBe(2);
    expect(stderr).toContain(`ofgate rollout resume ${id}`);
    expect(await cli(`rollout abort ${id} --watch`)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('is undone'),
    });
  });

  it('leaves the rollout running at Ctrl-C', async () => {
    const others = process.listeners('SIGINT');
    const held = devices[1].hold('commit');
    const running = cli('rollout start -y -f -', fileOf(devices, NEW));
    const rpc = await held;
    const listener = await vi.waitUntil(() =>
      process.listeners('SIGINT').find((each) => !others.includes(each) && each.name === 'onSignal'),
    );
    listener('SIGINT');
    const { code, stderr } = await running;
    rpc.forward();
    const [id] = stderr.match(ID);
    expect(code).toBe(3);
    expect(stderr).toContain(`follow it with "ofgate rollout status ${id} --watch"`);
    expect((await json(`rollout status ${id} --watch`)).status).toBe('done');
  });
});

describe('a rollout that soaks', () => {
  async function soaking() {
    const devices = await fleet(2);
    const id = (await cli('rollout start -y -d -f -', fileOf(devices, NEW, { soak: 3600 }))).stdout
      .trim()
      .split('\n')
      .at(-1);
    await settled(gateway, id, { 'soaks-until': expect.any(String) });
    return { devices, id };
  }

  it('is paused and resumed', async () => {
    const { id } = await soaking();
    expect(await cli(`rollout pause ${id} -w`)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('is paused'),
    });
    expect((await json(`rollout resume ${id}`)).status).toBe('running');
  });

  it.each([
    ['undone by abort', '', OLD],
    ['kept by abort --keep', ' --keep', NEW],
  ])('is %s', async (_, flag, address) => {
    const { devices, id } = await soaking();
    expect((await cli(`rollout abort ${id} -w${flag}`)).code).toBe(0);
    expect(await addressesOf(gateway, devices)).toEqual([address, OLD]);
  });

  it('has its id completed', async () => {
    const { id } = await soaking();
    expect((await cli(['complete-line', 'ofgate rollout abort '])).stdout).toContain(id);
  });
});

it("watches a rollout through the gateway's restart", async () => {
  const first = await testGateway();
  const devices = await fleet(2, first);
  const { id } = await start(first, devices, moving(NEW), { soak: 3600 });
  await settled(first, id, { 'soaks-until': expect.any(String) });
  const { rollouts } = new Gateway({ url: first.url, username: 'admin', password: 'admin' });
  const onStatus = vi.fn();
  const steps = rollouts.watch(id, { onStatus });
  await steps.next();
  await first.stop();
  const rest = (async () => {
    const statuses = [];
    for await (const { status } of steps) statuses.push(status);
    return statuses;
  })();
  await vi.waitUntil(() => onStatus.mock.calls.length > 0);
  await testGateway({ 'data-dir': first.directory, port: new URL(first.url).port });
  await rollouts.abort(id, { keep: true });
  expect((await rest).at(-1)).toBe('failed');
  expect(onStatus).toHaveBeenLastCalledWith(undefined);
});

describe('with a node that is down', async () => {
  const [device] = await fleet(1);
  const labels = { 'ofgate:label': [{ name: 'site', value: 'dark' }] };
  await gateway.putNode('dead', await closedPort(), labels);
  await cli(`node label ${device.id} site=dark`);
  const both = [device, { id: 'dead' }];

  it('refuses a change, and names the flag that skips it', async () => {
    expect((await cli(`set -l site=dark ${RATE} 1 -y`)).stderr).toContain('--skip-unreachable leaves such nodes out');
  });

  it('sets the others, and lists it as skipped', async () => {
    expect(await json(`set -l site=dark ${RATE} 2 -y --skip-unreachable`)).toMatchObject([
      { node: device.id, status: 'applied' },
      { node: 'dead', status: 'skipped' },
    ]);
  });

  it('applies a file in which it has a change of its own', async () => {
    const change = idsOf(both).map((node) => ({ node, edit: [{ operation: 'replace', target: RATE, value: 3 }] }));
    const { stderr } = await cli('apply -y -f -', { input: JSON.stringify({ 'skip-unreachable': true, change }) });
    expect(stderr).toMatch(/^ofgate: warning: dead is skipped: .*\nchanged 1 node/);
  });

  it('rolls out to the others, and later to it', async () => {
    const { stderr } = await cli('rollout start -y -f - --skip-unreachable', fileOf(both, NEW));
    const [, id] = /"ofgate rollout retry (\w+)"/.exec(stderr);
    await gateway.send('DELETE', device.url.replace(/node=.*/, 'node=dead'));
    await gateway.mount('dead', (await testDevice({ model, tcp: true })).port, { 'tcp-only': true });
    expect((await json(`rollout retry ${id}`)).node).toEqual([{ id: 'dead', batch: 1, status: 'applied' }]);
  });
});

describe('when a node has gone down since a change', async () => {
  const [kept, lost] = await fleet(2);
  const both = '-l age=old';
  await cli(`node label ${kept.id} age=old`);
  await cli(`node label ${lost.id} age=old`);
  await cli(`snapshot ${both} --name before`);
  const [id] = (await cli(`set ${both} ${RATE} 7 -y`)).stderr.match(ID);
  await gateway.putNode(lost.id, await closedPort(), { 'ofgate:label': [{ name: 'age', value: 'old' }] });

  it.each([
    ['revert', id],
    ['restore', `${both} before`],
  ])('%s skips it', async (command, words) => {
    expect(await json(`${command} ${words} -y --skip-unreachable`)).toMatchObject([
      { node: kept.id, status: 'applied' },
      { node: lost.id, status: 'skipped' },
    ]);
  });
});

describe('ofgate apply with for-each', async () => {
  const [device] = await fleet(1);
  const file = (edit) => ({ input: JSON.stringify({ node: device.id, edit }) });

  it('shows a node on which nothing matches', async () => {
    expect((await cli('apply -f -', file(moving(NEW, WRONG)))).stdout).toBe(`${device.id} (nothing matches)\n`);
  });

  it('fills a bare value from a label', async () => {
    await cli(`node label ${device.id} controller=${NEW}`);
    await cli(
      'apply -y -f -',
      file({ ...moving(NEW), target: 'ip-address', value: `\${label:controller}`, substitute: true }),
    );
    expect(await addressesOf(gateway, [device])).toEqual([NEW]);
  });

  it('tells a read-only user that a device is what may not be changed', async () => {
    await addUser(gateway, 'reader', 'read-only');
    vi.stubEnv('OFGATE_PASSWORD', 'reader-password');
    expect((await cli(`set ${device.id} ${RATE} 1 --user reader`)).stderr).toBe(
      'ofgate: changing a device needs the role operator, not read-only\n',
    );
  });
});
