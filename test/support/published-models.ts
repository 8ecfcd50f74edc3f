import { HAS_PUBLISHED, PUBLISHED } from '../../dev/lab/switches.ts';

/** Vitest's global setup: a run that lacks the published models must not pass for a full one. */
export function setup(): void {
  if (HAS_PUBLISHED) return;
  const missing = `${PUBLISHED}/yang does not exist`;
  const affected = 'tests against the published YANG modules, XML Schemas and switch samples';
  if (process.env.CI) throw new Error(`CI is set, so the ${affected} must run, but ${missing}`);
  console.warn(`The ${affected} are skipped or use only the bundled modules: ${missing}`);
}
