import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Announcer } from '../../web/status/announcer.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function listening() {
  const spoken = [];
  const announcer = new Announcer({
    set textContent(text) {
      spoken.push(text);
    },
  });
  return { announcer, spoken };
}

it('tells a screen reader the first and the last of a burst of news, 20 seconds apart', async () => {
  const { announcer, spoken } = listening();
  for (let down = 1; down <= 100; down++) {
    announcer.mention(`${down} down`);
    await vi.advanceTimersByTimeAsync(100);
  }
  expect(spoken).toEqual(['1 down']);
  await vi.advanceTimersByTimeAsync(10_000);
  expect(spoken).toEqual(['1 down', '100 down']);
});

it('answers the user at once, and drops the news that was waiting', async () => {
  const { announcer, spoken } = listening();
  announcer.mention('1 down');
  announcer.mention('2 down');
  announcer.say('3 devices match');
  await vi.runAllTimersAsync();
  expect(spoken).toEqual(['1 down', '3 devices match']);
});
