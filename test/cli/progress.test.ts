import { expect, it, vi } from 'vitest';
import { inBatches } from '../../bin/fleet/batches.ts';
import { withProgress } from '../../bin/terminal/progress.ts';

/** What standard error shows after a second of work, of which `done` nodes of four are finished. */
async function shownAfter(done, isTerminal) {
  vi.useFakeTimers();
  vi.stubEnv('TERM', 'xterm');
  const written = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const wasTerminal = process.stderr.isTTY;
  process.stderr.isTTY = isTerminal;
  try {
    await withProgress('reading', 4, async (advance) => {
      advance(done);
      vi.advanceTimersByTime(1000);
    });
    return written.mock.calls.join('');
  } finally {
    process.stderr.isTTY = wasTerminal;
    written.mockRestore();
    vi.useRealTimers();
  }
}

it('fills the bar by the nodes that are done', async () => {
  expect(await shownAfter(1, true)).toContain('reading [######..................] 1 of 4 nodes, 1 s');
});

it('draws no bar while no node is known to be done', async () => {
  expect(await shownAfter(0, true)).toContain('reading 4 nodes, 1 s');
});

it('writes nothing to a log file', async () => {
  expect(await shownAfter(1, false)).toBe('');
});

it('asks each node of a small fleet by itself, unless requests are costly', async () => {
  const groups = [{ ids: ['a', 'b'] }, { ids: ['c', 'd'], isCostly: true }];
  expect(await inBatches('reading', groups, async (ids) => ids.join())).toEqual(['a', 'b', 'c,d']);
});
