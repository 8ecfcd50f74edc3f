import { describe, expect, it } from 'vitest';
import { mountUrl, nodeUrl } from '../../dev/lab/client.ts';
import { HAS_PUBLISHED, labSwitch } from '../../dev/lab/switches.ts';
import { idAt, memberProcess, testEtcd, testMember } from '../support/cluster.ts';
import { gatewayProcess } from '../support/command.ts';
import { NETCONF, SWITCH, testDevice } from '../support/device.ts';
import { apply, DANGLING, holdConfirmation, messagesOf, RATE, READ, rateOf, setRate } from '../support/fleet.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { outputOf } from '../support/history.ts';
import { ncclient, netconfd, runningConfig } from '../support/peers.ts';
import { settled } from '../support/rollouts.ts';
import { addUser, auditOf } from '../support/users.ts';

const LAB = labSwitch(HAS_PUBLISHED ? 'published' : 'own', 4);
const [candidate, running, simulated] = await Promise.all([
  netconfd(LAB),
  netconfd({ ...LAB, target: 'running', base: '1.0' }),
  testDevice(),
]);
const DEVICES = { candidate, running, simulated };
const configs = () => Promise.all(Object.values(DEVICES).map(({ port }) => runningConfig(port)));
const ratesIn = (texts) => texts.map((text) => Number(/<max-rate>(\d+)/.exec(text)[1]));
const untilRate = ({ port }, rate) => expect.poll(async () => ratesIn([await runningConfig(port)])).toEqual([rate]);

/** netconfd refuses the lock of a candidate that has changes. */
async function expectNoLocks() {
  const results = await Promise.all([
    ncclient(candidate.port, ['lock', { target: 'candidate' }], ['lock', { target: 'running' }]),
    ncclient(running.port, ['lock', { target: 'running' }]),
  ]);
  expect(results.flat().map(({ tag }) => tag)).toEqual([undefined, undefined, undefined]);
}

describe('two netconfd and a simulated switch', async () => {
  const gateway = await testGateway({ 'netconf-port': '0' });
  for (const [id, { port }] of Object.entries(DEVICES)) await gateway.mount(id, port, { 'lock-wait-millis': 500 });

  it('are all changed by one apply, and read by one read', async () => {
    const { statuses } = await apply(gateway, [{ node: '*', edit: setRate(600) }]);
    expect([statuses, ratesIn(await configs())]).toEqual([Array(3).fill('applied'), [600, 600, 600]]);
    const { json } = await gateway.send('POST', READ, { input: { node: '*', path: RATE } });
    expect(json['ofgate:output'].result.map(({ node, data }) => [node, Number(Object.values(data)[0])])).toEqual(
      Object.keys(DEVICES).map((id) => [id, 600]),
    );
    await expectNoLocks();
  });

  it.each(Object.keys(DEVICES))('are all unchanged when %s refuses', async (id) => {
    const before = await configs();
    const { ok, of } = await apply(gateway, [
      { node: '*', edit: setRate(700) },
      { node: id, edit: DANGLING },
    ]);
    expect([ok, of[id].status, await configs()]).toEqual([false, 'failed', before]);
    expect(of[id].errors.error[0]).toMatchObject({ 'error-app-tag': 'instance-required' });
    await expectNoLocks();
  });

  it('are all unchanged when another session has a lock on one', async () => {
    const [before, other] = [await configs(), await testGateway()];
    const operations = (await other.mount('held', running.port)).replace('/data/', '/operations/');
    await other.send('POST', `${operations}/ietf-netconf:lock`, '<input><target><running/></target></input>');
    const { statuses, of } = await apply(gateway, [{ node: '*', edit: setRate(700) }]);
    expect([statuses, of.running.errors.error[0]['error-tag']]).toEqual([
      ['untouched', 'failed', 'untouched'],
      'lock-denied',
    ]);
    await other.send('POST', `${operations}/ietf-netconf:unlock`, '<input><target><running/></target></input>');
    expect(await configs()).toEqual(before);
  });

  it('are all as before when the last step fails, after both netconfd have the change', async () => {
    const before = await configs();
    const committing = simulated.hold('commit');
    const applying = apply(gateway, [{ node: '*', edit: setRate(700) }]);
    const [commit, confirming] = [await committing, simulated.hold('commit')];
    commit.forward();
    const confirm = await confirming;
    expect(ratesIn(await configs())).toEqual([700, 700, 700]);
    confirm.reply('<rpc-error><error-type>application</error-type><error-tag>operation-failed</error-tag></rpc-error>');
    expect([(await applying).statuses, await configs()]).toEqual([['rolled-back', 'rolled-back', 'failed'], before]);
    await expectNoLocks();
  });

  it.each([
    ['candidate', ['lock', 'edit-config', 'commit', 'unlock']],
    ['running', ['lock', 'edit-config', 'unlock']],
  ])(
    "give netconfd's verdict in a dry run on %s, whose RPCs make the change when ncclient sends them",
    async (id, names) => {
      const [before, root] = [await configs(), `${mountUrl(id)}/${SWITCH}/resources`];
      const tried = async (...request) => (await gateway.send(...request)).json['ofgate:dry-run'];
      const bad = await tried('POST', `${root}?dry-run=true`, DANGLING.value);
      const good = await tried('PUT', `${root}/queue=voice/properties/max-rate?dry-run=true`, { 'max-rate': 650 });
      expect([bad.validation, good.validation, await configs()]).toEqual(['invalid', 'valid', before]);
      expect([...new Set(good.rpc.map((xml) => /[\w-]+/.exec(xml)[0]))]).toEqual(names);
      const calls = good.rpc.map((xml) => [
        'dispatch',
        { rpc_command: xml.replace(/^<[\w-]+/, `$& xmlns="${NETCONF}"`) },
      ]);
      await ncclient(DEVICES[id].port, ...calls);
      await untilRate(DEVICES[id], 650);
    },
  );

  it('are changed over NETCONF too', async () => {
    const value = `<value><max-rate xmlns="${LAB.namespace}">610</max-rate></value>`;
    const edit = `<edit><operation>merge</operation><target>${RATE}</target>${value}</edit>`;
    const request = `<apply xmlns="urn:ofgate:yang:ofgate"><change><node>*</node>${edit}</change></apply>`;
    await ncclient(gateway.portsOf('netconf-port')[0], ['dispatch', { rpc_command: request }]);
    expect(ratesIn(await configs())).toEqual([610, 610, 610]);
  });

  it('get a rollout that is started and read over NETCONF', async () => {
    const [[port], own] = [gateway.portsOf('netconf-port'), 'xmlns="urn:ofgate:yang:ofgate"'];
    const value = `<value><max-rate xmlns="${LAB.namespace}">615</max-rate></value>`;
    const edit = `<edit><operation>merge</operation><target>${RATE}</target>${value}</edit>`;
    const request = `<start-rollout ${own}><change><node>*</node>${edit}</change></start-rollout>`;
    await ncclient(port, ['dispatch', { rpc_command: request }]);
    const [{ id }] = (await gateway.get('/rests/data/ofgate:rollouts')).json['ofgate:rollouts'].rollout;
    await settled(gateway, id);
    const [list, one] = await ncclient(
      port,
      ['get', { filter: `<rollouts ${own}/>` }],
      ['get', { filter: `<rollouts ${own}><rollout><id>${id}</id></rollout></rollouts>` }],
    );
    expect(list.xml).toContain('<status>done</status>');
    expect(one.xml.match(/<status>applied</g)).toHaveLength(3);
    expect(ratesIn(await configs())).toEqual([615, 615, 615]);
  });
});

it('has netconfd roll back by itself when the gateway is killed after its confirmed commit', async () => {
  const [gateway, slow, before] = [await gatewayProcess(scratch()), await testDevice(), await configs()];
  await gateway.mount('real', candidate.port);
  await gateway.mount('slow', slow.port);
  const held = slow.hold('commit');
  const applying = apply(gateway, [{ node: '*', edit: setRate(800) }]).catch(() => 'cut off');
  await held;
  await untilRate(candidate, 800);
  await gateway.stop('SIGKILL');
  expect(await applying).toBe('cut off');
  await expect.poll(configs).toEqual(before);
  await expectNoLocks();
});

it.each([
  ['undoes', 810, (slow) => slow.hold('get'), 'rolled-back'],
  ['finishes', 820, holdConfirmation, 'applied'],
])('%s an apply on netconfd when the gateway is back from a kill', async (_, rate, hold, outcome) => {
  const [directory, slow, before] = [scratch(), await testDevice(), ratesIn(await configs())];
  const killed = await gatewayProcess(directory);
  for (const [id, { port }] of Object.entries({ ...DEVICES, slow })) await killed.mount(id, port);
  const held = hold(slow);
  const verify = [{ path: '/capable-switch/resources/port=*/state', exists: true }];
  const applying = apply(killed, [{ node: '*', edit: setRate(rate) }], outcome === 'applied' ? {} : { verify });
  applying.catch(() => {});
  await held;
  await killed.stop('SIGKILL');
  const restarted = await gatewayProcess(directory);
  const outcomes = async () => (await outputOf(restarted, 'history')).change[0].result.map((each) => each.outcome);
  await expect.poll(outcomes).toEqual(Array(4).fill(outcome));
  expect(ratesIn(await configs())).toEqual(outcome === 'applied' ? [rate, rate, rate] : before);
  await restarted.stop();
  await expectNoLocks();
});

describe('a cluster', async () => {
  const etcd = await testEtcd();
  const [near, far] = await Promise.all([testMember(etcd), testMember(etcd)]);
  const node = [idAt('a', near, far), idAt('b', far, near), idAt('c', far, near)];
  for (const [index, { port }] of Object.values(DEVICES).entries()) await near.mount(node[index], port);

  it("applies and reads on every member's devices, as the caller", async () => {
    const [reader, operator] = [await addUser(near, 'reader', 'read-only'), await addUser(near, 'ops', 'operator')];
    const change = [{ node, edit: setRate(620) }];
    expect((await apply(near, change, {}, reader)).status).toBe(403);
    expect((await apply(near, change, { 'dry-run': true }, operator)).of[node[1]]).toMatchObject({
      validation: 'valid',
    });
    expect([(await apply(near, change, {}, operator)).ok, ratesIn(await configs())]).toEqual([true, [620, 620, 620]]);
    expect(auditOf(far)).toContainEqual(expect.objectContaining({ user: 'ops', node: node[1], outcome: 'done' }));
    const read = async (member) => (await member.send('POST', READ, { input: { node, path: RATE } }, reader)).json;
    expect((await read(near))['ofgate:output'].result.filter(({ data }) => data)).toHaveLength(3);
    expect(await read(far)).toEqual(await read(near));
  });

  it("labels, lists and reconnects another member's nodes", async () => {
    const call = async (name, input) =>
      (await near.send('POST', `/rests/operations/ofgate:${name}`, { input })).json['ofgate:output'];
    await far.send('PUT', `${nodeUrl(node[2])}/ofgate:label=site`, { label: [{ value: 'ams' }] });
    const select = 'site=ams,ofgate/status=connected,ofgate/model=of-config1.1.1';
    expect((await call('list-nodes', { select, controllers: true })).node).toMatchObject([
      { id: node[2], controllers: { total: 2 } },
    ]);
    expect((await call('reconnect', { select })).result).toEqual([{ node: node[2], status: 'connected' }]);
  });

  it("undoes one member's devices when another's refuses", async () => {
    const before = await configs();
    simulated.on('commit', (rpc) => rpc.reply('<rpc-error><error-tag>operation-failed</error-tag></rpc-error>'), 1);
    const { statuses } = await apply(near, [{ node, edit: setRate(700) }]);
    expect([statuses, await configs()]).toEqual([['rolled-back', 'untouched', 'failed'], before]);
  });

  it('lets applies from both members take turns', async () => {
    const rates = [631, 632, 633, 634];
    const replies = await Promise.all(
      rates.map((rate) => apply(rate % 2 ? near : far, [{ node, edit: setRate(rate) }])),
    );
    expect([replies.map(({ ok }) => ok), new Set(ratesIn(await configs())).size]).toEqual([Array(4).fill(true), 1]);
  });

  describe.each([
    ['runs the apply', near],
    ['takes part', far],
  ])('with a write that waits at the member that %s', async (role, member) => {
    const other = member === near ? far : near;
    const [healthy, slow] = await Promise.all([testDevice(), testDevice()]);
    const ids = [idAt(`healthy-${role[0]}`, member, other), idAt(`slow-${role[0]}`, other, member)];
    const urls = [await near.mount(ids[0], healthy.port), await near.mount(ids[1], slow.port)];

    it.each([
      ['validation', () => slow.hold('validate')],
      ['confirmation', () => holdConfirmation(slow)],
    ])("gives up an apply that stalls at the %s of another member's device", async (_, hold) => {
      const held = hold();
      const applying = apply(near, [{ node: ids, edit: setRate(700) }], { 'stall-timeout-millis': 1 });
      const rpc = await held;
      const leaf = `${urls[0]}/${SWITCH}/resources/queue=voice/properties/min-rate`;
      expect((await near.send('PUT', leaf, { 'min-rate': 7 })).status).toBeLessThan(300);
      rpc.forward();
      expect(messagesOf((await applying).of[ids[0]])).toContain('(stall-timeout-millis)');
      expect(await Promise.all(urls.map((url) => rateOf(near, url)))).toEqual([500, 500]);
    });
  });

  it('takes no order to apply from anyone but a member', async () => {
    expect((await near.send('POST', '/cluster/fleet', { kind: 'heartbeat', share: 'x' })).status).toBe(403);
  });

  it('says unknown of the devices of a member that dies half-way, and undoes the others', async () => {
    const [other, device] = [await testEtcd(), await testDevice()];
    const [survivor, dying] = await Promise.all([testMember(other), memberProcess(other)]);
    const ids = [idAt('a', survivor, dying), idAt('b', dying, survivor)];
    await survivor.mount(ids[0], candidate.port);
    await survivor.mount(ids[1], device.port);
    const [before, held] = [await configs(), device.hold('commit')];
    const applying = apply(survivor, [{ node: ids, edit: setRate(800) }]);
    await held;
    await untilRate(candidate, 800);
    await dying.stop('SIGKILL');
    const { statuses, of } = await applying;
    expect([statuses, await configs()]).toEqual([['rolled-back', 'unknown'], before]);
    expect(messagesOf(of[ids[1]])).toContain(`its owner, ${dying.url}, has failed`);
  });
});
