import { Mutator } from './mutate.ts';
import type { Target } from './target.ts';
import { attempt, checkGrowth, type Finding } from './trial.ts';

export interface Tally {
  inputs: number;
  accepted: number;
  shapes: number;
}

const SHAPE_SIZE = 5000;
const RANDOM_SHAPE_SIZE = 2000;
const INPUTS_PER_SHAPE = 100;

/** Times the target's own shapes, then tries mutants and random shapes for `seconds`. A fault is told once. */
export function fuzz(target: Target, seconds: number, seed: number, found: (finding: Finding) => void): Tally {
  const tally: Tally = { inputs: 0, accepted: 0, shapes: 0 };
  const known = new Set<string>();
  const tell = (finding: Finding | undefined, name = ''): void => {
    const kind = name + finding?.fault.replace(/[\d.]+ (ms|characters)|for \d+/g, '');
    if (!finding || known.has(kind)) return;
    known.add(kind);
    found({ ...finding, fault: name ? `${finding.fault} (${name})` : finding.fault });
  };
  for (const input of target.seeds) {
    const { isAccepted, fault = 'a seed is refused' } = attempt(target, input);
    if (!isAccepted) tell({ fault, input });
  }
  for (const [name, shape] of Object.entries(target.shapes)) {
    tally.shapes++;
    tell(checkGrowth(target, shape, SHAPE_SIZE), name);
  }
  const mutator = new Mutator(target, seed);
  for (const end = performance.now() + seconds * 1000; performance.now() < end; ) {
    const input = mutator.input();
    const { isAccepted, fault } = attempt(target, input);
    if (isAccepted) tally.accepted++;
    if (fault) tell({ fault, input });
    if (++tally.inputs % INPUTS_PER_SHAPE > 0) continue;
    tell(checkGrowth(target, mutator.shape(), RANDOM_SHAPE_SIZE), `random shape ${++tally.shapes}`);
  }
  return tally;
}
