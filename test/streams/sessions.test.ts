import { describe, expect, it, vi } from 'vitest';
import { ConnectLimit } from '../../src/mount/connection/connect-limit.ts';
import { mounted } from '../support/device.ts';
import { operationsOf, testGateway } from '../support/gateway.ts';
import { sse } from '../support/listeners.ts';
import { alarmsIn, notifier } from '../support/notifier.ts';

const gateway = await testGateway();
const streamOf = (device, query = '') => `${gateway.url}/rests/streams/json/node=${device.id}${query}`;

describe('twenty listeners that each ask a device for a replay', async () => {
  const device = await notifier(gateway);
  const start = new Date().toISOString();
  device.alarm(1);
  const listeners = await Promise.all(
    Array.from({ length: 20 }, () => sse(device.stream('json', `?start-time=${start}`))),
  );
  device.alarm(2);

  it('cost it four sessions, the main one included', () => expect(device.hellos).toHaveLength(4));

  it('get the replay or are told of the gap, and then all go on live', async () => {
    const heard = await Promise.all(listeners.map((listener) => listener.until('"n":2')));
    expect(heard.map((texts) => alarmsIn(texts).join()).sort()).toEqual([
      ...Array(2).fill('1,2'),
      ...Array(18).fill('gap,2'),
    ]);
  });

  it('are told which leaf would give them more', () => {
    expect(listeners.flatMap(({ texts }) => texts()).find((text) => text.includes('ofgate:gap'))).toContain(
      'ofgate:max-sessions',
    );
  });
});

describe('a node whose max-sessions leaves room for one subscription', () => {
  const make = async () => {
    const device = await mounted(gateway, {}, { 'max-sessions': 2 });
    const subscribe = () =>
      gateway.send('POST', `${operationsOf(device.url)}/notifications:create-subscription`, {
        input: { filter: { 'netconf-config-change': '' } },
      });
    return Object.assign(device, { subscribe });
  };

  it('refuses a second one, and names the limit', async () => {
    const device = await make();
    await sse(streamOf(device));
    const { status, text } = await device.subscribe();
    expect(status).toBe(409);
    expect(text).toContain('its limit is 2 (the leaf ofgate:max-sessions)');
    expect(device.hellos).toHaveLength(2);
  });

  it('gives that session to a replay, as there is none to keep for the shared stream', async () => {
    const device = await make();
    await sse(streamOf(device, `?start-time=${new Date().toISOString()}`));
    expect(device.take()).toContainEqual(expect.stringContaining('<startTime>'));
  });

  it('takes the session from a subscription that nobody listens to', async () => {
    const device = await make();
    expect((await device.subscribe()).status).toBe(204);
    expect((await sse(streamOf(device))).status).toBe(200);
    await expect.poll(() => device.connections.size).toBe(2);
  });
});

it('opens the session of a stream only when the limit on connecting gives it a turn', async () => {
  const device = await mounted(gateway);
  let grant: (turn: object) => void;
  const turn = vi.spyOn(ConnectLimit.prototype, 'turn').mockImplementationOnce(
    () =>
      new Promise((resolve) => {
        grant = resolve;
      }),
  );
  const listening = sse(streamOf(device));
  await expect.poll(() => turn.mock.calls.length).toBe(1);
  await gateway.get(device.root);
  expect(device.hellos).toHaveLength(1);
  const end = vi.fn();
  grant({ answered() {}, end });
  expect((await listening).status).toBe(200);
  expect(end).toHaveBeenCalled();
});
