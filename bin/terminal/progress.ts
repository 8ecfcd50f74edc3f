import { counted } from './text.ts';

const REDRAW_MILLIS = 200;
const BAR_WIDTH = 24;
const CLEAR_LINE = '\r\x1b[K';

export function canDrawProgress(): boolean {
  return process.stderr.isTTY && process.env.TERM !== 'dumb';
}

/**
 * Shows on standard error, if that is a terminal, how far work on `total` nodes has come. `work` tells of each node that
 * is done. Until it tells of one there is no bar, only the time, since one request for all nodes has no steps to count.
 */
export async function withProgress<T>(
  doing: string | (() => string),
  total: number,
  work: (advance: (count?: number) => void) => Promise<T>,
): Promise<T> {
  if (!canDrawProgress()) return work(() => {});
  const start = performance.now();
  let done = 0;
  const draw = (): void => {
    const bar = '#'.repeat(Math.floor((BAR_WIDTH * done) / total)).padEnd(BAR_WIDTH, '.');
    const extent = `${done === 0 ? '' : `[${bar}] ${done.toLocaleString('en')} of `}${counted(total, 'node')}`;
    const line = `${typeof doing === 'string' ? doing : doing()} ${extent}, ${Math.floor((performance.now() - start) / 1000)} s`;
    // The cursor is left at the start of the line, so that a warning overwrites the bar.
    process.stderr.write(`${CLEAR_LINE}${line.slice(0, (process.stderr.columns || 80) - 1)}\r`);
  };
  const timer = setInterval(draw, REDRAW_MILLIS);
  try {
    return await work((count = 1) => {
      done += count;
    });
  } finally {
    clearInterval(timer);
    process.stderr.write(CLEAR_LINE);
  }
}
