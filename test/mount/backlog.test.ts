import { expect, it } from 'vitest';
import { Backlog } from '../../src/mount/backlog.ts';

const read = (backlog, name, request) => backlog.admit('reads', { name }, request);

/** Each of those users has as many reads waiting as docs/reference/limits.md allows. */
function filledBy(...names) {
  const backlog = new Backlog();
  const never = new Promise(() => {});
  for (const name of names) for (let count = 0; count < 2000; count++) read(backlog, name, () => never);
  return backlog;
}

it("serves another user when one has filled their part of a device's queue", async () => {
  expect(await read(filledBy('a'), 'b', async () => 'served')).toBe('served');
});

it("bounds a device's queue for all users together", async () => {
  await expect(read(filledBy('a', 'b'), 'c', async () => {})).rejects.toThrow('queue is full: 4000 reads');
});
