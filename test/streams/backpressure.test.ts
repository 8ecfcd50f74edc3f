import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { PATIENCE_MILLIS } from '../../src/streams/core/backpressure.ts';
import { Channel } from '../../src/streams/core/channel.ts';
import { listen } from '../../src/streams/core/listener.ts';
import { writtenNotice } from '../../src/streams/core/notice.ts';
import { parseListenOptions } from '../../src/streams/core/options.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const MAX_BACKLOG = 100_000;
const PAST = 'start-time=2020-01-01T00:00:00Z&stop-time=2020-01-03T00:00:00Z';

/** A device with an endless log, which it sends whenever it may. */
function replay() {
  let isPaused = false;
  const source = {
    async ready() {},
    stop() {},
    setPaused(value: boolean) {
      isPaused = value;
    },
  };
  const channel = new Channel(
    'e',
    () => source,
    { expiryMillis: 1 },
    () => {},
  );
  return {
    isPaused: () => isPaused,
    flood() {
      for (let count = 0; count < 1000 && !isPaused; count++)
        channel.publish(writtenNotice('2020-01-02T00:00:00Z', 'a', { xml: 'x'.repeat(1000), json: '' }));
    },
    join() {
      const waiting: (() => void)[] = [];
      const client = {
        kind: 'test',
        backlog: 0,
        end: vi.fn(),
        drop: vi.fn(),
        frame: (_: string, text: string) => Buffer.from(text),
        send(frame: Buffer, sent?: () => void) {
          client.backlog += frame.length;
          if (sent) waiting.push(sent);
        },
        read() {
          client.backlog = 0;
          for (const sent of waiting.splice(0)) sent();
        },
      };
      const opening = { channel, position: channel.position, gap: undefined, isReplay: true };
      listen({ ...opening, options: parseListenOptions(PAST) }, 'xml', client, MAX_BACKLOG);
      return client;
    },
  };
}

it('serves a slow reader for as long as its replay takes', () => {
  const device = replay();
  const client = device.join();
  for (let round = 0; round < 50; round++) {
    device.flood();
    vi.advanceTimersByTime(PATIENCE_MILLIS / 2);
    expect(client.backlog).toBeGreaterThan(0);
    client.read();
  }
  expect([client.drop.mock.calls, client.end.mock.calls]).toEqual([[], []]);
});

it('drops one that has stopped reading', () => {
  const device = replay();
  const client = device.join();
  device.flood();
  vi.advanceTimersByTime(PATIENCE_MILLIS);
  device.flood();
  expect(client.drop).toHaveBeenCalledOnce();
});

it('does not keep one who resumes waiting for its earlier connection', () => {
  const device = replay();
  device.join();
  device.flood();
  const before = device.isPaused();
  device.join();
  expect([before, device.isPaused()]).toEqual([true, false]);
});
