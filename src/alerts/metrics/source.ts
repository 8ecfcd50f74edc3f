import type { Path } from '../../data/path/path.ts';
import type { Interruptible } from '../../runtime/interruptible.ts';
import type { Interest, Reading } from '../../streams/polls/node-poll.ts';
import { STATES, statesIn } from '../states.ts';
import type { Label } from './exposition.ts';
import { FAMILIES } from './families.ts';

export interface Sample {
  readonly name: string;
  /** All but `node`. */
  readonly labels: readonly Label[];
  readonly value: number | string;
  /** The leaf that the value is from, which the caller must be allowed to read. */
  readonly path: Path;
}

/** Some metrics whose values are on the devices. */
export interface SampleSource {
  readonly interest: Interest;
  samplesIn(reading: Reading): Interruptible<Sample[]>;
}

export const PORTS_AND_CONTROLLERS: SampleSource = {
  interest: STATES,
  *samplesIn(reading) {
    return (yield* statesIn(reading)).map(({ kind, names, isUp, path }) => ({
      name: FAMILIES[kind].name,
      labels: (kind === 'controller' ? ['switch', 'controller'] : ['port']).map((label, at) => [
        label,
        names[at] ?? '',
      ]),
      value: Number(isUp),
      path,
    }));
  },
};
