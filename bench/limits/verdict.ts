import type { Result } from '../report.ts';
import type { Measurement } from './measure.ts';
import type { Row } from './row.ts';

const MAX_RATIO = 12;
const MAX_WAIT_MILLIS = 100;
const MAX_REFUSAL_MILLIS = 1000;

const whole = (figure: number | undefined, unit = 1): string =>
  figure === undefined ? '?' : Math.round(figure / unit).toLocaleString('en');

function describe(run: Measurement): string {
  return [
    `${whole(run.size)}: ${run.text}`,
    `    ${whole(run.millis)} ms, CPU ${whole(run.cpuMillis)} ms, RSS ${whole(run.peakResidentBytes, 1e6)} MB, heap ${whole(run.peakHeapBytes, 1e6)} MB, bystander ${whole(run.longestMillis)} ms, stretch ${whole(run.stretchMillis)} ms`,
  ].join('\n');
}

function missedBy({ refusal, maxResidentMegabytes = Number.POSITIVE_INFINITY }: Row, run: Measurement): string[] {
  if (run.status === 'failed') return ['a right answer'];
  const isRefused = run.status === 'refused';
  return [
    run.missed,
    isRefused && !refusal && 'no refusal',
    !isRefused && refusal === 'required' && 'a refusal',
    isRefused && (run.millis ?? 0) > MAX_REFUSAL_MILLIS && `a refusal within ${MAX_REFUSAL_MILLIS} ms`,
    run.failure && `the bystander gets its value, and not ${run.failure}`,
    (run.longestMillis ?? 0) > MAX_WAIT_MILLIS && `the bystander waits at most ${MAX_WAIT_MILLIS} ms`,
    (run.stretchMillis ?? 0) > MAX_WAIT_MILLIS && `a stretch of at most ${MAX_WAIT_MILLIS} ms`,
    (run.peakResidentBytes ?? 0) > maxResidentMegabytes * 1e6 && `RSS of at most ${maxResidentMegabytes} MB`,
  ].filter((target) => typeof target === 'string');
}

function ratiosOf([usual, tenfold]: readonly Measurement[]): Record<string, number> {
  if (usual?.status !== 'answered' || tenfold?.status !== 'answered') return {};
  const of = (figure: 'millis' | 'cpuMillis' | 'peakHeapBytes'): number =>
    (tenfold[figure] ?? 0) / (usual[figure] || 1);
  return { time: of('millis'), CPU: of('cpuMillis'), heap: of('peakHeapBytes') };
}

/** A row's figures, and the targets that they miss. */
export function verdictOn(row: Row, runs: readonly Measurement[], loggedErrors: readonly string[]): Result {
  const ratios = Object.entries(ratiosOf(runs));
  const missed = new Set([
    ...runs.flatMap((run) => missedBy(row, run)),
    // The time by the clock depends on what else the machine is doing, so only the other ratios are judged.
    ...ratios.flatMap(([name, ratio]) =>
      name !== 'time' && ratio > MAX_RATIO ? `${name} at most ${MAX_RATIO} times` : [],
    ),
    ...loggedErrors.slice(0, 1).map((line) => `no error in the log, which has ${line.slice(0, 300)}`),
  ]);
  const growth = ratios.map(([name, ratio]) => `${name} × ${ratio.toFixed(1)}`).join(', ');
  return {
    what: `limits:${row.name}: ${row.what}`,
    measured: [...runs.map(describe), ...(growth ? [`tenfold: ${growth}`] : [])].join('\n  '),
    target: { text: [...missed].join('; ') || 'all', isMet: missed.size === 0 },
  };
}
