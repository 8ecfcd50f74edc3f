import { attempt, checkGrowth, type Finding } from './measure.ts';
import { Mutator } from './mutate.ts';
import type { FuzzTarget } from './target.ts';

export interface FuzzCounts {
  inputs: number;
  accepted: number;
  shapes: number;
}

const SHAPE_SIZE = 5000;
const RANDOM_SHAPE_SIZE = 2000;
const INPUTS_PER_SHAPE = 100;

/**
 * Times the target's own shapes, then tries mutated inputs and random shapes for `seconds`. A fault is reported once.
 */
export function fuzz(target: FuzzTarget, seconds: number, seed: number, found: (finding: Finding) => void): FuzzCounts {
  const counts: FuzzCounts = { inputs: 0, accepted: 0, shapes: 0 };
  const known = new Set<string>();
  const report = (finding: Finding | undefined, name = ''): void => {
    const kind = name + finding?.fault.replace(/[\d.]+ (ms|characters)|for \d+/g, '');
    if (!finding || known.has(kind)) return;
    known.add(kind);
    found({ ...finding, fault: name ? `${finding.fault} (${name})` : finding.fault });
  };
  for (const input of target.seeds) {
    const { isAccepted, fault = 'a seed is refused' } = attempt(target, input);
    if (!isAccepted) report({ fault, input });
  }
  for (const [name, shape] of Object.entries(target.shapes)) {
    counts.shapes++;
    report(checkGrowth(target, shape, SHAPE_SIZE), name);
  }
  const mutator = new Mutator(target, seed);
  for (const end = performance.now() + seconds * 1000; performance.now() < end; ) {
    const input = mutator.input();
    const { isAccepted, fault } = attempt(target, input);
    if (isAccepted) counts.accepted++;
    if (fault) report({ fault, input });
    if (++counts.inputs % INPUTS_PER_SHAPE > 0) continue;
    report(checkGrowth(target, mutator.shape(), RANDOM_SHAPE_SIZE), `random shape ${++counts.shapes}`);
  }
  return counts;
}
