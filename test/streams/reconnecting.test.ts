import { describe, expect, it } from 'vitest';
import { testGateway } from '../support/gateway.ts';
import { openingId, sse, webSocket } from '../support/listeners.ts';
import { alarmsIn, notifier } from '../support/notifier.ts';

const gateway = await testGateway();
const device = await notifier(gateway);

describe('the id that opens a stream', () => {
  it('resumes a listener that was cut before its first event', async () => {
    const first = await sse(device.stream());
    const id = await openingId(first);
    first.close();
    device.alarm(1);
    expect(alarmsIn(await (await sse(device.stream(), { 'last-event-id': id })).until('"n":1'))).toEqual([1]);
    expect(first.events).toEqual([]);
  });

  it('leads to the gap again, if a gap is the first event', async () => {
    const id = await openingId(await sse(device.stream(), { 'last-event-id': 'expired-7' }));
    const again = await sse(device.stream(), { 'last-event-id': id });
    device.alarm(2);
    expect(alarmsIn(await again.until('"n":2'))).toEqual(['gap', 2]);
  });
});

describe('a stream past its stop-time', () => {
  const past = () => `?start-time=2020-01-01T00:00:00Z&stop-time=${new Date().toISOString()}`;
  const lastIdOf = async (listener) => [...(await listener.ended).matchAll(/^id: (.*)$/gm)].at(-1)[1];

  it.each([
    ["a device's replay", () => device.stream('json', past())],
    ['a replay with a filter', () => device.stream('json', `${past()}&filter=/alarm[n=1]`)],
    ["the gateway's buffer", () => `${gateway.url}/restconf/streams/xml/NETCONF${past()}`],
  ])('answers 204 to a listener that has had all of %s', async (_, urlOf) => {
    const url = urlOf();
    const first = await sse(url);
    expect(first.status).toBe(200);
    expect((await sse(url, { 'last-event-id': await lastIdOf(first) })).status).toBe(204);
  });

  it('still takes a WebSocket, which does not reconnect by itself', async () => {
    const url = device.stream('json', past());
    expect((await webSocket(`${url}&last-event-id=${await lastIdOf(await sse(url))}`)).status).toBe(101);
  });
});

describe('HEAD of a stream', () => {
  const head = (url) => gateway.send('HEAD', url.slice(gateway.url.length));

  it('has the status and type of GET', async () => {
    const { status, headers } = await head(device.stream());
    expect(status).toBe(200);
    expect(headers.get('content-type')).toBe('text/event-stream');
  });

  it('is 404 for a stream that does not exist', async () => {
    expect((await head(`${device.stream()}0`)).status).toBe(404);
  });

  it('keeps no session for a replay', async () => {
    const own = await notifier(gateway);
    await head(own.stream('json', '?start-time=2020-01-01T00:00:00Z'));
    expect(own.subscriptions).toHaveLength(1);
    await expect.poll(() => own.connections.size).toBe(1);
  });
});
