import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../src/runtime/log.ts';
import type { BystanderCalls, BystanderReport } from './bystander.ts';
import type { Reading } from './probe.ts';
import type { Remote } from './remote.ts';
import { type Outcome, Refused, type Row } from './row.ts';
import { type Measure, type Rig, Trial } from './trial.ts';

/** A gateway that has not finished one size of a row by then is killed. */
export const GIVE_UP_MILLIS = 60_000;

export interface Bystander {
  readonly remote: Remote<BystanderCalls>;
  readonly url: string;
  readonly authorization: string;
}

interface Figures extends Partial<Reading>, Partial<BystanderReport> {
  millis?: number;
  cpuMillis?: number;
  peakResidentBytes?: number;
}

export interface Measurement extends Readonly<Figures>, Outcome {
  readonly size: number;
  readonly status: 'answered' | 'refused' | 'failed';
}

/** Runs one size of a row while the bystander reads. A figure is absent if the gateway did not live to give it. */
export async function measureRow(rig: Rig, bystander: Bystander, row: Row, size: number): Promise<Measurement> {
  const { gateway } = rig;
  const figures: Figures = {};
  const measure: Measure = async (work) => {
    // A reading collects all garbage, which the bystander must not be kept waiting by.
    await gateway.reading();
    await bystander.remote.call('start', bystander.url, bystander.authorization);
    const [start, before] = [performance.now(), gateway.usage()];
    // A dead process has no figures, so they are taken all along.
    const sample = (): void => {
      const now = gateway.usage();
      if (now && before) Object.assign(figures, now, { cpuMillis: now.cpuMillis - before.cpuMillis });
    };
    const sampling = setInterval(sample, 100);
    try {
      return await work();
    } finally {
      figures.millis = performance.now() - start;
      Object.assign(figures, await bystander.remote.call('stop'));
      clearInterval(sampling);
      sample();
      Object.assign(figures, await gateway.reading());
    }
  };
  let isGivenUp = false;
  const timer = setTimeout(() => {
    isGivenUp = true;
    void gateway.kill();
  }, GIVE_UP_MILLIS);
  try {
    const outcome = await Trial.run(rig, row, size, measure);
    return { ...figures, ...outcome, size, status: 'answered' };
  } catch (error) {
    if (error instanceof Refused) return { ...figures, size, status: 'refused', text: error.message };
    // A broken connection shows a little sooner than the end of the process.
    await sleep(200);
    const death = isGivenUp ? `killed after ${GIVE_UP_MILLIS / 1000} s` : gateway.ending && `died: ${gateway.ending}`;
    return { ...figures, size, status: 'failed', text: death ?? messageOf(error) };
  } finally {
    clearTimeout(timer);
  }
}
