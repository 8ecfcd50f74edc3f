import { request } from 'node:http';
import { describe, expect, it } from 'vitest';
import { AUTHORIZATION, nodeUrl } from '../../dev/lab/client.ts';
import { BUFFERED_EVENTS } from '../../src/streams/core/channel.ts';
import { gatewayProcess, ofgate, startOfgate } from '../support/command.ts';
import { mounted } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { changeStream, sse, webSocket } from '../support/listeners.ts';
import { alarmsIn, notifier } from '../support/notifier.ts';

const gateway = await testGateway();
const TOPOLOGY = '/network-topology:network-topology';

describe('Last-Event-ID', async () => {
  const device = await notifier(gateway);
  const first = await sse(device.stream());
  const resume = (id) => sse(device.stream(), { 'last-event-id': id });

  it('resumes after that event, though nobody listened meanwhile', async () => {
    device.alarm(1);
    await first.next('alarm');
    first.close();
    device.alarm(2);
    const again = await resume(first.events.at(-1).id);
    device.alarm(3);
    expect(alarmsIn(await again.until('"n":3'))).toEqual([2, 3]);
    expect(new Set([...first.events, ...again.events].map(({ id }) => id)).size).toBe(3);
  });

  it('reports an id of another stream, or of another gateway, as a gap', async () => {
    const again = await resume('0123456789-1');
    device.alarm(4);
    expect([alarmsIn(await again.until('alarm')), again.events[0].id]).toEqual([
      ['gap', 4],
      expect.stringMatching(/-\d+$/),
    ]);
  });

  it('reports what has left the buffer, and gives the rest', async () => {
    const live = await sse(device.stream());
    const last = 4 + BUFFERED_EVENTS;
    for (let n = 5; n <= last; n++) device.alarm(n);
    await live.next(`"n":${last}`);
    const texts = await (await resume(first.events.at(-1).id)).until(`"n":${last}`);
    expect([texts[0], alarmsIn(texts).slice(1)]).toEqual([
      expect.stringContaining('3 events have left'),
      alarmsIn(live.texts()),
    ]);
  });
});

it('drops a listener that does not read, and goes on serving the others', async () => {
  const own = await testGateway({ 'max-listener-bytes': '1000000' });
  const device = await notifier(own);
  const [stalled, stalledSocket, reader] = [
    await sse(device.stream()),
    await webSocket(device.stream()),
    await sse(device.stream()),
  ];
  stalled.response.pause();
  stalledSocket.socket.pause();
  const drops = () => own.logged.filter((line) => line.includes('a listener was dropped')).length;
  let n = 0;
  while (drops() < 2) {
    device.alarm(++n, { tag: 'x'.repeat(500_000) });
    await reader.next();
  }
  expect(alarmsIn(reader.texts())).toEqual(Array.from({ length: n }, (_, index) => index + 1));
  stalled.response.resume();
  await stalled.ended;
  expect(stalled.events.length).toBeLessThan(n);
});

describe('the settings of the guide', () => {
  it('heartbeat-interval sends comments and pings, and proxies are told not to buffer', async () => {
    const own = await testGateway({ 'heartbeat-interval': '10' });
    const [listener, { socket }] = [
      await sse(`${own.url}/rests/streams/xml/NETCONF`),
      await webSocket(`${own.url}/rests/streams/xml/NETCONF`),
    ];
    await new Promise((resolve) => socket.once('ping', resolve));
    await expect.poll(listener.raw).toContain(': ping\n\n');
    expect(listener.headers).toMatchObject({ 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' });
  });

  it('idle-timeout closes a WebSocket that does not answer pings', async () => {
    const own = await testGateway({ 'heartbeat-interval': '10', 'idle-timeout': '50' });
    expect(await (await webSocket(`${own.url}/rests/streams/xml/NETCONF`, { autoPong: false })).ended).toEqual([
      1001,
      'idle-timeout',
    ]);
  });

  it('maximum-fragment-length cuts a message between characters', async () => {
    const own = await testGateway({ 'maximum-fragment-length': '7', 'heartbeat-interval': '0' });
    const device = await notifier(own);
    const listener = await webSocket(device.stream());
    const chunks = [];
    listener.socket._socket.prependListener('data', (bytes) => chunks.push(Buffer.from(bytes)));
    device.alarm(1, { tag: 'é😀'.repeat(9) });
    const text = await listener.next('alarm');
    const parts = [];
    for (let wire = Buffer.concat(chunks); wire.length > 0; wire = wire.subarray(2 + wire[1]))
      parts.push(wire.toString('utf8', 2, 2 + wire[1]));
    expect([parts.join(''), Math.max(...parts.map(({ length }) => length))]).toEqual([text, 7]);
  });

  it('use-sse=false makes locations ws://, as draft-02 always does', async () => {
    const own = await testGateway({ 'use-sse': 'false' });
    const name = await changeStream(own, TOPOLOGY);
    const STREAMS = '/rests/data/ietf-restconf-monitoring:restconf-state/streams';
    const location = (await own.get(`${STREAMS}/stream/${name}`)).headers.get('location');
    expect([location, (await webSocket(location)).status]).toEqual([
      `${own.url.replace('http', 'ws')}/rests/notif/${name}`,
      101,
    ]);
    expect((await own.get(STREAMS)).text).not.toContain('http://');
    expect((await gateway.get(`/restconf/streams/stream/${name}`)).headers.get('location')).toMatch(/^ws:/);
  });
});

it('needs a login', async () => {
  const url = `${gateway.url}/rests/streams/json/nodes`;
  expect([(await fetch(url)).status, (await webSocket(url, { headers: {} })).status]).toEqual([401, 401]);
});

it('still takes the body of a request that offers HTTP/2', async () => {
  const headers = {
    authorization: AUTHORIZATION,
    'content-type': 'application/json',
    connection: 'Upgrade, HTTP2-Settings',
    upgrade: 'h2c',
  };
  const status = await new Promise((resolve) =>
    request(gateway.url + nodeUrl('h2c'), { method: 'PUT', agent: false, headers }, (response) =>
      resolve(response.resume().statusCode),
    ).end(JSON.stringify({ node: { host: '127.0.0.1', port: 1, 'tcp-only': true } })),
  );
  expect(status).toBe(201);
});

it('ends the streams of a node that is deleted, but not of one that is written', async () => {
  const device = await notifier(gateway);
  const [listener, socket] = [await sse(device.stream()), await webSocket(device.stream())];
  await gateway.send('PATCH', nodeUrl(device.id), { node: { 'keepalive-delay': 99 } });
  device.alarm(1);
  await listener.next('alarm');
  await gateway.send('DELETE', nodeUrl(device.id));
  expect([await listener.ended, await socket.ended]).toEqual([
    expect.stringContaining('was deleted'),
    [1001, `the node ${device.id} was deleted`],
  ]);
  await expect.poll(() => device.connections.size).toBe(0);
});

it('lets an unused subscription expire', async () => {
  const own = await testGateway({ 'stream-expiry': '1000' });
  const device = await notifier(own);
  await changeStream(own, TOPOLOGY);
  const listener = await sse(device.stream());
  await expect
    .poll(async () => (await own.get('/rests/data/ietf-restconf-monitoring:restconf-state')).text)
    .not.toContain('data-change');
  device.alarm(1);
  await listener.next('alarm');
  listener.close();
  await expect.poll(() => device.connections.size).toBe(1);
});

describe('ofgate watch', () => {
  it('prints events, and resumes after the gateway restarts, with a gap', async () => {
    const directory = scratch();
    let own = await gatewayProcess(directory);
    const device = await notifier(own);
    const watcher = await startOfgate(['watch', device.id, '--url', own.url, '--filter', '/alarm'], /listening/);
    device.alarm(1);
    await expect.poll(watcher.output).toContain('"n":1');
    expect(await own.stop()).toBe(0);
    own = await gatewayProcess(directory, ['--port', new URL(own.url).port]);
    await expect.poll(watcher.output).toContain('ofgate:gap');
    device.alarm(2);
    await expect.poll(() => alarmsIn(watcher.output().split('\n'))).toEqual([1, 'gap', 2]);
    expect(await watcher.stop()).toBe(0);
  });

  it('prints changes of data', async () => {
    const device = await mounted(gateway);
    const watcher = await startOfgate(
      ['watch', device.id, '--url', gateway.url, '--xml', '--data', 'capable-switch/id'],
      /listening/,
    );
    await gateway.send('PUT', `${device.root}/id`, { id: 'renamed' });
    await expect.poll(watcher.output).toContain('>renamed</id>');
  });

  it('fails in one line for an unknown node', async () => {
    expect(await ofgate('watch', 'nobody', '--url', gateway.url)).toEqual({
      code: 1,
      stdout: '',
      stderr: 'ofgate: there is no node "nobody"\n',
    });
  });
});
