import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { throttled } from '../../src/streams/core/throttle.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

it('acts at once, and once more for all that was asked within the interval', () => {
  const start = Date.now();
  const times: number[] = [];
  const { ask } = throttled(500, () => times.push(Date.now() - start));
  for (let count = 0; count < 100; count++) ask();
  vi.advanceTimersByTime(5000);
  ask();
  expect(times).toEqual([0, 500, 5000]);
});

it('does nothing once it is cancelled', () => {
  const act = vi.fn();
  const { ask, cancel } = throttled(500, act);
  ask();
  ask();
  cancel();
  vi.advanceTimersByTime(5000);
  ask();
  expect(act).toHaveBeenCalledTimes(1);
});
