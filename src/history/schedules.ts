import { setTimeout as sleep } from 'node:timers/promises';
import { Cron } from 'croner';
import pLimit from 'p-limit';
import { errorAt, missingElement } from '../data/errors.ts';
import { pathTo } from '../data/path/path.ts';
import { parseSelector, type Selector } from '../data/selector.ts';
import { type DataNode, settingOf, textOf } from '../data/tree/tree.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import type { Collection, WrittenEntry } from '../store/collection.ts';
import { Mirror } from '../store/mirror.ts';
import type { Store } from '../store/store.ts';
import type { Schema } from '../yang/schema.ts';

export type ScheduledAction = 'snapshot' | 'check-drift';

/** What carries out the schedules in this process. */
export interface ScheduledWork {
  /** The nodes that are mounted here and match. Each member of a cluster serves its own. */
  nodesFor(selector: Selector): readonly string[];
  /** Gives the work for each node of one run. */
  begin(action: ScheduledAction, schedule: string): (node: string) => Promise<unknown>;
}

const NODES_AT_ONCE = 16;

/** `/ofgate:schedules`: snapshots and checks of drift at set times. */
export class Schedules {
  readonly collections: readonly Collection[];
  private readonly mirror: Mirror;
  private readonly jobs = new Map<string, { readonly cron: Cron; readonly ending: AbortController }>();
  private work: ScheduledWork | undefined;

  /** `refusal` is given if the gateway keeps no history. */
  constructor(
    schema: Schema,
    refusal: Error | undefined,
    private readonly log: Log,
  ) {
    this.mirror = new Mirror(schema, pathTo(schema, 'schedules', 'schedule'), (name) => this.plan(name));
    const prepare = (written: WrittenEntry): DataNode => {
      if (refusal) throw refusal;
      return checked(written);
    };
    this.collections = [{ path: this.mirror.path, prepare }];
  }

  async start(store: Store, work: ScheduledWork): Promise<void> {
    this.work = work;
    await this.mirror.follow(store);
  }

  stop(): void {
    this.work = undefined;
    for (const name of [...this.jobs.keys()]) this.plan(name);
  }

  private plan(name: string): void {
    const [old, entry, work] = [this.jobs.get(name), this.mirror.entries.get(name), this.work];
    old?.cron.stop();
    old?.ending.abort();
    this.jobs.delete(name);
    if (!entry || !work) return;
    const ending = new AbortController();
    // A run that lasts until the next is due takes that one's place.
    const options = { timezone: settingOf(entry, 'timezone'), protect: true, unref: true, catch: true };
    const cron = new Cron(textOf(entry, 'cron') as string, options, () => this.run(name, entry, work, ending.signal));
    this.jobs.set(name, { cron, ending });
  }

  private async run(name: string, entry: DataNode, work: ScheduledWork, signal: AbortSignal): Promise<void> {
    const nodes = work.nodesFor(parseSelector(textOf(entry, 'select') ?? ''));
    const perform = work.begin(settingOf(entry, 'action') as ScheduledAction, name);
    const [start, next] = [Date.now(), this.jobs.get(name)?.cron.nextRun()?.getTime() ?? Number.POSITIVE_INFINITY];
    const spread = Math.min(Number(settingOf(entry, 'spread')) * 1000, (next - start) / 2);
    const failures: string[] = [];
    await pLimit(NODES_AT_ONCE).map(nodes, async (node, index) => {
      await sleep(Math.max(0, start + (spread * index) / nodes.length - Date.now()), undefined, { signal, ref: false });
      try {
        await perform(node);
      } catch (error) {
        failures.push(`${node}: ${messageOf(error)}`);
      }
    });
    if (failures.length > 0)
      this.log.warn(
        { schedule: name },
        `${failures.length} of ${nodes.length} nodes failed; the first was ${failures[0]}`,
      );
  }
}

function checked({ entry, path }: WrittenEntry): DataNode {
  const pattern = textOf(entry, 'cron');
  if (pattern === undefined) throw missingElement(path, 'cron', 'a schedule needs cron, such as "0 3 * * *"');
  parseSelector(textOf(entry, 'select') ?? '');
  try {
    if (!new Cron(pattern, { timezone: settingOf(entry, 'timezone') }).nextRun())
      throw new Error('that time never comes');
  } catch (error) {
    throw errorAt(path, 'invalid-value', `cron or timezone is wrong: ${messageOf(error)}`);
  }
  return entry;
}
