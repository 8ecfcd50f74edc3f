import { setImmediate } from 'node:timers/promises';
import { highestRole } from '../../access/grants.ts';
import { demand } from '../../access/rules.ts';
import type { Caller } from '../../data/caller.ts';
import { LocalOwner } from '../../fleet/local-owner.ts';
import type { FleetNodes } from '../../fleet/nodes.ts';
import type { Drift } from '../../history/drift.ts';
import type { Labelled } from '../../inventory/listing.ts';
import { type Interruptible, runPaced } from '../../runtime/interruptible.ts';
import { settlesWithin } from '../../runtime/timer.ts';
import type { MetricDefinitions } from './definitions.ts';
import { type Family, formatHead, formatSample, type Label, labelNameOf } from './exposition.ts';
import { FAMILIES } from './families.ts';
import type { NodeScraper, ScrapedNode, ScrapeLimits } from './node-scraper.ts';

export interface ScrapeRequest extends ScrapeLimits {
  readonly select: string | undefined;
}

/** No more than an owner works on at a time, so that no node waits behind slow ones. */
const BATCH = 50;
/** How much longer than its devices another member is waited for, as a share of their time. */
const OWNER_GRACE = 0.15;
const CHUNK_LENGTH = 64 * 1024;

/** One scrape of the whole fleet, at any member. */
export class DeviceMetrics {
  constructor(
    private readonly nodes: FleetNodes,
    private readonly scraper: NodeScraper,
    private readonly definitions: MetricDefinitions,
    private readonly drift: Pick<Drift, 'hasDrifted'> | undefined,
  ) {}

  /** The exposition, in chunks. */
  async scrape(request: ScrapeRequest, caller: Caller): Promise<string[]> {
    demand({ role: highestRole(caller) }, 'read-only', "reading the devices' metrics");
    const { directory } = this.nodes;
    const { ids } = await (await this.nodes.finderOf(caller)).choose([], request.select);
    const summaries = new Map(ids.map((id) => [id, directory.summaryOf(id)]));
    const connected = ids.filter((id) => summaries.get(id)?.status === 'connected');
    return runPaced(this.writing(summaries, await this.gather(connected, request, caller), caller));
  }

  /** What the owners have given in time. */
  private async gather(
    ids: readonly string[],
    { waitMillis, deviceMillis, maxAgeMillis }: ScrapeLimits,
    caller: Caller,
  ): Promise<Map<string, Partial<ScrapedNode>>> {
    const end = performance.now() + waitMillis;
    const left = (): number => Math.max(0, end - performance.now());
    const scraped = new Map<string, Partial<ScrapedNode>>();
    const scrapeAll = async (batch: readonly string[]): Promise<void> => {
      const choice = { ids: batch, unmatched: new Map() };
      const limits = { waitMillis: left(), deviceMillis, maxAgeMillis };
      const results = await this.nodes.perform(this.scraper.job, choice, limits, caller);
      for (const result of results) scraped.set(result.node, result);
    };
    const batches: Promise<unknown>[] = [];
    for (const [owner, owned] of this.nodes.byOwner(ids))
      for (let at = 0; at < owned.length; at += BATCH) {
        const batch = scrapeAll(owned.slice(at, at + BATCH));
        batches.push(owner instanceof LocalOwner ? batch : settlesWithin(batch, left() + OWNER_GRACE * waitMillis));
        await setImmediate();
      }
    await Promise.all(batches);
    return scraped;
  }

  /** The format wants all series of one metric together. */
  private *writing(
    summaries: ReadonlyMap<string, Labelled | undefined>,
    scraped: ReadonlyMap<string, Partial<ScrapedNode>>,
    caller: Caller,
  ): Interruptible<string[]> {
    const families = [...Object.values(FAMILIES), ...this.definitions.all.map(({ family }) => family)];
    const texts = new Map(families.map((family) => [family.name, [formatHead(family)]]));
    for (const [node, summary] of summaries) {
      if (!summary) continue;
      const add = ({ name }: Family, isSo: boolean, labels: readonly Label[] = []): unknown =>
        texts.get(name)?.push(formatSample(name, [['node', node], ...labels], Number(isSo)));
      const { isComplete = false, lines = [] } = scraped.get(node) ?? {};
      add(FAMILIES.info, true, labelsOf(summary));
      add(FAMILIES.connected, summary.status === 'connected');
      if (summary.status === 'connected') add(FAMILIES.success, isComplete);
      // The drift may lie anywhere in the device, so a grant for some paths does not reach it.
      if (this.drift && this.nodes.directory.rightsOn(node, caller).role !== 'none')
        add(FAMILIES.drifted, this.drift.hasDrifted(node));
      for (const [name, text] of lines) texts.get(name)?.push(text);
      yield;
    }
    return yield* chunking([...texts.values()].filter((lines) => lines.length > 1).flat());
  }
}

function labelsOf({ labels, profile, model }: Labelled): Label[] {
  const added = Object.entries({ ofgate_profile: profile, ofgate_model: model });
  return [
    ...[...labels].map(([name, value]): Label => [labelNameOf(name), value]),
    ...added.filter((label): label is [string, string] => label[1] !== undefined),
  ];
}

function* chunking(texts: readonly string[]): Interruptible<string[]> {
  const chunks: string[] = [];
  let [start, length] = [0, 0];
  for (const [index, text] of texts.entries()) {
    length += text.length;
    if (length < CHUNK_LENGTH && index < texts.length - 1) continue;
    chunks.push(texts.slice(start, index + 1).join(''));
    [start, length] = [index + 1, 0];
    yield;
  }
  return chunks;
}
