import { describe, expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { Gateway } from '../../src/client/index.ts';
import { mounted } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { changesIn, sse, webSocket } from '../support/listeners.ts';
import { labelled } from '../support/receiver.ts';
import { moduleText } from '../support/schema.ts';
import { addTeamUser } from '../support/users.ts';

const yang = scratch({ 'm.yang': moduleText('m', 'container c { leaf a { type uint32; } leaf b { type uint32; } }') });
const gateway = await testGateway({ 'poll-interval': '100' });
const client = new Gateway({ url: gateway.url, username: 'admin', password: 'admin' });
const streamOf = (query, encoding = 'json') => `${gateway.url}/rests/streams/${encoding}/nodes?${query}`;
const set = (device, leaf, value) => gateway.send('PUT', `${device.url}/m:c/${leaf}`, { [leaf]: value });
const nodeIn = (text) => JSON.parse(text)['ietf-restconf:notification']['ofgate:node'];

async function at(site) {
  const device = await mounted(gateway, { yang, tcp: true, target: 'running' }, labelled({ site }));
  await gateway.send('PUT', `${device.url}/m:c`, { c: { a: 0, b: 0 } });
  return device;
}

const [ams, fra] = [await at('ams'), await at('fra')];

describe('a stream of changes over a selector', async () => {
  const listener = await sse(streamOf('data=c&select=site=ams'));

  it('has the changes of the nodes that match, each with its node', async () => {
    await set(fra, 'a', 1);
    await set(ams, 'a', 2);
    const texts = await listener.until('"m:a":2');
    expect(texts.map(nodeIn)).toEqual([ams.id]);
  });

  it('takes in a node that is added later, and says from where on', async () => {
    const later = await at('ams');
    expect(nodeIn(await listener.next('watched from here on'))).toBe(later.id);
    await set(later, 'a', 3);
    expect(nodeIn(await listener.next('a":3'))).toBe(later.id);
    await gateway.send('DELETE', nodeUrl(later.id));
  });

  it('follows labels as they change', async () => {
    await client.label([ams.id], { site: 'fra' });
    await client.label([fra.id], { site: 'ams' });
    await listener.next('watched from here on');
    await set(ams, 'a', 4);
    await set(fra, 'a', 5);
    expect((await listener.until('"m:a":5')).map(nodeIn)).toEqual([fra.id]);
    await client.label([ams.id], { site: 'ams' });
    await client.label([fra.id], { site: 'fra' });
  });

  it('goes on with a node that has reconnected', async () => {
    const all = await sse(streamOf('data=c/a'));
    await client.reconnect({ node: [fra.id], force: true });
    await gateway.until(fra.id, /"connected"/);
    await set(fra, 'a', 11);
    expect(nodeIn(await all.next('"m:a":11'))).toBe(fra.id);
  });

  it('is there in XML over a WebSocket', async () => {
    const socket = await webSocket(streamOf('data=m:c/a', 'xml'));
    await set(fra, 'a', 6);
    expect(await socket.next('>6<')).toContain(`>${fra.id}</node>`);
  });

  it('names the node to a client', async () => {
    const changes = await client.changes('c/b', { select: 'site=fra' });
    await set(fra, 'b', 7);
    expect((await changes.next()).value.node).toBe(fra.id);
    await changes.return();
  });

  it('gives a listener with a grant only its own nodes and paths', async () => {
    const team = await addTeamUser(gateway, 'tom', 'none', { role: 'read-only', select: 'site=ams', path: ['/m:c/b'] });
    const own = await sse(streamOf('data=c'), team);
    await set(fra, 'b', 8);
    await gateway.send('PUT', `${ams.url}/m:c`, { c: { a: 9, b: 10 } });
    const texts = await own.until('"m:b":10');
    expect(texts.map(nodeIn)).toEqual([ams.id]);
    expect(changesIn(texts[0]).map(({ data }) => data)).toEqual([{ 'm:b': 10 }]);
  });

  it('begins with a gap if the path fits no model', async () => {
    expect(await (await sse(streamOf('data=c/typo'))).next()).toMatch(/ofgate:gap.*not watched.*typo/);
  });

  it.each(['data=', 'data=c&stream=NETCONF'])('refuses %s', async (query) => {
    expect((await sse(streamOf(query))).status).toBe(400);
  });
});
