import { deviceScope } from '../../access/scope.ts';
import type { Caller } from '../../data/caller.ts';
import type { NodeJob } from '../../fleet/jobs.ts';
import type { Devices } from '../../inventory/devices.ts';
import { type Interruptible, runPaced, shouldYield } from '../../runtime/interruptible.ts';
import { settlesWithin } from '../../runtime/timer.ts';
import type { Reading } from '../../streams/polls/node-poll.ts';
import type { Polls } from '../../streams/polls/polls.ts';
import type { MetricDefinitions } from './definitions.ts';
import { formatSample } from './exposition.ts';
import { FAMILIES } from './families.ts';
import { PORTS_AND_CONTROLLERS, type SampleSource } from './source.ts';

export interface ScrapeLimits {
  /** How long all devices together are waited for. */
  readonly waitMillis: number;
  /** How long one device may take, from when it was asked. */
  readonly deviceMillis: number;
  /** The age up to which a reading is used again, if that is more than the setting `poll-interval`. */
  readonly maxAgeMillis: number;
}

/** Lines of the exposition, by the name of their metric. */
export type Lines = readonly (readonly [name: string, text: string])[];

export interface ScrapedNode {
  readonly isComplete: boolean;
  readonly lines: Lines;
}

/** Gives the series that come from a device, at the member that owns it. */
export class NodeScraper {
  readonly job: NodeJob<ScrapeLimits, ScrapedNode> = { name: 'scrape', run: (...given) => this.scrape(...given) };
  /** Scrapers that may read all of a node share the text too. */
  private readonly formatted = new WeakMap<Reading, Map<SampleSource, Promise<Lines>>>();

  constructor(
    private readonly polls: Polls,
    private readonly devices: Pick<Devices, 'rightsOn'>,
    private readonly definitions: MetricDefinitions,
  ) {}

  private async scrape(node: string, limits: ScrapeLimits, caller: Caller): Promise<ScrapedNode> {
    const sources = [PORTS_AND_CONTROLLERS, ...this.definitions.all];
    const maxAge = Math.max(limits.maxAgeMillis, this.polls.pollMillis);
    const arrived: [SampleSource, Reading][] = [];
    const reads = sources.map(async (source) => {
      arrived.push([source, await this.polls.read(node, source.interest, maxAge)]);
    });
    await this.waitFor(node, Promise.allSettled(reads), limits);
    const inTime = [...arrived];
    const rights = this.devices.rightsOn(node, caller);
    const lines = await Promise.all(inTime.map(([source, reading]) => this.linesOf(node, source, reading, rights)));
    const readings = inTime.map(([, reading]) => reading);
    return { isComplete: inTime.length === sources.length, lines: [...aboutReadings(node, readings), ...lines.flat()] };
  }

  /** A device that has been silent since an earlier scrape is not waited for again. */
  private async waitFor(node: string, reads: Promise<unknown>, limits: ScrapeLimits): Promise<void> {
    const end = performance.now() + limits.waitMillis;
    const left = (): number =>
      Math.max(0, Math.min(end - performance.now(), limits.deviceMillis - this.polls.unansweredMillis(node)));
    while (!(await settlesWithin(reads, left()))) if (left() === 0) return;
  }

  private linesOf(node: string, source: SampleSource, reading: Reading, rights: Caller): Promise<Lines> {
    if (rights.role === 'none') return runPaced(formatting(node, source, reading, rights));
    const known = this.formatted.get(reading) ?? new Map<SampleSource, Promise<Lines>>();
    const lines = known.get(source) ?? runPaced(formatting(node, source, reading, undefined));
    this.formatted.set(reading, known.set(source, lines));
    return lines;
  }
}

/** `limited` is given for a caller who may read only some paths of the node. */
function* formatting(
  node: string,
  source: SampleSource,
  reading: Reading,
  limited: Caller | undefined,
): Interruptible<Lines> {
  const scope = limited && deviceScope(limited, reading.schema);
  const byName = new Map<string, string[]>();
  for (const { name, labels, value, path } of yield* source.samplesIn(reading)) {
    if (shouldYield()) yield;
    if (limited && (scope?.roleAt(path) ?? 'none') === 'none') continue;
    const line = formatSample(name, [['node', node], ...labels], value);
    if (!byName.get(name)?.push(line)) byName.set(name, [line]);
  }
  return [...byName].map(([name, lines]) => [name, lines.join('')]);
}

function aboutReadings(node: string, readings: readonly Reading[]): Lines {
  if (readings.length === 0) return [];
  const values = [
    [FAMILIES.partial, Number(readings.some(({ warnings }) => warnings.length > 0))],
    [FAMILIES.time, Math.min(...readings.map(({ time }) => time)) / 1000],
  ] as const;
  return values.map(([{ name }, value]) => [name, formatSample(name, [['node', node]], value)]);
}
