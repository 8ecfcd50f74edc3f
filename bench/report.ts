export interface Result {
  readonly what: string;
  readonly measured: string;
  /** The target, and whether it is met; absent for a figure that is only reported. */
  readonly target?: { readonly text: string; readonly isMet: boolean };
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] as number;
}

export function formatResult({ what, measured, target }: Result): string {
  return `${what}\n  ${measured}${target ? `\n  target: ${target.text} (${target.isMet ? 'met' : 'MISSED'})` : ''}`;
}

/** With PROFILE=DIR, the gateway under test leaves a CPU profile there. */
export const PROFILE_FLAGS: readonly string[] = process.env.PROFILE
  ? ['--cpu-prof', `--cpu-prof-dir=${process.env.PROFILE}`]
  : [];

export async function millisOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The median of each contender's figures, over rounds in which they take turns. More rounds come first, to warm up. */
export async function alternate(
  rounds: number,
  contenders: readonly (() => Promise<number>)[],
  warmUps = 1,
): Promise<number[]> {
  const figures = contenders.map((): number[] => []);
  for (let round = 0; round < warmUps + rounds; round++) {
    for (const [index, contender] of contenders.entries()) figures[index]?.push(await contender());
  }
  return figures.map((own) => median(own.slice(warmUps)));
}

/** A ratio that must reach `least`, or stay within `most`. */
export function ratio(
  what: string,
  ours: number,
  baseline: number,
  unit: string,
  bound: { least: number } | { most: number },
): Result {
  const show = (figure: number): string => figure.toFixed(figure < 10 ? 2 : 0);
  const value = ours / baseline;
  const target =
    'least' in bound
      ? { text: `at least ${bound.least}`, isMet: value >= bound.least }
      : { text: `at most ${bound.most}`, isMet: value <= bound.most };
  return { what, measured: `${value.toFixed(2)} (${show(ours)} and ${show(baseline)} ${unit})`, target };
}

export function below(what: string, figure: number, limit: number, unit: string): Result {
  return {
    what,
    measured: `${figure.toFixed(1)} ${unit}`,
    target: { text: `under ${limit} ${unit}`, isMet: figure < limit },
  };
}
