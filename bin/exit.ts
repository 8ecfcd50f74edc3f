/** The exit codes other than 0. */
export const EXIT = {
  /** The command failed, and changed nothing. */
  refused: 1,
  /** The command worked for some nodes and failed for others. */
  partial: 2,
  /** A change may or may not have been made. */
  unknown: 3,
  /** A comparison worked, and found a difference. */
  different: 4,
} as const;

/** A failure after which a change may or may not have been made. */
export class UnknownOutcome extends Error {}

/** Sets the exit code of work that succeeds or fails for each node by itself. */
export function exitByFailures(failed: number, total: number): void {
  if (failed > 0) process.exitCode = failed < total ? EXIT.partial : EXIT.refused;
}
