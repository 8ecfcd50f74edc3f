import fc from 'fast-check';
import { expect, it } from 'vitest';
import { batchesOf } from '../../src/fleet/rollouts/batches.ts';

const ids = (count) => Array.from({ length: count }, (_, index) => `sw${index}`);
const sizesOf = (batches) => batches.map(({ length }) => length);

it.each([
  [25, ['1', '10%'], [1, 3, 3, 3, 3, 3, 3, 3, 3]],
  [7, ['1', '2', '3'], [1, 2, 3, 1]],
  [3, ['100%'], [3]],
  [2, ['1%'], [1, 1]],
  [0, ['1'], []],
])('splits %i nodes by %j', (count, sizes, wanted) => {
  expect(sizesOf(batchesOf(ids(count), sizes, () => undefined))).toEqual(wanted);
});

it('takes each node once, and never two of a group together', () => {
  const groups = fc.array(fc.option(fc.constantFrom('a', 'b', 'c', '0', '1'), { nil: undefined }), { maxLength: 40 });
  const sizes = fc.array(fc.constantFrom('1', '3', '10%', '50%', '100%'), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(groups, sizes, (all, own) => {
      const groupOf = (id) => all[Number(id.slice(2))];
      const batches = batchesOf(ids(all.length), own, groupOf);
      expect(batches.flat().sort()).toEqual(ids(all.length).sort());
      for (const batch of batches) expect(new Set(batch.map((id) => groupOf(id) ?? id)).size).toBe(batch.length);
    }),
    { seed: 6653 },
  );
});
