import { expect, it } from 'vitest';
import { runFaults } from '../../dev/lab/faults/run.ts';

it('keeps its promises while links are damaged, and switches and the gateway are killed', {
  timeout: 600_000,
}, async () => {
  const { violations, counts, after } = await runFaults({ millis: 0, seed: '1' });
  expect(violations).toEqual([]);
  expect([counts.rounds, counts['switch kills'], counts['gateway kills'], after !== undefined]).toEqual([
    4,
    4,
    2,
    true,
  ]);
  expect(Object.keys(counts)).toEqual(
    expect.arrayContaining([
      'cut',
      'stall',
      'split',
      'corrupt',
      'edits acknowledged',
      'edits refused',
      'changes heard',
    ]),
  );
});
