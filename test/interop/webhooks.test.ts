import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { Client, mountUrl } from '../../dev/lab/client.ts';
import { freePorts } from '../../dev/lab/etcd.ts';
import { OFGATE, run } from '../../dev/lab/processes.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { idAt, memberProcess, ownerOf, testEtcd, testMember } from '../support/cluster.ts';
import { execute, gatewayProcess, started } from '../support/command.ts';
import { mounted, SWITCH, testDevice } from '../support/device.ts';
import { errorOf, scratch, testGateway } from '../support/gateway.ts';
import { NET } from '../support/history.ts';
import { sse } from '../support/listeners.ts';
import { certified } from '../support/pki.ts';
import { testPostgres } from '../support/postgres.ts';
import { labelled, putWebhook, soon, testReceiver, testWebhook, webhookState } from '../support/receiver.ts';
import { OLD, STANDBY, WRONG } from '../support/rollouts.ts';
import { addTeamUser } from '../support/users.ts';

const yang = scratch({ 'net.yang': NET });
const rename = (gateway, node, name) =>
  gateway.send('PUT', `${mountUrl(node)}/net:net/name`, { name }, { 'ofgate-comment': name });
const ofgate = (...args) =>
  execute(process.execPath, [OFGATE, ...args], {
    env: { ...process.env, OFGATE_SECRET: 'sixteen characters or more' },
  });
/** A receiver's view once it has dropped the events whose id it has seen. */
const commentsAt = ({ events }, node) =>
  [...new Map(events.map(({ id, data }) => [id, data])).values()].flatMap((data) =>
    data.node === node ? data.comment : [],
  );

describe('Alertmanager', async () => {
  const [[port], pager] = [await freePorts(1), await testReceiver(200)];
  const route = { receiver: 'pager', group_by: ['...'], group_wait: '0s', group_interval: '200ms' };
  const receivers = [{ name: 'pager', webhook_configs: [{ url: pager.url }] }];
  const folder = scratch({ 'config.yml': JSON.stringify({ route, receivers }) });
  const flags = [`--config.file=${join(folder, 'config.yml')}`, `--web.listen-address=127.0.0.1:${port}`];
  const start = () =>
    started(
      run(
        'prometheus-alertmanager',
        [...flags, `--storage.path=${scratch()}`, '--cluster.listen-address='],
        /Listening on/,
      ),
    );
  const first = await start();
  const gateway = await testGateway({ 'poll-interval': '200' });
  const hook = () =>
    putWebhook(gateway, 'pager', { url: `http://127.0.0.1:${port}/api/v2/alerts`, format: 'alertmanager' });
  await hook();
  const device = await mounted(
    gateway,
    { model: await ofConfigModel(4, [OLD, STANDBY]) },
    labelled({ 'example.org/site': 'ams' }),
  );
  const leaf = `${device.url}/${SWITCH}/logical-switches/switch=br0/controllers/controller=primary/ip-address`;
  const isPrimary = ({ labels }) => labels.alertname === 'OfgateControllerDown' && labels.controller === 'primary';
  const paged = (status) =>
    soon(() => pager.events.flatMap(({ alerts }) => alerts).find((each) => isPrimary(each) && each.status === status));

  it('pages when a controller is lost', async () => {
    await gateway.send('PUT', leaf, { 'ip-address': WRONG });
    expect((await paged('firing')).labels).toMatchObject({
      node: device.id,
      switch: 'br0',
      label_example_org_site: 'ams',
    });
  });

  it('is given the alert again after it has restarted', async () => {
    await first.stop();
    await start();
    // Writing the webhook brings the next repetition forward.
    await hook();
    const alerts = async () => (await new Client(`http://127.0.0.1:${port}`).get('/api/v2/alerts')).json;
    await expect.poll(async () => (await alerts()).some(isPrimary)).toBe(true);
  });

  it('resolves the alert when the controller is back', async () => {
    await soon(() => pager.events.flatMap(({ alerts }) => alerts).filter(isPrimary).length > 1);
    await gateway.send('PUT', leaf, { 'ip-address': OLD });
    expect((await paged('resolved')).labels.node).toBe(device.id);
  });
});

describe('a gateway that is killed with a backlog, in the middle of a write', async () => {
  const [directory, receiver] = [scratch(), await testReceiver(503)];
  const [device, other] = [await testDevice({ yang, target: 'running' }), await testDevice()];
  const first = await gatewayProcess(directory, ['--poll-interval=200']);
  await putWebhook(first, 'all', { url: receiver.url, select: 'site', event: ['connection', 'change'] });
  await first.mount('sw', device.port, labelled({ site: 'ams' }));
  await first.mount('other', other.port, labelled({ site: 'fra' }));
  for (const name of ['a', 'b', 'c']) await rename(first, 'sw', name);
  await soon(async () => (await webhookState(first, 'all')).backlog === 5);
  const isEditing = new Promise((resolve) => device.on('edit-config', resolve, 1));
  rename(first, 'sw', 'd').catch(() => {});
  await isEditing;
  await first.stop('SIGKILL');
  await other.close();
  const [backup, restored] = [join(scratch(), 'backup.json'), scratch()];
  await ofgate('export', backup, '--data-dir', directory);
  receiver.status = 204;
  const second = await gatewayProcess(directory);

  it('delivers the backlog in order, and then the write whose outcome nobody knows', async () => {
    expect((await receiver.got('change', 4)).map(({ comment, outcome }) => `${comment} ${outcome}`)).toEqual([
      'a applied',
      'b applied',
      'c applied',
      'd unknown',
    ]);
  });

  it('reports the node that went down meanwhile, and not the one that is as it was', async () => {
    await second.until('sw', /"connected"/);
    await rename(second, 'sw', 'e');
    await receiver.got('change', 5);
    expect((await receiver.got('connection', 3)).map(({ node, status }) => `${node} ${status}`).sort()).toEqual([
      'other connected',
      'other disconnected',
      'sw connected',
    ]);
  });

  it('has the webhook and its backlog in a backup', async () => {
    await second.stop();
    receiver.events.length = 0;
    await ofgate('import', backup, '--data-dir', restored);
    await testGateway({ 'data-dir': restored });
    await receiver.got('change', 4);
    expect(commentsAt({ events: receiver.events.filter(({ type }) => type === 'ofgate.change') }, 'sw')).toEqual([
      ...'abcd',
    ]);
  });
});

it('a receiver gets events by HTTPS once its authority is in NODE_EXTRA_CA_CERTS', async () => {
  const authority = certified('authority');
  const receiver = await testReceiver(204, certified('receiver', authority));
  const misnamed = await testReceiver(204, certified('other', authority, { names: 'DNS:other.example' }));
  vi.stubEnv('NODE_EXTRA_CA_CERTS', authority.certFile);
  const gateway = await gatewayProcess(scratch()).finally(() => vi.unstubAllEnvs());
  await putWebhook(gateway, 'right', { url: receiver.url });
  await putWebhook(gateway, 'misnamed', { url: misnamed.url });
  expect(await testWebhook(gateway, 'right')).toEqual({ delivered: true });
  expect((await testWebhook(gateway, 'misnamed')).error).toContain('certificate');
});

describe('a cluster', async () => {
  const [etcd, receiver, environment] = [
    await testEtcd(),
    await testReceiver(),
    { OFGATE_ARCHIVE_URL: await testPostgres() },
  ];
  const doomed = await memberProcess(etcd, ['--poll-interval=200'], environment);
  await putWebhook(doomed, 'all', { url: receiver.url, event: ['change'] });
  const listener = await testReceiver();
  await putWebhook(doomed, 'notifications', { url: listener.url, select: 'nothing', event: ['notification'] });
  await soon(async () => (await webhookState(doomed, 'all')).sender === doomed.url);
  const survivor = await testMember(etcd, { 'poll-interval': '200' }, environment);
  const nodes = [idAt('a', doomed, survivor), idAt('b', survivor, doomed)];
  for (const [index, node] of nodes.entries()) {
    const device = await testDevice({ yang, target: 'running' });
    await survivor.mount(node, device.port, labelled({ site: `s${index}` }));
    await rename(survivor, node, 'first');
  }
  const stream = `${survivor.url}/rests/streams/json/nodes?data=net/name`;
  const all = await sse(stream);
  const team = await sse(stream, await addTeamUser(survivor, 'tom', 'none', { role: 'read-only', select: 'site=s0' }));

  it("delivers each member's events once", async () => {
    expect(await ownerOf(survivor, nodes[0])).toBe(doomed.url);
    for (const node of nodes.toReversed()) await rename(survivor, node, `second-${node[0]}`);
    await receiver.got('change', 4);
    await soon(async () => (await webhookState(survivor, 'all')).backlog === 0);
    expect(receiver.requests).toHaveLength(4);
  });

  it("streams the changes of every member's nodes, as far as the listener's grants reach", async () => {
    await expect.poll(() => all.texts().filter((text) => text.includes('second-'))).toHaveLength(2);
    await team.next('second-a');
    expect(team.texts().join()).not.toContain(nodes[1]);
  });

  it('goes on with the backlog when the member that delivers dies', async () => {
    receiver.status = 503;
    for (const node of nodes) await rename(survivor, node, 'third');
    await doomed.stop('SIGKILL');
    receiver.status = 204;
    await soon(async () => (await ownerOf(survivor, nodes[0])) === survivor.url);
    await all.next('watched from here on');
    await rename(survivor, nodes[0], 'fourth');
    await soon(() => commentsAt(receiver, nodes[0]).includes('fourth'));
    expect(commentsAt(receiver, nodes[0])).toEqual(['first', 'second-a', 'third', 'fourth']);
    expect(commentsAt(receiver, nodes[1])).toEqual(['first', 'second-b', 'third']);
  });

  it('delivers one gap for the notifications that the dead member may have held', async () => {
    expect(await listener.got('gap')).toMatchObject([{ reason: 'a gateway has not stopped cleanly' }]);
  });

  it('streams the changes of a node that has moved', async () => {
    expect(await all.next('fourth')).toContain(`"ofgate:node":"${nodes[0]}"`);
  });

  it('refuses a webhook if it has no archive', async () => {
    const bare = await testMember(await testEtcd());
    expect(errorOf(await putWebhook(bare, 'all', { url: receiver.url }))['error-message']).toContain('archive-url');
  });
});
