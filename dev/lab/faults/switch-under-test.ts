import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../client.ts';
import type { DeviceKind, Switch } from './devices.ts';
import { DirectSession } from './direct-session.ts';
import type { GatewayUnderTest } from './gateway.ts';
import { EditListener } from './listener.ts';
import { FaultyProxy } from './proxy.ts';
import type { SeededRandom } from './random.ts';
import { eventually, type RunLog } from './run-log.ts';
import { type FixedController, Workload } from './workload.ts';

export interface SwitchContext {
  readonly gateway: GatewayUnderTest;
  readonly runLog: RunLog;
  readonly random: SeededRandom;
}

const TIMEOUT_MILLIS = 1500;
const SHORT_TIMEOUTS = {
  'default-request-timeout-millis': TIMEOUT_MILLIS,
  'connection-timeout-millis': 2 * TIMEOUT_MILLIS,
  'keepalive-delay': 1,
  'min-backoff-millis': 50,
  'max-backoff-millis': 200,
};
const CALLERS_OF_EACH_KIND = 2;
const MAX_PAUSE_MILLIS = 120;

/** One switch, with its proxy, its readers and writers, and its listener. */
export class SwitchUnderTest {
  readonly proxy: FaultyProxy;
  private readonly fixedControllers: readonly FixedController[];
  private readonly workload: Workload;
  private listener: EditListener | undefined;

  constructor(
    private readonly kind: DeviceKind,
    readonly device: Switch,
    index: number,
    private readonly context: SwitchContext,
  ) {
    const { gateway, runLog, random } = context;
    const stallMillis = 1.5 * TIMEOUT_MILLIS;
    this.proxy = new FaultyProxy({ devicePort: device.port, faults: kind.faults, stallMillis, random, runLog });
    this.fixedControllers = Array.from({ length: 8 }, (_, n) => ({
      id: `landmark-${n}`,
      port: 7000 + 100 * index + n,
    }));
    this.workload = new Workload(gateway, kind.name, this.fixedControllers, runLog);
  }

  async mount(): Promise<void> {
    const { name, isTcp, isLocked } = this.kind;
    await this.inspect((direct) => direct.add(this.fixedControllers));
    const leaves = { ...SHORT_TIMEOUTS, 'tcp-only': isTcp, 'lock-datastore': isLocked };
    await new Client(this.context.gateway.url).mount(name, await this.proxy.listen(), leaves);
  }

  async listen(): Promise<void> {
    this.listener = new EditListener(this.context.gateway, this.kind.name);
    await this.listener.start();
  }

  /** Reads and writes through the faults until `over` is aborted, and waits for the last answers. */
  async injectFaults(round: number, over: AbortSignal): Promise<void> {
    const { workload, proxy } = this;
    const repeat = async (name: string, call: (random: SeededRandom) => Promise<void>): Promise<void> => {
      const random = this.context.random.fork(`${round}/${name}`);
      for (; !over.aborted; await sleep(random.below(MAX_PAUSE_MILLIS)))
        if (this.context.gateway.isUp) await call(random);
      proxy.isInjecting = false;
    };
    proxy.isInjecting = true;
    const loops = Array.from({ length: CALLERS_OF_EACH_KIND }, (_, n) => [
      repeat(`reader ${n}`, (random) => workload.read(random)),
      repeat(`writer ${n}`, (random) => workload.writeAny(random)),
    ]);
    await Promise.all(loops.flat());
  }

  /** Checks the device after a round of faults, and clears it for the next. */
  async audit(wasGatewayKilled: boolean): Promise<void> {
    // Without locks, what a killed gateway left in the candidate stays until the next edit.
    if (this.kind.isLocked || !wasGatewayKilled) await this.inspect(async () => {});
    await this.auditListener(this.listener as EditListener);
    await this.inspect(async (direct) => {
      const found = await direct.written();
      for (const violation of this.workload.editLog.audit(found)) this.violation(violation);
      await direct.remove(found);
    });
  }

  async dispose(): Promise<void> {
    this.listener?.close();
    this.proxy.close();
    await this.device.dispose();
  }

  /** Events come in order, so a listener that has heard of an edit made now has had all of the earlier ones. */
  private async auditListener(listener: EditListener): Promise<void> {
    const { name } = this.kind;
    const earlier = this.workload.editLog.acknowledged.flatMap(({ ids }) => ids);
    const later: string[] = [];
    await eventually(`${name} has not recovered`, async () => {
      if (later.some((id) => listener.heard.has(id))) return;
      const { ids, outcome, answer } = await this.workload.put();
      if (outcome === 'acknowledged') later.push(...ids);
      throw new Error(outcome === 'acknowledged' ? 'its listener hears nothing' : `an edit gets ${answer}`);
    });
    listener.close();
    const missed = earlier.filter((id) => !listener.heard.has(id));
    if (missed.length > 0 && !listener.hasGap) this.violation(`its listener missed ${missed}, and was told of no gap`);
    for (const id of listener.heard) {
      if (id.startsWith(`edit-${name}-`)) this.context.runLog.count('changes heard');
      else this.violation(`its listener heard of ${id}, from another device`);
    }
  }

  private inspect(work: (direct: DirectSession) => Promise<void>): Promise<void> {
    const { kind, device } = this;
    return eventually(`${kind.name} is left locked or dirty`, () => DirectSession.whileIdle(kind, device.port, work));
  }

  private violation(what: string): void {
    this.context.runLog.violation(`${this.kind.name}: ${what}`);
  }
}
