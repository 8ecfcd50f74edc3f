import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { Client, mountUrl, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { execute, gatewayProcess, ofgate, startOfgate } from '../support/command.ts';
import { closedPort, mounted, rawPort, SWITCH, testDevice } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { KINDS } from '../support/schema.ts';

it('has --help and --version', async () => {
  expect((await ofgate('--version')).stdout.trim()).toBe(
    JSON.parse(readFileSync(packagePath('package.json'), 'utf8')).version,
  );
  expect(await ofgate('serve', '--help')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/--host.*--port.*--data-dir.*--config/s),
  });
});

describe('fails with one clear line', async () => {
  const busy = String((await rawPort()).port);
  const taken = scratch();
  await gatewayProcess(taken);

  it.each([
    [['serve', '--port', busy], `port ${busy} on 127.0.0.1 is already in use`],
    [['serve', '--demo', '--port', busy], 'already in use'],
    [['serve', '--prot', '1'], "unknown option '--prot' (Did you mean --port?)"],
    [['serve', '--host', '0.0.0.0'], 'set OFGATE_ADMIN_PASSWORD'],
    [['serve', '--call-home-port', '0', '--call-home-host', '192.0.2.1'], 'choose another with --call-home-host'],
    [['serve', '--port', '0', '--data-dir', taken], 'is in use by process'],
    [['serve', '--data-dir', packagePath('package.json')], 'is not a folder'],
    [['simulate', '--port', busy], 'already in use'],
    [['simulate', '--count', 'many'], 'whole number'],
    [['simulate', '--yang', scratch()], 'no usable .yang file'],
  ])('%j', async ([command, ...args], message) => {
    const { code, stdout, stderr } = await ofgate(
      command,
      ...(command === 'serve' ? ['--data-dir', scratch()] : []),
      ...args,
    );
    expect([code, stdout, stderr]).toEqual([1, '', expect.stringMatching(/^ofgate: .*\n$/)]);
    expect(stderr).toContain(message);
  });
});

it('runs a demo whose curl lines work when pasted, and leaves nothing behind', async () => {
  const temporary = scratch();
  const demo = await startOfgate(['serve', '--demo', '--port', '0'], /(# The switches.*head.*?\n)/s, {
    cwd: temporary,
    env: { TMPDIR: temporary },
  });
  const outputs = [];
  for (const line of demo.ready.match(/^curl .*/gm))
    outputs.push((await execute('sh', ['-c', line.replace('curl', "curl --noproxy '*'")])).stdout);
  expect(outputs).toEqual([
    expect.stringMatching(/sw1.*"connected".*sw2.*"connected".*sw3.*"connected"/),
    expect.stringContaining('{"resource-id":"eth1/3","state":{"oper-state":"up"}}'),
    expect.stringContaining('204'),
    expect.stringContaining('<oper-state>down</oper-state>'),
    expect.stringMatching(/^data: .*"ofgate:node":"sw\d"/m),
  ]);
  expect([readdirSync(temporary).length, await demo.stop(), readdirSync(temporary)]).toEqual([1, 0, []]);
});

it('keeps a demo out of the cluster that the settings name', async () => {
  const env = { OFGATE_ETCD: `http://127.0.0.1:${await closedPort()}`, OFGATE_ADVERTISE_URL: 'http://127.0.0.1:8181' };
  const demo = await startOfgate(['serve', '--demo', '--port', '0'], /listening on (\S+)\n/, { env });
  expect((await new Client(demo.ready).get(nodeUrl('sw1'))).status).toBe(200);
});

it('on SIGTERM finishes the edits under way, and closes its sessions', async () => {
  const gateway = await gatewayProcess(scratch());
  const device = await mounted(gateway);
  const held = device.hold('edit-config');
  const edit = gateway.send('PATCH', `${device.root}/id`, { id: 'renamed' });
  const rpc = await held;
  const exit = gateway.stop();
  await expect.poll(gateway.output).toContain('stopping');
  rpc.forward();
  expect([(await edit).status, await exit, device.takeNames()]).toEqual([
    200,
    0,
    ['lock', 'get-config', 'edit-config', 'commit', 'unlock', 'close-session'],
  ]);
});

it('keeps every acknowledged write over kill -9, and mounts again', async () => {
  const directory = scratch();
  const [device, nowhere, first] = await Promise.all([testDevice(), closedPort(), gatewayProcess(directory)]);
  await first.mount('sw', device.port);
  await first.putNode('deleted', nowhere);
  await first.send('DELETE', nodeUrl('deleted'));
  const acknowledged = [];
  const write = async (id) => {
    if ((await first.putNode(id, nowhere)).status === 201 && acknowledged.push(id) === 15) await first.stop('SIGKILL');
  };
  await Promise.allSettled(Array.from({ length: 40 }, (_, index) => write(`n${index}`)));
  const second = await gatewayProcess(directory);
  const ids = (await second.get(`${TOPOLOGY}?depth=2`)).json['network-topology:topology'][0].node.map(
    (node) => node['node-id'],
  );
  expect([acknowledged.filter((id) => !ids.includes(id)), ids.includes('deleted')]).toEqual([[], false]);
  await second.until('sw', /"connected"/);
  expect((await second.get(`${mountUrl('sw')}/${SWITCH}/id`)).status).toBe(200);
});

describe('simulate', async () => {
  const gateway = await testGateway();

  it('gives each device its own data, with --ports ports', async () => {
    const { ready } = await startOfgate(['simulate', '--port', '0', '--count', '2', '--ports', '3'], /ports (.*) \(/);
    for (const [index, port] of ready.split(', ').entries()) {
      const { id, resources } = (await gateway.get(`${await gateway.mount(`s${index}`, Number(port))}/${SWITCH}`)).json[
        SWITCH
      ];
      expect([id, resources.port.length]).toEqual([`switch-${index + 1}`, 3]);
    }
  });

  it('serves any modules with --yang, starting empty', async () => {
    const { ready } = await startOfgate(['simulate', '--port', '0', '--yang', KINDS, '--tcp'], /port (\d+)/);
    const url = await gateway.mount('any', Number(ready), { 'tcp-only': true });
    expect([
      (await gateway.get(`${url}?content=config`)).json,
      (await gateway.send('POST', url, { values: { u8: 1 } })).status,
    ]).toEqual([{}, 201]);
  });
});

it("mounts three consecutive ports with docker-compose.yml's own commands, run on loopback", async () => {
  const { switches, mount } = parse(readFileSync(packagePath('docker-compose.yml'), 'utf8')).services;
  // No three free ports in a row can be reserved, so it looks until it has them; below the ephemeral range.
  let first = Number(mount.environment.FIRST_PORT);
  expect(switches.command).toContain(String(first));
  const simulate = () =>
    startOfgate([...switches.command, '--host', '127.0.0.1', '--port', String(first)], /listening/);
  while (!(await simulate().catch((error) => (/in use/.test(error.message) ? undefined : Promise.reject(error)))))
    first += 3;
  const { url } = await testGateway();
  const env = { PATH: process.env.PATH, PASSWORD: 'admin', GATEWAY: url, SWITCHES: '127.0.0.1', FIRST_PORT: first };
  const [shell, ...flags] = mount.entrypoint;
  expect(await execute(shell, [...flags, mount.command[0].replaceAll('$$', '$')], { env })).toMatchObject({
    code: 0,
    stderr: '',
  });
  for (const id of ['sw1', 'sw2', 'sw3']) await new Client(url).until(id, /"connected"/);
});
