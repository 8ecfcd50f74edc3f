export interface Result {
  readonly what: string;
  readonly measured: string;
  /** What it is held against, and whether it holds; absent for a figure that is only reported. */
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
