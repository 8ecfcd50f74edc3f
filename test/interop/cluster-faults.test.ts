import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { mountUrl, nodeUrl, TOPOLOGY } from '../../dev/lab/client.ts';
import { ofConfigModel } from '../../src/simulator/of-config/model.ts';
import { memberProcess, nodesFor, ownersAt, testEtcd } from '../support/cluster.ts';
import { SWITCH, testDevice } from '../support/device.ts';
import { sse } from '../support/listeners.ts';

const SWITCHES = 300;
const WRITERS = 8;
const POINTS = `${SWITCH}/configuration-points/configuration-point`;
const PATIENCE = { timeout: 90_000, interval: 250 };

/** A switch with no locks in use would show any overlap of owners, so half of them are mounted that way. */
async function watchedSwitch(model) {
  const device = await testDevice({ model });
  const sessions = [];
  device.script = (rpc) => {
    if (/^(edit-config|commit)$/.test(rpc.name) && sessions.at(-1) !== rpc.stream) sessions.push(rpc.stream);
    rpc.forward();
  };
  return Object.assign(device, {
    isInterleaved: () => new Set(sessions).size !== sessions.length,
    owners: () => sessions.length,
  });
}

it('loses no acknowledged write, and never interleaves two owners, through a kill, a freeze and the loss of an etcd', {
  timeout: 400_000,
}, async () => {
  const [etcd, model] = await Promise.all([testEtcd(3), ofConfigModel(2)]);
  const [survivor, killed, frozen] = await Promise.all([1, 2, 3].map(() => memberProcess(etcd)));
  const devices = await Promise.all(Array.from({ length: SWITCHES }, () => watchedSwitch(model)));
  const node = nodesFor(devices.map(({ port }) => port)).map((entry, index) => ({
    ...entry,
    'lock-datastore': index % 2 === 0,
    'min-backoff-millis': 200,
  }));
  expect((await survivor.send('POST', TOPOLOGY, { node })).status).toBe(201);
  const settled = async (...members) => {
    const state = async () => Object.values(await ownersAt(survivor));
    await expect
      .poll(async () => [(await state()).length, [...new Set(await state())].sort()], PATIENCE)
      .toEqual([SWITCHES, members.map(({ url }) => url).sort()]);
    return ownersAt(survivor);
  };
  const first = await settled(survivor, killed, frozen);
  const listened = node.map((entry) => entry['node-id']).find((id) => first[id] === killed.url);
  const listener = await sse(`${survivor.url}/rests/streams/json/node=${listened}`);

  const [acknowledged, refused] = [[], []];
  let [count, isOver] = [0, false];
  const write = async (member) => {
    const number = count++;
    // Every tenth is to the topology. The others go round the switches.
    const url =
      number % 10 === 0
        ? nodeUrl(`extra${number}`)
        : `${mountUrl(`sw${Math.floor(number * 0.9) % SWITCHES}`)}/${POINTS}=w${number}`;
    const body =
      number % 10 === 0
        ? { node: [{ host: '127.0.0.1', port: 1, 'tcp-only': true, 'max-connection-attempts': 1 }] }
        : { 'configuration-point': [{ uri: 'ssh://192.0.2.1' }] };
    const reply = await member.send('PUT', url, body).catch(() => undefined);
    if (reply?.status < 300) acknowledged.push(url);
    else if (reply && !reply.text.includes('outcome-unknown')) refused.push(url);
  };
  const writers = Array.from({ length: WRITERS }, async (_, index) => {
    while (!isOver) await Promise.all([write([survivor, killed, frozen, survivor][index % 4]), sleep(30)]);
  });
  const progress = async () => {
    const goal = acknowledged.length + SWITCHES;
    await expect.poll(() => acknowledged.length, PATIENCE).toBeGreaterThan(goal);
  };

  await progress();
  await killed.stop('SIGKILL');
  const second = await settled(survivor, frozen);
  expect(Object.keys(first).filter((id) => first[id] !== killed.url && first[id] !== second[id])).toEqual([]);
  await progress();
  frozen.child.kill('SIGSTOP');
  await settled(survivor);
  await progress();
  frozen.child.kill('SIGCONT');
  await settled(survivor, frozen);
  await progress();
  await etcd.kill(etcd.leader);
  await progress();
  isOver = true;
  await Promise.all(writers);
  await settled(survivor, frozen);

  const statuses = async (urls) => {
    const found = new Set();
    for (const url of urls) found.add((await frozen.get(url)).status);
    return found;
  };
  expect([await statuses(acknowledged), await statuses(refused)]).toEqual([
    new Set([200]),
    new Set(refused.length > 0 ? [404] : []),
  ]);
  expect(devices.filter((device) => device.isInterleaved()).length).toBe(0);
  expect(devices.filter((device) => device.owners() > 1).length).toBeGreaterThan(SWITCHES / 3);
  const poke = async () =>
    (await survivor.send('PUT', `${mountUrl(listened)}/${POINTS}=last`, {
      'configuration-point': [{ uri: 'ssh://192.0.2.1' }],
    })) && listener.texts().join();
  await expect.poll(poke, PATIENCE).toMatch(/ofgate:gap.*id='last'/);
});
