import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../src/runtime/log.ts';
import { DEVICE_KINDS } from './devices.ts';
import { GatewayUnderTest } from './gateway.ts';
import type { ResourceUsage } from './probe.ts';
import { SeededRandom } from './random.ts';
import { eventually, RunLog } from './run-log.ts';
import { SwitchUnderTest } from './switch-under-test.ts';

export interface RunOptions {
  /** No round starts after this time, except to give each phase its minimum of rounds. */
  readonly millis: number;
  /**
   * The seed fixes the bytes at which faults strike, the kills and each client's choices, but not how they interleave.
   */
  readonly seed: string;
  /** Ends the run after the present round. */
  readonly signal?: AbortSignal;
  /** Called after each round. */
  readonly progress?: (report: Report) => void;
}

export interface Report extends Pick<RunLog, 'counts' | 'violations'> {
  /** What the gateway's last process held after its first round, and after its latest. */
  before?: ResourceUsage;
  after?: ResourceUsage;
}

const FAULT_MILLIS = 4000;
const DOWN_MILLIS = 300;
/** A kill hides any leak, so the gateway is killed only in this first share of the time. */
const KILLING_SHARE = 1 / 3;
const MIN_ROUNDS_OF_A_PHASE = 2;
/** The heap may grow this much, since V8 goes on compiling and caching. */
const HEAP_SLACK_BYTES = 2 * 1024 * 1024;

/** Runs rounds of faults, each followed by recovery and an audit. Ends early after a round with a violation. */
export async function runFaults(options: RunOptions): Promise<Report> {
  const run = new Run(options);
  try {
    await run.perform();
  } catch (error) {
    run.report.violations.push(messageOf(error));
  }
  await run.dispose();
  return run.report;
}

class Run {
  private readonly runLog = new RunLog();
  readonly report: Report = { counts: this.runLog.counts, violations: this.runLog.violations };
  private readonly gateway = new GatewayUnderTest(this.runLog);
  private readonly switches: SwitchUnderTest[] = [];
  private readonly startedAt = performance.now();
  private readonly random: SeededRandom;
  private rounds = 0;

  constructor(private readonly options: RunOptions) {
    this.random = new SeededRandom(options.seed);
  }

  async perform(): Promise<void> {
    const { gateway, runLog, report } = this;
    await gateway.start();
    for (const [index, kind] of DEVICE_KINDS.entries()) {
      const context = { gateway, runLog, random: this.random.fork(kind.name) };
      this.switches.push(new SwitchUnderTest(kind, await kind.launch(kind), index, context));
    }
    await this.forEachSwitch((tested) => tested.mount());
    await this.phase(KILLING_SHARE, () => this.round(true));
    await gateway.kill();
    await gateway.start(true);
    await this.phase(1, async () => {
      await this.round(false);
      await this.rest();
      if (report.before) await this.compareWith(report.before);
      else report.before = await this.leastResourceUsage();
    });
  }

  async dispose(): Promise<void> {
    await this.gateway.dispose();
    await this.forEachSwitch((tested) => tested.dispose());
  }

  private async phase(endsAtShare: number, round: () => Promise<void>): Promise<void> {
    const { millis, signal, progress } = this.options;
    const end = this.startedAt + endsAtShare * millis;
    for (let done = 0; done < MIN_ROUNDS_OF_A_PHASE || performance.now() < end; done++) {
      if (signal?.aborted || this.runLog.violations.length > 0) return;
      await round();
      progress?.(this.report);
    }
  }

  private async round(killsGateway: boolean): Promise<void> {
    const round = this.rounds++;
    const random = this.random.fork(round);
    const { device } = this.switches[round % this.switches.length] as SwitchUnderTest;
    const over = new AbortController();
    await this.forEachSwitch((tested) => tested.listen());
    const injectFaults = this.forEachSwitch((tested) => tested.injectFaults(round, over.signal));
    await all([
      sleep(FAULT_MILLIS),
      this.restart('switch', device, random),
      ...(killsGateway ? [this.restart('gateway', this.gateway, random)] : []),
    ]).finally(() => over.abort());
    await injectFaults;
    await this.forEachSwitch((tested) => tested.audit(killsGateway));
    this.runLog.count('rounds');
  }

  private async restart(
    what: string,
    victim: Pick<GatewayUnderTest, 'kill' | 'start'>,
    random: SeededRandom,
  ): Promise<void> {
    await sleep(random.below(FAULT_MILLIS - DOWN_MILLIS));
    await victim.kill();
    this.runLog.count(`${what} kills`);
    await sleep(DOWN_MILLIS);
    await victim.start();
  }

  /** Waits until each device is left with one link, as it must be with no client and no listener. */
  private rest(): Promise<void> {
    this.gateway.hangUp();
    return eventually('links to devices are left open', () => {
      const links = this.switches.map(({ proxy }) => proxy.links);
      if (links.some((count) => count !== 1)) throw new Error(links.join(', '));
    });
  }

  /** The minimum of several samples, since a keepalive or a closing socket may be under way at any one. */
  private async leastResourceUsage(): Promise<ResourceUsage> {
    const looks: ResourceUsage[] = [];
    for (; looks.length < 5; await sleep(250)) looks.push(await this.gateway.resourceUsage());
    const least = (what: keyof ResourceUsage): number => Math.min(...looks.map((look) => look[what]));
    return { descriptors: least('descriptors'), timers: least('timers'), heapBytes: least('heapBytes') };
  }

  private compareWith(before: ResourceUsage): Promise<void> {
    return eventually('the gateway leaks', async () => {
      const after = await this.gateway.resourceUsage();
      const allowed = { ...before, heapBytes: before.heapBytes + HEAP_SLACK_BYTES };
      const grown = (Object.keys(before) as (keyof ResourceUsage)[]).filter((what) => after[what] > allowed[what]);
      this.report.after = after;
      if (grown.length > 0) throw new Error(grown.map((what) => `${what} ${before[what]} → ${after[what]}`).join(', '));
    });
  }

  private forEachSwitch(work: (tested: SwitchUnderTest) => Promise<void>): Promise<void> {
    return all(this.switches.map(work));
  }
}

/** Like `Promise.all`, but waits for the rest after a failure, so that nothing is started after the clean-up. */
async function all(work: readonly Promise<void>[]): Promise<void> {
  const failures = (await Promise.allSettled(work)).filter((result) => result.status === 'rejected');
  if (failures.length > 0) throw new Error(failures.map(({ reason }) => messageOf(reason)).join('\n'));
}
