import { afterEach, expect, it, vi } from 'vitest';
import { ConnectLimit } from '../../src/mount/connection/connect-limit.ts';

afterEach(() => vi.useRealTimers());

function crowd(retries, firsts) {
  vi.useFakeTimers();
  const connectLimit = new ConnectLimit();
  const started = [];
  const ask = (isRetry, signal = new AbortController().signal) =>
    connectLimit.turn(isRetry, signal).then((turn) => started.push({ isRetry, ...turn }));
  for (let count = 0; count < retries + firsts; count++) void ask(count < retries);
  connectLimit.open();
  return { started, ask };
}

it('lets 64 connect at once, first attempts ahead of retries', async () => {
  const { started } = crowd(100, 65);
  await vi.advanceTimersByTimeAsync(0);
  expect(started.length).toBe(64);
  for (const { end } of started.slice(0, 2)) for (const _ of [1, 2]) end();
  await vi.advanceTimersByTimeAsync(0);
  expect(started.slice(63).map(({ isRetry }) => isRetry)).toEqual([false, false, true]);
});

it('soon gives away the place of an address that is silent, and later that of a slow device', async () => {
  const { started } = crowd(0, 200);
  await vi.advanceTimersByTimeAsync(0);
  for (const { answered } of started.slice(1)) answered();
  await vi.advanceTimersByTimeAsync(150);
  started[64].answered();
  await vi.advanceTimersByTimeAsync(1800);
  expect(started.length).toBe(65);
  await vi.advanceTimersByTimeAsync(60);
  expect(started.length).toBe(128);
});

it('forgets a mount that is closed while it waits', async () => {
  const { ask } = crowd(0, 64);
  const cancel = new AbortController();
  const waiting = ask(false, cancel.signal);
  cancel.abort(new Error('closed'));
  await expect(waiting).rejects.toThrow('closed');
});
