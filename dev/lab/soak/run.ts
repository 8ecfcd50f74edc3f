import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { DeviceCalls } from '../../../bench/limits/devices.ts';
import { CappedGateway } from '../../../bench/limits/gateway.ts';
import type { Reading } from '../../../bench/limits/probe.ts';
import { startRemote } from '../../../bench/limits/remote.ts';
import { Busy, Refused, type Row } from '../../../bench/limits/row.ts';
import { ROWS } from '../../../bench/limits/rows.ts';
import { type Rig, Trial } from '../../../bench/limits/trial.ts';
import { Programs } from '../../../bench/programs.ts';
import { mountMany, simulateMany } from '../../../bench/switches.ts';
import { messageOf } from '../../../src/runtime/log.ts';
import { SeededRandom } from '../faults/random.ts';
import { RunLog } from '../faults/run-log.ts';
import { OrdinaryTraffic } from './ordinary-traffic.ts';

export interface SoakOptions {
  readonly millis: number;
  readonly seed: string;
  /** Ends the run early. */
  readonly signal: AbortSignal;
  progress(line: string): void;
}

type Memory = Record<'heap' | 'external', { 'MiB after the warm-up': number; 'MiB at the end': number }>;

export interface SoakReport {
  readonly counts: Readonly<Record<string, number>>;
  readonly memory: Memory | undefined;
  readonly violations: readonly string[];
}

type Job = readonly [row: Row, size: number];

const SWITCHES = 4;
const ROWS_AT_ONCE = 3;
/** A gateway that has not finished a row by then is killed, which ends the run. */
const GIVE_UP_MILLIS = 180_000;
/** Longer than a stream is kept with no listener. */
const SETTLE_MILLIS = 3000;
const MARGIN_MEBIBYTES = { heap: 16, external: 8 } as const;

export async function runSoak(options: SoakOptions): Promise<SoakReport> {
  const scratch = mkdtempSync(join(tmpdir(), 'ofgate-soak-'));
  const runLog = new RunLog();
  const [gateway, devices] = await Promise.all([CappedGateway.start(scratch), startRemote<DeviceCalls>('devices')]);
  try {
    const memory = await Programs.during(scratch, async (programs) => {
      await mountMany(gateway.client, await simulateMany(programs, SWITCHES));
      const rig = { gateway, devices, reader: await gateway.addUser('reader', 'read-only') };
      return new Soak(rig, await gateway.addUser('operator', 'operator'), runLog, options).run();
    });
    if (gateway.ending) runLog.violation(`the gateway died: ${gateway.ending}`);
    for (const line of gateway.loggedErrors) runLog.violation(`the gateway logged ${line.slice(0, 500)}`);
    return { counts: runLog.counts, memory, violations: runLog.violations };
  } finally {
    await gateway.stop();
    devices.stop();
    rmSync(scratch, { recursive: true, force: true });
  }
}

class Soak {
  private readonly random: SeededRandom;

  constructor(
    private readonly rig: Rig,
    private readonly operator: Record<string, string>,
    private readonly runLog: RunLog,
    private readonly options: SoakOptions,
  ) {
    this.random = new SeededRandom(options.seed);
  }

  /** The warm-up runs each row once at its usual size, so that all code is loaded before memory is first measured. */
  async run(): Promise<Memory | undefined> {
    const before = await this.phase('warm-up', ROWS.map((row): Job => [row, row.sizes[0]]).values());
    const after = before && (await this.phase('soak', this.jobsUntil(Date.now() + this.options.millis)));
    if (!before || !after) return undefined;
    const compare = (kind: keyof Memory): Memory['heap'] => {
      const [first = 0, last = 0] = [before, after].map((at) => Number((at[`${kind}Bytes`] / 2 ** 20).toFixed(1)));
      if (last - first > MARGIN_MEBIBYTES[kind])
        this.runLog.violation(`${kind} memory grew from ${first} to ${last} MiB, by over ${MARGIN_MEBIBYTES[kind]}`);
      return { 'MiB after the warm-up': first, 'MiB at the end': last };
    };
    return { heap: compare('heap'), external: compare('external') };
  }

  /** Every row comes once before any comes again. */
  private *jobsUntil(end: number): Generator<Job> {
    const left: Row[] = [];
    while (Date.now() < end) {
      if (left.length === 0) left.push(...ROWS);
      for (const row of left.splice(this.random.below(left.length), 1)) yield [row, this.random.pick(row.sizes)];
    }
  }

  /** Runs the jobs beside ordinary traffic, and then measures the idle gateway, unless it has died. */
  private async phase(name: string, jobs: IterableIterator<Job>): Promise<Reading | undefined> {
    const { gateway } = this.rig;
    const done = new AbortController();
    const traffic = Array.from({ length: SWITCHES }, (_, index) =>
      new OrdinaryTraffic(gateway.client, this.operator, `sw${index}`, this.runLog).run(
        this.random.fork(`${name}/${index}`),
        done.signal,
      ),
    );
    const work = async (): Promise<void> => {
      for (const job of jobs) {
        if (gateway.ending || this.options.signal.aborted) return;
        this.options.progress(`${name}: ${await this.bounded(job[0].name, this.runJob(job))}`);
      }
    };
    await Promise.all(Array.from({ length: ROWS_AT_ONCE }, work));
    done.abort();
    await this.bounded('the ordinary traffic', Promise.all(traffic));
    await sleep(SETTLE_MILLIS);
    return this.bounded('the probe', gateway.reading()).catch(() => undefined);
  }

  private async runJob([row, size]: Job): Promise<string> {
    const label = `${row.name} of ${size}`;
    try {
      const { text, missed } = await Trial.run(this.rig, row, size);
      if (row.refusal === 'required') throw new Error('it was not refused');
      this.runLog.count(missed ? `rows that missed: ${missed}` : 'rows answered');
      return `${label}: ${text}`;
    } catch (error) {
      if (error instanceof Busy) this.runLog.count('rows told to retry');
      else if (error instanceof Refused && row.refusal) this.runLog.count('rows refused at a limit');
      else this.runLog.violation(`${label}: ${messageOf(error)}`);
      return `${label}: ${messageOf(error)}`;
    }
  }

  private bounded<T>(what: string, work: Promise<T>): Promise<T> {
    const timer = setTimeout(() => {
      this.runLog.violation(`${what} had not ended after ${GIVE_UP_MILLIS / 1000} s, so the gateway was killed`);
      void this.rig.gateway.kill();
    }, GIVE_UP_MILLIS);
    return work.finally(() => clearTimeout(timer));
  }
}
