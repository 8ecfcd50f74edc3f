import { createServer } from 'node:http';
import { beforeAll, describe, expect, it } from 'vitest';
import { mountUrl, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { restconfLoad } from '../../src/stress/restconf.ts';
import { ofgate, startOfgate } from '../support/command.ts';
import { rpcErrorXml, SWITCH, testDevice } from '../support/device.ts';
import { atEnd, scratch, testGateway } from '../support/gateway.ts';
import { NEW_CONTROLLER, stress } from '../support/stress.ts';

const asUtf16 = (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le');

describe.concurrent('ofgate stress netconf', () => {
  const against = (device, args, env?) => stress(['netconf', `127.0.0.1:${device.port}`, ...args], env);
  const EDIT = ['--operation', 'edit-config', '--count', 3];

  it('spreads reads over its sessions', async () => {
    const device = await testDevice();
    const result = await against(device, ['--operation', 'get', '--count', 20, '--sessions', 2, '--concurrency', 4]);
    expect(result).toMatchObject({ code: 0, succeeded: 20, errors: [] });
    expect([device.hellos.length, device.takeNames().filter((name) => name === 'get').length]).toEqual([2, 20]);
  });

  it('commits each edit from a file in UTF-16, and discards one that is refused', async () => {
    const device = await testDevice();
    device.on('commit', (rpc) => rpc.reply(rpcErrorXml('in-use')), 1);
    const folder = scratch({ 'edit.xml': asUtf16(`<?xml version="1.0" encoding="UTF-16"?>\n${NEW_CONTROLLER}`) });
    const result = await against(device, [...EDIT, '--body-file', `${folder}/edit.xml`]);
    expect(result).toMatchObject({ code: 1, succeeded: 2, errors: [{ kind: 'in-use', count: 1 }] });
    const edits = device.rpcs.filter(({ name }) => name !== 'get-config');
    expect(edits.map(({ name, operation }) => /load-\d/.exec(operation)?.[0] ?? name).join(' ')).toBe(
      'load-1 commit discard-changes load-2 commit load-3 commit close-session',
    );
  });

  it('stops when its session is lost', async () => {
    const device = await testDevice({ target: 'running', tcp: true });
    device.on('edit-config', () => device.hangUp());
    const result = await against(device, [...EDIT, '--tcp', '--body', NEW_CONTROLLER]);
    expect(result).toMatchObject({ code: 1, requests: 1, stoppedBy: expect.stringContaining('the session ended') });
    expect(device.take().at(-1)).toContain('<target><running/></target>');
  });

  it('takes the password from the environment, and does not show it', async () => {
    const { stderr } = await against(await testDevice(), [], { OFGATE_PASSWORD: 'hunter2' });
    expect(stderr).toBe('ofgate: the device refused the password for "admin"\n');
  });

  it('refuses malformed XML with its place', async () => {
    const { stderr } = await against(await testDevice(), ['--body', '<a>\n <b></a>']);
    expect(stderr).toBe('ofgate: --body, line 2, column 5: this closing tag does not match the element that is open\n');
  });
});

describe.concurrent('with a gateway', () => {
  let gateway = {};
  beforeAll(async () => {
    gateway = await testGateway();
  });
  const portsOf = async (id) => `${await gateway.mount(id, (await testDevice()).port)}/${SWITCH}/resources`;

  it('ofgate stress restconf varies a key, and counts what is refused', async () => {
    const url = `${gateway.url}${await portsOf('read')}/port=eth1%2F{{1..5}}`;
    expect(await stress(['restconf', url, '--count', 10, '--concurrency', 3])).toMatchObject({
      code: 1,
      succeeded: 8,
      errors: [{ kind: '404 data-missing', count: 2, example: expect.stringContaining('eth1%2F5') }],
    });
  });

  it('ofgate stress restconf varies a value, from a file in UTF-16', async () => {
    const resources = await portsOf('edit');
    const body = `${scratch({ body: asUtf16('{\n"admin-state": "{{down|up}}"}\n') })}/body`;
    const url = `${gateway.url}${resources}/port={{eth1/1|eth1/2|eth1/3}}/configuration/admin-state`;
    expect(await stress(['restconf', url, '--count', 3, '--body-file', body])).toMatchObject({ code: 0, succeeded: 3 });
    const { text } = await gateway.get(`${resources}?fields=port/configuration/admin-state`);
    expect(text.match(/up|down/g)).toEqual(['down', 'up', 'down', 'up']);
  });

  it('ofgate simulate --mount writes nodes that connect, and that outlast it', async () => {
    const args = ['simulate', '--port', '0', '--count', '2', '--mount', gateway.url];
    const simulator = await startOfgate(args, /mounted on \S+ as (.*)\n/);
    await gateway.until('sim-2', /"connected"/);
    expect([simulator.ready, (await gateway.get(mountUrl('sim-2'))).status]).toEqual(['sim-1 to sim-2', 200]);
    expect([await simulator.stop(), (await gateway.get(nodeUrl('sim-1'))).status]).toEqual([0, 200]);
  });

  it('ofgate simulate --mount writes more than one batch, under a prefix', async () => {
    const own = await testGateway();
    const args = ['simulate', '--port', '0', '--count', '201', '--ports', '2', '--tcp', '--mount-prefix', 'b/'];
    await startOfgate([...args, '--mount', own.url], /mounted on/);
    const { text } = await own.get(`${TOPOLOGY}?content=config&fields=node/port`);
    expect(new Set(text.match(/"b\/\d+"/g)).size).toBe(201);
    await own.stop();
  });

  it('ofgate simulate --mount ends if the gateway refuses', async () => {
    const { code, stderr } = await ofgate('simulate', '--port', '0', '--mount', gateway.url, '--user', 'nobody');
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^ofgate: --mount failed after 0 of 1 nodes: /)]);
  });
});

it.each([
  ['timeout', 20, () => {}],
  ['connection', 60_000, (response) => response.write('{', () => response.destroy())],
])('counts an HTTP reply that never ends as a %s error', async (kind, timeoutMillis, answer) => {
  const server = createServer((_, response) => answer(response));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  atEnd(() => server.close());
  const url = `http://127.0.0.1:${server.address().port}`;
  expect(await restconfLoad({ url, method: 'GET', headers: {}, secrets: [], timeoutMillis }).send(0)).toMatchObject({
    kind,
  });
});
