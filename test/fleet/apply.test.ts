import { describe, expect, it } from 'vitest';
import { closedPort, mounted, mountedLinc, OF, rpcErrorXml } from '../support/device.ts';
import { APPLY, apply, DANGLING, lacking, messagesOf, RATE, rateOf, setRate, WITH_STARTUP } from '../support/fleet.ts';
import { errorOf, testGateway, XML } from '../support/gateway.ts';
import { KINDS } from '../support/schema.ts';
import { addUser, auditOf } from '../support/users.ts';

const gateway = await testGateway();
const KINDS_OF_DEVICE = {
  confirmed: {},
  'confirmed 1.0': { hello: lacking('confirmed-commit:1.1') },
  candidate: { hello: lacking('confirmed-commit') },
  running: { target: 'running' },
  bare: { target: 'running', hello: lacking('validate', 'rollback-on-error') },
};
const make = (...kinds) => Promise.all(kinds.map((kind) => mounted(gateway, KINDS_OF_DEVICE[kind])));
const change = (devices, ...edit) => ({ node: devices.map(({ id }) => id), edit });
const statusesOf = (reply, devices) => devices.map(({ id }) => reply.of[id].status);
const configsOf = (devices) =>
  Promise.all(devices.map(async ({ url }) => (await gateway.get(`${url}?content=config`)).json));
const ratesOf = (devices) => Promise.all(devices.map(({ url }) => rateOf(gateway, url)));
const areClean = (devices) => devices.every(({ server }) => server.locks.size === 0 && !server.candidate.isModified);
const refuse = (rpc) => rpc.reply(rpcErrorXml('operation-failed', '<error-message>no room</error-message>'));

describe('a change that all devices take', () => {
  it('is validated, discarded, made again, and confirmed after a read, as netconfd loses a validated edit', async () => {
    const device = await mounted(gateway, { hello: WITH_STARTUP });
    device.on('copy-config', (rpc) => rpc.reply('<ok/>'));
    const reply = await apply(gateway, [change([device], setRate(600))], { 'confirm-timeout': 77 });
    expect([reply.status, reply.ok, reply.of[device.id]]).toEqual([200, true, { node: device.id, status: 'applied' }]);
    expect(device.take().map((sent) => (sent.startsWith('<commit') ? sent : /[\w-]+/.exec(sent)[0]))).toEqual([
      ...['lock', 'get-config', 'get-config', 'edit-config', 'validate', 'discard-changes', 'edit-config'],
      '<commit><confirmed/><confirm-timeout>77</confirm-timeout></commit>',
      ...['get-config', '<commit/>', 'copy-config', 'unlock'],
    ]);
  });

  it('reaches every kind of device, each with the edits of its entries in order', async () => {
    const devices = [...(await make(...Object.keys(KINDS_OF_DEVICE))), await mountedLinc(gateway)];
    const reply = await apply(gateway, [change(devices, setRate(600)), change(devices.slice(1, 3), setRate(700))]);
    expect([reply.ok, await ratesOf(devices)]).toEqual([true, [600, 700, 700, 600, 600, 600]]);
    expect(areClean(devices.slice(0, -1))).toBe(true);
  });

  it('commits nowhere until all have validated, and confirms nowhere until all have committed', async () => {
    const [quick, slow, plain] = await make('confirmed', 'confirmed', 'running');
    const [validating, committing] = [slow.hold('validate'), slow.hold('commit')];
    const applying = apply(gateway, [change([quick, slow, plain], setRate(600))]);
    const validate = await validating;
    await expect.poll(() => quick.rpcs.at(-1)?.name).toBe('discard-changes');
    expect(await ratesOf([quick, plain])).toEqual([500, 500]);
    validate.forward();
    const commit = await committing;
    await expect.poll(() => ratesOf([quick, plain])).toEqual([600, 500]);
    expect(quick.take()).not.toContain('<commit/>');
    commit.forward();
    expect((await applying).ok).toBe(true);
  });

  it('comes with a warning for a device that refuses to save it', async () => {
    const device = await mounted(gateway, { hello: WITH_STARTUP });
    device.on('copy-config', refuse);
    expect((await apply(gateway, [change([device], setRate(600))])).of[device.id]).toMatchObject({
      status: 'applied',
      warning: [expect.stringContaining('will not survive a reboot')],
    });
  });

  it('is taken and answered in XML', async () => {
    const [device] = await make('confirmed');
    const edit = `<edit><operation>merge</operation><target>${RATE}</target><value><o:max-rate>9</o:max-rate></value></edit>`;
    const input = `<input xmlns="urn:ofgate:yang:ofgate" xmlns:o="${OF}"><change><node>${device.id}</node>${edit}</change></input>`;
    const { text, headers } = await gateway.send('POST', APPLY, input, XML);
    expect(text).toBe(
      `<output xmlns="urn:ofgate:yang:ofgate"><ok>true</ok><changed>true</changed><change-id>${headers.get('ofgate-change')}</change-id><result><node>${device.id}</node><status>applied</status></result></output>`,
    );
    expect(await ratesOf([device])).toEqual([9]);
  });

  it('keeps every digit of a 64-bit number', async () => {
    const device = await mounted(gateway, { yang: KINDS });
    const edit = '{"operation":"merge","target":"/kinds:values","value":{"kinds:values":{"u64":18446744073709551615}}}';
    await gateway.send('POST', APPLY, `{"input":{"change":{"node":"${device.id}","edit":${edit}}}}`);
    expect(await configsOf([device])).toEqual([{ 'kinds:values': { u64: '18446744073709551615' } }]);
  });

  it('takes turns with other applies, whatever the order of their nodes, and with single writes', async () => {
    const devices = await make('confirmed', 'running', 'candidate');
    const orders = [devices, devices.toReversed(), [devices[1], devices[2], devices[0]]];
    const replies = await Promise.all([
      ...[1, 2, 3, 4, 5, 6].map((rate) => apply(gateway, [change(orders[rate % 3], setRate(rate))])),
      ...devices.map(({ root }) => gateway.send('PUT', `${root}/id`, { id: 'other' })),
    ]);
    expect(replies.map(({ ok, status }) => ok ?? status)).toEqual([...Array(6).fill(true), 204, 204, 204]);
    expect(new Set(await ratesOf(devices)).size).toBe(1);
  });
});

describe('if one device refuses, all are as they were', () => {
  const MIXED = [
    setRate(600),
    { operation: 'delete', target: '/capable-switch/logical-switches/switch=br0/controllers/controller=standby' },
    {
      operation: 'create',
      target: '/capable-switch/logical-switches/switch=br1/controllers/controller=new',
      value: { controller: { 'ip-address': '192.0.2.9' } },
    },
  ];
  const sorted = (json) =>
    JSON.stringify(json, (_, value) =>
      Array.isArray(value) ? value.map((item) => JSON.stringify(item)).sort() : value,
    );

  it.each([
    ['confirmed', 'lock', 0, Array(5).fill('untouched')],
    ['confirmed', 'edit-config', 0, Array(5).fill('untouched')],
    ['confirmed', 'validate', 0, Array(5).fill('untouched')],
    ['confirmed', 'commit', 0, ['rolled-back', 'rolled-back', 'untouched', 'untouched', 'untouched']],
    ['candidate', 'commit', 0, Array(5).fill('rolled-back')],
    ['running', 'edit-config', 0, Array(5).fill('rolled-back')],
    ['confirmed', 'commit', 1, Array(5).fill('rolled-back')],
  ])('a %s one at %s, after taking %i', async (kind, name, taken, expected) => {
    const devices = await make(kind, ...Object.keys(KINDS_OF_DEVICE));
    const before = await configsOf(devices);
    devices[0].on(name, refuse, 1);
    devices[0].on(name, (rpc) => rpc.forward(), taken);
    const reply = await apply(gateway, [change(devices, ...MIXED)]);
    expect([reply.status, reply.ok, statusesOf(reply, devices)]).toEqual([200, false, ['failed', ...expected]]);
    expect(messagesOf(reply.of[devices[0].id])).toContain('no room');
    expect([sorted(await configsOf(devices)), areClean(devices)]).toEqual([sorted(before), true]);
    // No timer is left to take a later edit back.
    expect(devices.map(({ server }) => server.confirmed?.pending)).toEqual(Array(6).fill(undefined));
  });

  it('and the error names the edit', async () => {
    const devices = await make('confirmed', 'running');
    const reply = await apply(gateway, [change(devices, setRate(600)), change([devices[1]], DANGLING)]);
    expect(statusesOf(reply, devices)).toEqual(['untouched', 'failed']);
    expect(messagesOf(reply.of[devices[1].id])).toMatch(/^change 2, edit 1: .*queue=stray\/port: "nowhere" is not/);
  });

  it('also one that answers ok and loses the edit, as netconfd can', async () => {
    const devices = await make('confirmed', 'confirmed');
    devices[0].on('commit', (rpc) => rpc.reply('<ok/>'), 1);
    const reply = await apply(gateway, [change(devices, setRate(600))]);
    expect([statusesOf(reply, devices), await ratesOf(devices)]).toEqual([
      ['failed', 'rolled-back'],
      [500, 500],
    ]);
    expect(messagesOf(reply.of[devices[0].id])).toContain('the device answered ok, but this is "500"');
  });

  it('also LINC, which is undone in its own terms', async () => {
    const devices = [await mountedLinc(gateway), ...(await make('bare'))];
    devices[1].on('edit-config', refuse, 1);
    const reply = await apply(gateway, [change(devices, setRate(600))]);
    expect([statusesOf(reply, devices), await ratesOf(devices)]).toEqual([
      ['rolled-back', 'failed'],
      [500, 500],
    ]);
  });
});

describe('nothing is sent', async () => {
  const [device] = await make('confirmed');
  const foreign = await mounted(gateway, { yang: KINDS });
  await gateway.putNode('dead', await closedPort(), { 'max-connection-attempts': 1 });
  await gateway.until('dead', /refused/);
  const reader = await addUser(gateway, 'reader', 'read-only');

  it.each([
    ['a pattern matches nothing', ['none-*'], setRate(1), {}, 400, /^no node matches "none-\*"; nothing was sent/],
    ['a node does not exist', ['typo'], setRate(1), {}, 400, /^there is no node "typo"/],
    ['a node is down', ['dead'], setRate(1), {}, 503, /^dead is not connected: .*refused.*nothing was sent/],
    ['a node has another model', [foreign.id], setRate(1), {}, 400, /^device-\d+: edit "rate": .*"capable-switch"/],
    ['a value is out of range', [], setRate(-1), {}, 400, /edit "rate": .*max-rate: /],
    ['an edit has no target', [], { operation: 'remove' }, {}, 400, /target: is mandatory/],
    ['the caller is read-only', [], setRate(1), reader, 403, /needs the role operator/],
  ])('if %s', async (_, more, edit, headers, status, message) => {
    const reply = await apply(gateway, [{ node: [device.id, ...more], edit }], {}, headers);
    expect(errorOf(reply)).toMatchObject({ status, 'error-message': expect.stringMatching(message) });
    expect([device.take(), foreign.take()]).toEqual([[], []]);
  });

  it('and the attempt of a read-only caller is audited as denied', async () => {
    await apply(gateway, [change([device], setRate(1))], {}, reader);
    expect(auditOf(gateway).at(-1)).toMatchObject({
      user: 'reader',
      actions: ['invoke ofgate:apply'],
      outcome: 'denied',
    });
  });

  it('and the devices are free for the next change, which an operator may make and which is audited', async () => {
    const operator = await addUser(gateway, 'operator', 'operator');
    expect((await apply(gateway, [change([device], setRate(2))], {}, operator)).ok).toBe(true);
    expect(auditOf(gateway).slice(-2)).toMatchObject([
      { user: 'operator', node: device.id, outcome: 'done', actions: [expect.stringMatching(/^replace .*max-rate$/)] },
      { user: 'operator', actions: ['invoke ofgate:apply'] },
    ]);
  });
});

it('tells in a dry run what would change on each device, and which would refuse', async () => {
  const devices = await make('confirmed', 'running', 'bare');
  const reply = await apply(gateway, [change(devices, setRate(600)), change([devices[1]], DANGLING)], {
    'dry-run': true,
  });
  expect([reply.ok, statusesOf(reply, devices), devices.map(({ id }) => reply.of[id].validation)]).toEqual([
    false,
    ['untouched', 'failed', 'untouched'],
    ['valid', 'invalid', 'none'],
  ]);
  const { change: changes, rpc } = reply.of[devices[0].id];
  expect(changes).toMatchObject([
    { before: { 'of-config1.1.1:max-rate': 500 }, after: { 'of-config1.1.1:max-rate': 600 } },
  ]);
  expect(rpc.map((sent) => /[\w-]+/.exec(sent)[0])).toEqual(['lock', 'edit-config', 'commit', 'commit', 'unlock']);
  expect([await ratesOf(devices), areClean(devices)]).toEqual([[500, 500, 500], true]);
});
