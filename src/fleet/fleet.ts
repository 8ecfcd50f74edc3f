import type { Caller } from '../data/caller.ts';
import type { Call } from '../data/datastore.ts';
import type { Procedure } from '../data/extensions.ts';
import type { ChangeLabel } from '../data/recording.ts';
import { settingOf, textOf } from '../data/tree/tree.ts';
import type { History } from '../history/history.ts';
import { newId } from '../history/ids.ts';
import { justAfter } from '../history/keys.ts';
import { descendant, type Schema } from '../yang/schema.ts';
import { applyEverywhere } from './apply.ts';
import { changesIn, type RequestedChanges, settingsIn, styleOf } from './input.ts';
import { type ApplyJournal, openJournal } from './journal.ts';
import type { LocalOwner } from './local-owner.ts';
import { type FleetNodes, resultsInOrder } from './nodes.ts';
import type { ApplyRequest, NodeResult, ReadRequest } from './protocol.ts';

export interface FleetChange
  extends Pick<ChangeLabel, 'kind' | 'source'>,
    Partial<Pick<ApplyRequest, 'changes' | 'derive'>> {
  readonly numbers: RequestedChanges['numbers'];
}

/** The RPCs `ofgate:read` and `ofgate:apply`, in the process that has taken the request. */
export class Fleet {
  private readonly applying = new Set<Promise<unknown>>();

  constructor(
    private readonly schema: Schema,
    private readonly nodes: FleetNodes,
    private readonly local: LocalOwner,
    private readonly history: History | undefined,
  ) {}

  get procedures(): Procedure[] {
    const { root } = this.schema;
    const apply = async (call: Call): Promise<object> =>
      this.change(call, { kind: 'apply', ...(await changesIn(call, this.nodes)) });
    return [
      { node: descendant(root, 'read'), run: (call) => this.read(call) },
      { node: descendant(root, 'apply'), run: apply },
    ];
  }

  /** Refuses new applies, and lets those under way finish. */
  async stop(): Promise<void> {
    await Promise.allSettled([this.local.stop(), ...this.applying]);
  }

  /** Makes a change on all of its nodes or on none. The input must use the grouping `apply-settings`. */
  async change(call: Call, { kind, source, changes = [], numbers, derive }: FleetChange): Promise<object> {
    const { input, by } = call;
    const settings = settingsIn(call);
    const { isDryRun } = settings;
    const id = newId();
    // Without its archive an apply goes on, as any edit does. Each node then warns, or refuses.
    const journal =
      this.history && !isDryRun ? await openJournal(this.history.journal, id).catch(() => undefined) : undefined;
    const label = { id, kind, source, comment: textOf(input, 'comment') ?? by?.comment, journal: journal && id };
    const skipped =
      settingOf(input, 'skip-unreachable') === 'true'
        ? this.nodes.unreachableAmong([...numbers.keys()], true)
        : new Map();
    const reachable = new Map([...numbers].filter(([node]) => !skipped.has(node)));
    const result = await this.run({ ...settings, changes, label, derive }, reachable, by as Caller, journal);
    const ok = isSuccess(result, isDryRun);
    const isRecorded = !isDryRun && (await this.isRecorded(id));
    if (isRecorded) by?.onChange?.(id);
    return {
      ok,
      changed: ok ? result.some(({ changed }) => changed !== false) : undefined,
      'change-id': isRecorded ? id : undefined,
      skipped: [...skipped].map(([node, reason]) => ({ node, reason })),
      result,
    };
  }

  /** Rejects, with nothing sent, if a node cannot take part. */
  async run(
    request: Omit<ApplyRequest, 'nodes'>,
    numbers: RequestedChanges['numbers'],
    caller: Caller,
    journal: ApplyJournal | undefined,
  ): Promise<NodeResult[]> {
    this.local.checkRunning();
    const assignments = this.nodes.byOwner(numbers.keys()).map(([owner, ids]) => ({
      participant: owner.participant(caller),
      request: { ...request, nodes: ids.map((node) => ({ node, changes: numbers.get(node) ?? [] })) },
    }));
    const work = applyEverywhere(assignments, request.isDryRun, caller.request, journal);
    this.applying.add(work);
    return resultsInOrder(await work.finally(() => this.applying.delete(work)));
  }

  private async read(call: Call): Promise<object> {
    const { input } = call;
    const { ids, unmatched } = await this.nodes.choose(call);
    const request = {
      ...styleOf(call),
      path: settingOf(input, 'path'),
      content: settingOf(input, 'content') as ReadRequest['content'],
      fields: textOf(input, 'fields'),
      timeoutMillis: Number(settingOf(input, 'timeout-millis')),
    };
    const reads = this.nodes.byOwner(ids).map(([owner, nodes]) => owner.read({ ...request, nodes }, call.by as Caller));
    return { result: resultsInOrder((await Promise.all(reads)).flat(), unmatched) };
  }

  /** A change that stopped before any device's edits were worked out has no record. */
  private async isRecorded(id: string): Promise<boolean> {
    const entries = this.history?.changes.entries({ from: id, to: justAfter(id) }, 1);
    return (await entries?.next().catch(() => undefined))?.done === false;
  }
}

export function isSuccess(results: readonly NodeResult[], isDryRun: boolean): boolean {
  return results.every(({ status }) => status === (isDryRun ? 'untouched' : 'applied'));
}
