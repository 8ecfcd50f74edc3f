import { describe, expect, it } from 'vitest';
import { exportBackup, importBackup } from '../../src/gateway/backup.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { mounted, OF, rpcErrorXml, SWITCH, testDevice } from '../support/device.ts';
import { apply } from '../support/fleet.ts';
import { errorOf, scratch, testGateway, XML } from '../support/gateway.ts';
import { call, outputOf } from '../support/history.ts';
import { sse } from '../support/listeners.ts';
import {
  addressesOf,
  CONTROLLERS,
  connectedTo,
  moving,
  NEW,
  OLD,
  rolloutOf,
  STANDBY,
  settled,
  start,
  WRONG,
} from '../support/rollouts.ts';
import { moduleText } from '../support/schema.ts';
import { ACCESS, addUser } from '../support/users.ts';

const gateway = await testGateway();
const model = await ofConfigModel(4, [OLD, STANDBY, NEW]);
const ONE_BY_ONE = { batch: ['1'] };
const verifying = (address) => ({ verify: [connectedTo(address)], 'verify-timeout': 0 });
const refuse = (rpc) => rpc.reply(rpcErrorXml('operation-failed'));
const statusesOf = ({ node }) => node.map(({ status }) => status);
const ask = (name, id, more = {}) => outputOf(gateway, `${name}-rollout`, { id, ...more });

/** In the order in which a rollout takes them. Every other one has no confirmed commit. */
async function fleet(count, leavesOf = () => ({}), on = gateway, target?) {
  const make = (_, index) =>
    mounted(
      on,
      { model, tcp: true, target: target ?? ['candidate', 'running'][index % 2] },
      { 'min-backoff-millis': 10, ...leavesOf(index) },
    );
  return (await Promise.all(Array.from({ length: count }, make))).sort((a, b) => a.port - b.port);
}

const run = async (devices, edit, more) => settled(gateway, (await start(gateway, devices, edit, more)).id);

describe('a rollout that succeeds', async () => {
  const devices = await fleet(4);
  const stream = await sse(`${gateway.url}/rests/streams/json/NETCONF`);
  const rollout = await run(devices, moving(NEW), {
    batch: ['1', '50%'],
    comment: 'new controller',
    ...verifying(NEW),
  });

  it('changes every node, a batch at a time', () => {
    expect(rollout).toMatchObject({ status: 'done', batches: 3, finished: 4, total: 4, comment: 'new controller' });
    expect(rollout.node.map(({ batch, status }) => batch + status)).toEqual([
      '1applied',
      '2applied',
      '2applied',
      '3applied',
    ]);
  });

  it('tells of its progress on the stream', async () => {
    const events = await stream.until(`"${rollout.id}".*"done"`);
    const finished = events.flatMap((text) => /"finished": ?(\d+)/.exec(text)?.[1] ?? []);
    expect([...new Set(finished)]).toEqual(['0', '1', '3', '4']);
  });

  it('is listed, and can be read in XML', async () => {
    const { text } = await gateway.get('/rests/data/ofgate:rollouts', XML);
    expect(text).toMatch(new RegExp(`<id>${rollout.id}</id>\\s*<status>done</status>`));
  });

  it('cannot be aborted any more', async () => {
    expect(errorOf(await call(gateway, 'abort-rollout', { id: rollout.id })).status).toBe(409);
  });

  it('is one entry in the history, which can be reverted', async () => {
    const { change } = await outputOf(gateway, 'history', { node: devices.map(({ id }) => id) });
    expect(change).toMatchObject([
      { id: rollout.id, kind: 'rollout', result: devices.map(() => ({ outcome: 'applied' })) },
    ]);
    expect(await addressesOf(gateway, devices)).toEqual([NEW, NEW, NEW, NEW]);
    await outputOf(gateway, 'revert', { 'change-id': rollout.id });
    expect(await addressesOf(gateway, devices)).toEqual([OLD, OLD, OLD, OLD]);
  });
});

describe('a rollout that fails', () => {
  it('stops after the first node if that does not connect', async () => {
    const devices = await fleet(3);
    const rollout = await run(devices, moving(WRONG), verifying(WRONG));
    expect(rollout).toMatchObject({ status: 'undone', reason: expect.stringContaining('verify failed') });
    expect(statusesOf(rollout)).toEqual(['failed', 'untouched', 'untouched']);
    expect(devices[1].takeNames()).not.toContain('edit-config');
    expect(await addressesOf(gateway, devices)).toEqual([OLD, OLD, OLD]);
  });

  it.each([
    ['undo-all', 'undone', [OLD, OLD, OLD, OLD], ['rolled-back', 'rolled-back', 'failed', 'untouched']],
    ['undo-batch', 'failed', [NEW, NEW, OLD, OLD], ['applied', 'applied', 'failed', 'untouched']],
    ['pause', 'paused', [NEW, NEW, OLD, OLD], ['applied', 'applied', 'failed', 'pending']],
  ])('with %s ends as %s', async (onFailure, status, addresses, statuses) => {
    const devices = await fleet(4);
    devices[2].on('edit-config', refuse);
    const rollout = await run(devices, moving(NEW), { ...ONE_BY_ONE, 'on-failure': onFailure });
    expect([rollout.status, statusesOf(rollout), await addressesOf(gateway, devices)]).toEqual([
      status,
      statuses,
      addresses,
    ]);
  });

  it('tries the batch again when it is resumed', async () => {
    const devices = await fleet(2);
    devices[1].on('edit-config', refuse, 1);
    const { id } = await run(devices, moving(NEW), { 'on-failure': 'pause' });
    await ask('resume', id);
    expect(statusesOf(await settled(gateway, id))).toEqual(['applied', 'applied']);
  });

  it('undoes what a failed attempt has left, before it tries again', async () => {
    const devices = await fleet(2, undefined, gateway, 'running');
    devices[0].on('edit-config', refuse, 2);
    devices[0].on('edit-config', (rpc) => rpc.forward(), 1);
    devices[0].on('get', (rpc) => rpc.forward((xml) => xml.replaceAll('>up<', '>down<')), 1);
    const paused = await run(devices, moving(NEW), { 'on-failure': 'pause', soak: 3600, ...verifying(NEW) });
    expect(statusesOf(paused)).toEqual(['unknown', 'pending']);
    await ask('resume', paused.id);
    await settled(gateway, paused.id, { 'soaks-until': expect.any(String) });
    await ask('abort', paused.id);
    expect((await settled(gateway, paused.id)).status).toBe('undone');
    expect(await addressesOf(gateway, devices)).toEqual([OLD, OLD]);
  });

  it('is undone if verify no longer holds after the soak', async () => {
    const devices = await fleet(2);
    devices[0].on('get', (rpc) => rpc.forward((xml) => xml.replaceAll('>up<', '>down<')));
    devices[0].on('get', (rpc) => rpc.forward(), 1);
    const rollout = await run(devices, moving(NEW), { soak: 1, ...verifying(NEW) });
    expect(rollout).toMatchObject({ status: 'undone', reason: expect.stringContaining('after the soak') });
    expect(await addressesOf(gateway, devices)).toEqual([OLD, OLD]);
  });

  it('does not overwrite what someone else has changed since, and does not claim to be undone', async () => {
    const devices = await fleet(2);
    const held = devices[1].hold('edit-config');
    const { id } = await start(gateway, devices, moving(NEW));
    const rpc = await held;
    await apply(gateway, [{ node: devices[0].id, edit: moving(STANDBY, NEW) }]);
    refuse(rpc);
    const rollout = await settled(gateway, id);
    expect(rollout).toMatchObject({
      status: 'failed',
      node: [{ status: 'unknown', reason: expect.stringContaining('someone else') }, {}],
    });
    expect(await addressesOf(gateway, devices)).toEqual([STANDBY, OLD]);
  });
});

describe('a rollout under way', () => {
  /** Asks for something while the first batch is at its edit. */
  async function interrupted(name, more?, headers?) {
    const devices = await fleet(2);
    const held = devices[0].hold('edit-config');
    const { id } = await start(gateway, devices, moving(NEW), {}, headers);
    const rpc = await held;
    await ask(name, id, more);
    rpc.forward();
    return { devices, id, status: (await settled(gateway, id)).status };
  }

  it.each([
    ['pause', {}, 'paused', [NEW, OLD]],
    ['abort', {}, 'undone', [OLD, OLD]],
    ['abort', { keep: true }, 'failed', [NEW, OLD]],
  ])('that is asked to %s with %j ends as %s', async (name, more, wanted, addresses) => {
    const { devices, status } = await interrupted(name, more);
    expect([status, await addressesOf(gateway, devices)]).toEqual([wanted, addresses]);
  });

  it('holds back a later one that shares a node', async () => {
    const { devices, id } = await interrupted('pause');
    const later = await start(gateway, devices, moving(STANDBY, NEW));
    await settled(gateway, later.id, { reason: expect.stringContaining(`waits for the rollout ${id}`) });
    await ask('resume', id);
    expect(statusesOf(await settled(gateway, later.id))).toEqual(['applied', 'applied']);
    expect(await addressesOf(gateway, devices)).toEqual([STANDBY, STANDBY]);
  });

  it('cannot be reverted', async () => {
    const { id } = await interrupted('pause');
    const refusal = errorOf(await call(gateway, 'revert', { 'change-id': id }));
    expect(refusal).toMatchObject({ status: 409, 'error-message': expect.stringContaining('abort-rollout') });
  });

  it.each([
    ['deleted', (name) => gateway.send('DELETE', `${ACCESS}/user=${name}`)],
    ['demoted', (name) => addUser(gateway, name, 'read-only')],
  ])('changes no more devices once its user is %s', async (name, change) => {
    const { devices, id } = await interrupted('pause', {}, await addUser(gateway, name, 'operator'));
    await change(name);
    await ask('resume', id);
    expect(await settled(gateway, id)).toMatchObject({ status: 'paused', reason: expect.stringContaining(name) });
    expect(await addressesOf(gateway, devices)).toEqual([NEW, OLD]);
  });

  it('can still be undone when it is older than the history is kept', async () => {
    const { devices, id } = await interrupted('pause');
    await gateway.history.retention.sweep(Date.now() + 10_000 * 86_400_000);
    await ask('abort', id);
    await settled(gateway, id, { status: 'undone' });
    expect(await addressesOf(gateway, devices)).toEqual([OLD, OLD]);
  });

  it('does not go on from a backup', async () => {
    const secret = 'sixteen characters or more';
    const first = await testGateway({}, { OFGATE_SECRET: secret });
    const { id } = await start(first, await fleet(2, undefined, first), moving(NEW), { soak: 3600 });
    await settled(first, id, { 'soaks-until': expect.any(String) });
    await first.stop();
    const [file, directory] = [`${scratch()}/backup.json`, scratch()];
    await exportBackup(file, { 'data-dir': first.directory, secret });
    await importBackup(file, { 'data-dir': directory, secret });
    const restored = await testGateway({ 'data-dir': directory }, { OFGATE_SECRET: secret });
    expect(await rolloutOf(restored, id)).toMatchObject({
      status: 'failed',
      reason: expect.stringContaining('backup'),
    });
  });

  it('goes on after a restart', async () => {
    const first = await testGateway();
    const devices = await fleet(3, undefined, first);
    const held = devices[1].hold('edit-config');
    const { id } = await start(first, devices, moving(NEW), ONE_BY_ONE);
    const rpc = await held;
    const stopped = first.stop();
    rpc.forward();
    await stopped;
    expect(devices[2].takeNames()).not.toContain('edit-config');
    const second = await testGateway({ 'data-dir': first.directory });
    expect(statusesOf(await settled(second, id))).toEqual(['applied', 'applied', 'applied']);
  });
});

describe('the plan of a rollout', async () => {
  const devices = await fleet(5, (index) => ({ 'ofgate:label': [{ name: 'rack', value: index < 3 ? 'a' : 'b' }] }));
  const ids = devices.map(({ id }) => id);
  await apply(gateway, [{ node: ids[0], edit: moving(STANDBY) }]);
  const plan = (more) => start(gateway, devices, moving(NEW), { 'dry-run': true, ...more });

  it('begins with a node that has a match, and groups the nodes by their diff', async () => {
    const { id, batch, group } = await plan({ batch: ['1', '3'] });
    expect([id, batch.map(({ node }) => node)]).toEqual([undefined, [[ids[1]], ids.slice(2)]]);
    expect(group.map(({ node, change }) => [node, change?.[0].path])).toEqual([
      [[ids[0]], undefined],
      [ids.slice(1), `/${SWITCH}/logical-switches/switch=br0/controllers/controller=primary/ip-address`],
    ]);
  });

  it('keeps the nodes of a rack apart', async () => {
    const { batch } = await plan({ batch: ['100%'], 'spread-by': 'rack' });
    expect(Math.max(...batch.map(({ node }) => node.length))).toBe(2);
  });

  it.each([
    [{ 'spread-by': 'rakc' }, 'spread-by'],
    [{ batch: ['0'] }, 'batch'],
    [{ verify: [{ path: '/capable-switch/nothing', exists: true }] }, 'nothing'],
  ])('is refused with %j', async (more, cause) => {
    const reply = await call(gateway, 'start-rollout', { change: [{ node: ids, edit: moving(NEW) }], ...more });
    expect(errorOf(reply)).toMatchObject({ status: 400, 'error-message': expect.stringContaining(cause) });
  });

  it('takes a size more than once', async () => {
    expect((await plan({ batch: ['1', '1', '2'] })).batch.map(({ node }) => node.length)).toEqual([1, 1, 2]);
  });
});

it('leaves out a node that is down, and runs again on it', async () => {
  const devices = await fleet(2);
  await devices[1].close();
  await gateway.until(devices[1].id, /connecting/);
  const first = await run(devices, moving(NEW), { 'skip-unreachable': true });
  expect([first.status, statusesOf(first)]).toEqual(['done', ['applied', 'skipped']]);
  await testDevice({ model, tcp: true, port: devices[1].port });
  await gateway.until(devices[1].id, /"connected"/);
  const second = await settled(gateway, (await ask('retry', first.id)).id);
  expect(second.node).toMatchObject([{ id: devices[1].id, status: 'applied' }]);
});

it('lets a reader see rollouts, and neither start nor stop them', async () => {
  const [devices, reader] = [await fleet(1), await addUser(gateway, 'reader', 'read-only')];
  const { id } = await run(devices, moving(NEW), {});
  const replies = [
    await gateway.get(`/rests/data/ofgate:rollouts/rollout=${id}`, reader),
    await call(gateway, 'start-rollout', { change: [{ node: devices[0].id, edit: moving(OLD, NEW) }] }, reader),
    await call(gateway, 'abort-rollout', { id }, reader),
  ];
  expect(replies.map(({ status }) => status)).toEqual([200, 403, 403]);
});

it('starts a rollout that is written in XML', async () => {
  const devices = await fleet(1);
  const users = (address) =>
    `<for-each>${CONTROLLERS}</for-each><match><path>/ip-address</path><equals>${address}</equals></match>`;
  const value = `<value><ip-address xmlns="${OF}">${NEW}</ip-address></value>`;
  const edit = `<edit>${users(OLD)}<operation>replace</operation><target>/ip-address</target>${value}</edit>`;
  const verify = `<verify>${users(NEW)}<path>/state/connection-state</path><equals>up</equals></verify>`;
  const input = `<input xmlns="urn:ofgate:yang:ofgate"><change><node>${devices[0].id}</node>${edit}</change>${verify}</input>`;
  const { text } = await gateway.send('POST', '/rests/operations/ofgate:start-rollout', input, XML);
  await settled(gateway, /<id>(\w+)</.exec(text)[1], { status: 'done' });
  expect(await addressesOf(gateway, devices)).toEqual([NEW]);
});

it('gives no value from an entry with a secret key as the reason, which every role can read', async () => {
  const snmp = `container snmp { leaf on { type boolean; }
    list user { key password; leaf password { type string; } leaf view { type string; } } }`;
  const device = await mounted(gateway, { yang: scratch({ 'snmp.yang': moduleText('snmp', snmp) }), tcp: true });
  const edit = {
    operation: 'merge',
    target: '/snmp',
    value: { snmp: { user: [{ password: 'hunter2', view: 'inner' }] } },
  };
  const checks = [
    { path: '/snmp/user=hunter2/view', equals: 'outer' },
    { 'for-each': '/snmp/user=hunter3', path: '/view', exists: true },
  ];
  for (const check of checks) {
    const rollout = await run([device], edit, { verify: [check], 'verify-timeout': 0 });
    expect(rollout.reason).toContain('verify failed');
    expect(JSON.stringify(rollout)).not.toMatch(/hunter|inner|outer/);
  }
});

it('refuses a rollout without a history, by which alone one can be undone', async () => {
  const own = await testGateway({ history: 'false' });
  const reply = await call(own, 'start-rollout', { change: [{ node: '*', edit: moving(NEW) }] });
  expect(errorOf(reply)['error-message']).toContain('history');
});

it('has no rollout under an unknown id', async () => {
  expect(await rolloutOf(gateway, 'nothing')).toBeUndefined();
  expect(errorOf(await call(gateway, 'pause-rollout', { id: 'nothing' }))['error-message']).toContain('no rollout');
});
