import { expect, it } from 'vitest';
import { PollLine } from '../../src/streams/polls/poll-line.ts';
import { soon } from '../support/receiver.ts';

it('polls that come due together start in different turns of the event loop', async () => {
  const [line, order] = [new PollLine(() => 0), []];
  for (const name of ['a', 'b'])
    line.add(async () => {
      order.push(name);
      setImmediate(() => order.push('other work'));
    });
  await soon(() => order.length === 4);
  expect(order).toEqual(['a', 'other work', 'b', 'other work']);
});

it('devices that never answer do not keep the others from being polled', async () => {
  const line = new PollLine(() => 0);
  for (let count = 0; count < 20; count++) line.add(() => new Promise(() => {}));
  await expect(new Promise((resolve) => line.add(async () => resolve('polled')))).resolves.toBe('polled');
});
