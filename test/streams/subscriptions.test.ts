import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it } from 'vitest';
import { AUTHORIZATION } from '../../dev/lab/client.ts';
import { rpcErrorXml } from '../support/device.ts';
import { operationsOf, testGateway } from '../support/gateway.ts';
import { changeStream, sse, webSocket } from '../support/listeners.ts';
import { alarmsIn, notifier } from '../support/notifier.ts';

// Nothing here may pass because a stream has expired.
const LASTING = { 'stream-expiry': '2000000000' };
const gateway = await testGateway(LASTING);
const STREAMS = '/rests/data/ietf-restconf-monitoring:restconf-state/streams';
const LONG_AGO = '?start-time=2020-01-01T00:00:00Z';
const mark = (name) => `<${name} xmlns="urn:ietf:params:xml:ns:netmod:notification"/>`;
const sendAt = (device, n) => device.send(`<alarm xmlns="urn:a"><n>${n}</n></alarm>`, `2026-01-01T00:00:0${n}Z`);
const numbersIn = (texts) => alarmsIn(texts).filter((item) => item !== 'gap');

/** Answers the next subscription with the alarms of those numbers, each stamped with its number as the second. */
const replays = (device, numbers, last = 'replayComplete') =>
  device.on(
    'create-subscription',
    (rpc) => {
      device.subscriptions.push(rpc);
      rpc.reply('<ok/>');
      for (const n of numbers) sendAt(device, n);
      device.send(mark(last));
    },
    1,
  );

describe('events whose times are out of order', () => {
  it('are all replayed', async () => {
    const device = await notifier(gateway);
    replays(device, [2, 1, 3]);
    const listener = await sse(device.stream('json', LONG_AGO));
    expect(numbersIn(await listener.until('replayComplete'))).toEqual([2, 1, 3]);
  });

  it('are neither repeated nor lost after a reconnect', async () => {
    const device = await notifier(gateway);
    const listener = await sse(device.stream());
    for (const n of [3, 2]) sendAt(device, n);
    await listener.next('"n":2');
    replays(device, [1, 3, 2, 5, 4, 6]);
    device.hangUp();
    await listener.next('"n":6');
    expect(alarmsIn(listener.texts())).toEqual([3, 2, 5, 4, 6]);
  });
});

describe('a session that is lost before the first event', () => {
  it.each([-3_600_000, -1500, 3_600_000])('is replayed by the clock of a device that is %i ms ahead', async (skew) => {
    const device = await notifier(gateway);
    const now = () => Date.now() + skew;
    const log = [now() - 1_800_000];
    device.on('get', (rpc) =>
      rpc.forward((xml) => xml.replace(/(?<=<replayLogCreationTime>)[^<]*/, '2020-01-01T00:00:00Z')),
    );
    const listener = await sse(device.stream());
    device.on('create-subscription', (rpc) => {
      const [start, stop] = ['start', 'stop'].map((name) =>
        Date.parse(rpc.operation.split(new RegExp(`</?${name}Time>`))[1]),
      );
      if (start > now()) return rpc.reply(rpcErrorXml('bad-element'));
      device.subscriptions.push(rpc);
      rpc.reply('<ok/>');
      for (const [n, time] of log.entries()) {
        if (time >= start && !(time > stop))
          device.send(`<alarm xmlns="urn:a"><n>${n}</n></alarm>`, new Date(time).toISOString());
      }
      return device.send(mark('replayComplete'), new Date(now()).toISOString());
    });
    log.push(now());
    device.hangUp();
    expect(alarmsIn(await listener.until('alarm'))).toEqual([1]);
  });

  it('leaves a gap if the device does not tell its time', async () => {
    const device = await notifier(gateway);
    const listener = await sse(device.stream());
    device.on('create-subscription', (rpc) => rpc.reply(rpcErrorXml('operation-failed')), 1);
    device.hangUp();
    expect(await listener.next('ofgate:gap')).toContain('does not tell its time');
  });
});

describe('notificationComplete', () => {
  it('with no stop-time is followed by a new subscription', async () => {
    const device = await notifier(gateway);
    const listener = await sse(device.stream());
    replays(device, [1]);
    device.send(mark('notificationComplete'));
    expect(await listener.next('alarm|Complete')).toContain('"n":1');
  });

  it("of a vendor's module is an event like any other", async () => {
    const device = await notifier(gateway);
    const listener = await sse(device.stream());
    for (const name of ['replayComplete', 'notificationComplete']) device.send(`<${name} xmlns="urn:vendor"/>`);
    device.alarm(1);
    expect([(await listener.until('alarm')).length, device.subscriptions.length]).toEqual([3, 1]);
  });
});

describe("one listener's replay", () => {
  it('gives up its session with its listener, and resumes with nothing twice', async () => {
    const device = await notifier(gateway);
    const first = await sse(device.stream('json', LONG_AGO));
    device.alarm(1);
    await first.next('alarm');
    const { id } = first.events.at(-1);
    first.close();
    await expect.poll(() => device.connections.size).toBe(1);
    device.alarm(2);
    const again = await sse(device.stream('json', LONG_AGO), { 'last-event-id': id });
    device.alarm(3);
    expect(alarmsIn(await again.until('"n":3'))).toEqual([2, 3]);
  });

  it.each([
    ['SSE', sse],
    ['a WebSocket', webSocket],
  ])('waits for a listener on %s that is slower than the device', async (_, connectTo) => {
    const own = await testGateway({ 'max-listener-bytes': '500000' });
    const device = await notifier(own);
    const numbers = Array.from({ length: 400 }, (_, index) => index);
    for (const n of numbers) device.alarm(n, { tag: 'x'.repeat(30_000) });
    const listener = await connectTo(device.stream('json', `${LONG_AGO}&stop-time=${new Date().toISOString()}`));
    const reader = listener.response ?? listener.socket;
    reader.pause();
    // As long as the same replay takes for one who reads.
    await (await sse(device.stream('json', LONG_AGO))).next('replayComplete');
    reader.resume();
    await listener.ended;
    expect(numbersIn(listener.texts())).toEqual(numbers);
  });

  it('can be resumed after its stop-time', async () => {
    const device = await notifier(gateway);
    replays(device, [1, 2], 'notificationComplete');
    const url = device.stream('json', `${LONG_AGO}&stop-time=2026-01-01T00:00:09Z`);
    const first = await sse(url);
    await first.ended;
    const again = await sse(url, { 'last-event-id': first.events.find(({ data }) => data.includes('"n":1')).id });
    expect([await again.ended, alarmsIn(again.texts()), device.subscriptions.length]).toEqual([
      expect.stringContaining('stop-time has come'),
      [2],
      1,
    ]);
  });

  it('says so if it starts again, and is not taken for the stream that an id is from', async () => {
    const device = await notifier(gateway);
    device.alarm(1);
    const live = await sse(device.stream());
    const again = await sse(device.stream('json', LONG_AGO), { 'last-event-id': live.headers['ofgate-position'] });
    const texts = await again.until('replayComplete');
    expect([texts[0], numbersIn(texts)]).toEqual([expect.stringContaining('the replay starts again'), [1]]);
  });
});

describe('a device that refuses to subscribe', () => {
  const refuse = (device, times) =>
    device.on('create-subscription', (rpc) => rpc.reply(rpcErrorXml('resource-denied')), times);

  it('leaves one gap, however often it does', async () => {
    const device = await notifier(gateway);
    const listener = await sse(device.stream());
    sendAt(device, 1);
    await listener.next('alarm');
    replays(device, [2]);
    refuse(device, 6);
    device.hangUp();
    expect(alarmsIn(await listener.until('alarm'))).toEqual(['gap', 2]);
  });

  it.each([
    ['lists', (xml) => xml],
    ['does not list', (xml) => xml.replace(/<stream>.*<\/stream>/, '')],
  ])('is not asked for an unknown stream again until it reconnects, if it %s its streams', async (_, change) => {
    const own = await testGateway();
    const [device, witness] = [await notifier(own), await notifier(own)];
    device.on('get', (rpc) => rpc.forward(change));
    refuse(witness, Number.POSITIVE_INFINITY);
    witness.on('get', (rpc) => rpc.forward((xml) => xml.replace('>NETCONF<', '>syslgo<')));
    await sse(`${own.url}/rests/streams/json/nodes?stream=syslgo`);
    await expect.poll(() => witness.hellos.length).toBeGreaterThan(6);
    expect(device.subscriptions).toHaveLength(1);
    device.hangUp();
    await expect.poll(() => device.subscriptions.length).toBe(2);
  });

  it('is asked again for a new listener, whatever the back-off', async () => {
    const own = await testGateway();
    const device = await notifier(own);
    await own.mount(device.id, device.port, { 'min-backoff-millis': 65_535 });
    refuse(device, 1);
    await (await sse(`${own.url}/rests/streams/json/nodes`)).next('not subscribed yet');
    expect((await sse(device.stream())).status).toBe(200);
  });
});

it("finds a node's streams however its id is percent-encoded", async () => {
  const device = await notifier(gateway);
  const url = await gateway.mount('openflow:1', device.port);
  const startTime = new Date().toISOString();
  device.alarm(1);
  await gateway.send('POST', `${operationsOf(url)}/notifications:create-subscription`, { input: { startTime } });
  const listener = await sse(`${gateway.url}/rests/streams/json/subscription=openflow:1`);
  device.alarm(2);
  expect(alarmsIn(await listener.until('"n":2'))).toEqual([1, 2]);
  expect((await gateway.get(`${STREAMS}/stream=node=openflow:1`)).text).toContain('/json/node=openflow%3A1"');
});

it('subscribes nowhere to tell where the stream nodes is', async () => {
  const own = await testGateway(LASTING);
  const device = await notifier(own);
  expect((await own.get(`${STREAMS}/stream=nodes`)).text).toContain('/json/nodes"');
  // A shared subscription would have been under way before this one.
  await (await sse(device.stream('json', LONG_AGO))).next('replayComplete');
  expect(device.hellos).toHaveLength(2);
});

it('forgets a listener whose request was pipelined behind another', async () => {
  const own = await testGateway({ 'stream-expiry': '1000' });
  const device = await notifier(own);
  const socket = connect(Number(new URL(own.url).port), '127.0.0.1');
  socket.write(
    `GET ${new URL(device.stream()).pathname} HTTP/1.1\r\nHost: x\r\nAuthorization: ${AUTHORIZATION}\r\n\r\n`.repeat(2),
  );
  expect(String(await once(socket, 'data'))).toContain('200 OK');
  socket.destroy();
  await expect.poll(() => device.connections.size).toBe(1);
});

it('lists a subscription only until it expires, and renews it as it was for a late listener', async () => {
  const own = await testGateway({ 'stream-expiry': '1000' });
  const device = await notifier(own);
  const listed = async () => (await own.get(STREAMS)).text;
  const name = `subscription=${device.id}`;
  const body =
    '<input xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"><filter><alarm xmlns="urn:a"/></filter></input>';
  await own.send('POST', `${operationsOf(device.url)}/notifications:create-subscription`, body);
  await expect.poll(listed).not.toContain(name);
  await expect.poll(() => device.connections.size).toBe(1);
  const listener = await sse(`${own.url}/rests/streams/json/${name}`);
  expect(device.subscriptions.map(({ operation }) => operation.includes('<alarm'))).toEqual([true, true]);
  // A younger stream expires meanwhile.
  await changeStream(own, '/network-topology:network-topology');
  await expect.poll(listed).not.toContain('data-change');
  expect(await listed()).toContain(name);
  listener.close();
  await expect.poll(listed).not.toContain(name);
});
