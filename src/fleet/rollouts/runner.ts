import { RpcError } from '../../data/errors.ts';
import type { ChangeRecord } from '../../history/changes.ts';
import type { History } from '../../history/history.ts';
import { newId } from '../../history/ids.ts';
import { UNAVAILABLE } from '../../netconf/unanswered.ts';
import { type Fleet, isSuccess } from '../fleet.ts';
import { openJournal } from '../journal.ts';
import type { FleetNodes } from '../nodes.ts';
import { type NodeResult, OWNER_FAILED } from '../protocol.ts';
import { SETTLE, VERIFY } from './jobs.ts';
import { isActive, type RolloutLedger, type RolloutPlan, type RolloutState } from './ledger.ts';
import { failuresIn, inquire, numbersOf, planBatches } from './planning.ts';

export interface RunnerContext {
  readonly ledger: RolloutLedger;
  readonly history: History;
  readonly nodes: FleetNodes;
  readonly fleet: Fleet;
}

type Changes = Partial<RolloutState>;
type Failures = RolloutState['failures'];
/** What a step gives: the changes to the state, or the time to wait before the step is tried again. */
type Step = Changes | number;

/** How long nodes have to come back after a restart or the death of a member, and how long otherwise. */
const PATIENCE_MILLIS = { afterUpset: 60_000, otherwise: 5000 } as const;
const POLL_MILLIS = 200;
const IDLE_MILLIS = 2000;
/** How often a batch is begun, if what stops it is no fault of the change. */
const MAX_ATTEMPTS = 5;
const MAX_FAILURES = 1000;

/** Takes one rollout from each state to the next. It keeps nothing that a successor would need. */
export class RolloutRunner {
  private batches: readonly (readonly string[])[] | undefined;
  private readonly apart = new Set<string>();
  private waitingSince: number | undefined;
  private patience: number;

  /** `save` throws if this member no longer runs the rollout. */
  constructor(
    private readonly context: RunnerContext,
    private readonly id: string,
    private readonly plan: RolloutPlan,
    private readonly save: (changes: Changes) => Promise<unknown>,
    isTakenOver: boolean,
  ) {
    this.patience = isTakenOver ? PATIENCE_MILLIS.afterUpset : PATIENCE_MILLIS.otherwise;
  }

  /** Takes one step, and gives how long to wait before the next. */
  async advance(state: RolloutState): Promise<number> {
    const step = await this.step(state);
    if (typeof step === 'number') return step;
    this.waitingSince = undefined;
    await this.save(step);
    return 0;
  }

  private async step(state: RolloutState): Promise<Step> {
    const { asked, status, batch, batches, journal, soaksUntil } = state;
    if (journal !== undefined) return this.afterUpset(state, journal);
    if (state.undoesFrom !== undefined) return this.undo(state, state.undoesFrom);
    if (asked === 'abort') return { status: 'running', asked: undefined, undoesFrom: 0, reason: 'it was aborted' };
    if (asked === 'stop')
      return { status: 'failed', asked: undefined, reason: 'it was aborted, and what was made is kept' };
    if (batch === batches) return { status: 'done', asked: undefined, reason: undefined };
    if (asked === 'pause') return { status: 'paused', asked: undefined, reason: 'it was asked to pause' };
    if (status === 'paused') return IDLE_MILLIS;
    if (batches === undefined) return this.begin(state);
    if (soaksUntil === undefined) return this.apply(state);
    return soaksUntil > Date.now() ? Math.min(soaksUntil - Date.now(), IDLE_MILLIS) : this.endSoak(state);
  }

  private async begin({ reason, skipped }: RolloutState): Promise<Step> {
    const { ledger, nodes } = this.context;
    const ahead = await this.overlapping();
    if (ahead) {
      const waiting = `it waits for the rollout ${ahead}, which has some of the same nodes`;
      return reason === waiting ? IDLE_MILLIS : { reason: waiting };
    }
    const ids = without(
      this.plan.nodes.map(([node]) => node),
      skipped,
    );
    if (this.waitsFor(nodes.unreachableAmong(ids).size)) return POLL_MILLIS;
    const batches = await planBatches(nodes, this.plan, ids);
    await ledger.setBatches(this.id, batches);
    return { batches: batches.length, finished: this.plan.nodes.length - batches.flat().length, reason: undefined };
  }

  /** An earlier rollout that has not ended, and shares a node with this one. */
  private async overlapping(): Promise<string | undefined> {
    const { ledger } = this.context;
    const [active, own] = [await ledger.active(), new Set(this.plan.nodes.map(([node]) => node))];
    for (const other of active.slice(0, active.indexOf(this.id))) {
      if (this.apart.has(other) || !isActive(await ledger.state(other))) continue;
      if ((await ledger.plan(other)).nodes.some(([node]) => own.has(node))) return other;
      this.apart.add(other);
    }
    return undefined;
  }

  private async apply(state: RolloutState): Promise<Step> {
    const { nodes, fleet, history } = this.context;
    const { request, caller, comment, source, skipsUnreachable } = this.plan;
    const ids = await this.nodesOf(state);
    const down = nodes.unreachableAmong(ids);
    if (this.waitsFor(down.size)) return POLL_MILLIS;
    if (down.size > 0)
      return skipsUnreachable ? { skipped: [...state.skipped, ...down] } : this.failed(state, [...down]);
    if (ids.length === 0) return this.next(state);
    const journal = newId();
    const entry = await openJournal(history.journal, journal);
    await this.save({ journal, attempts: state.attempts + 1, reason: undefined, failures: [] });
    const label = { id: this.id, kind: 'rollout', comment, source, journal } as const;
    let results: NodeResult[];
    try {
      results = await fleet.run({ ...request, label }, numbersOf(this.plan, ids), caller, entry);
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
      // Nothing was sent. A node that is moving or being settled is soon back.
      const passes = error.tag === UNAVAILABLE || error.tag === 'in-use';
      return passes && state.attempts + 1 < MAX_ATTEMPTS ? IDLE_MILLIS : this.failed(state, [], error.message);
    }
    if (isSuccess(results, false)) return this.made(state);
    const failures = failuresIn(results);
    const isUpset = failures.some(([, reason]) => reason.includes(`${OWNER_FAILED}, `));
    if (isUpset) this.patience = PATIENCE_MILLIS.afterUpset;
    return { failures: isUpset ? [] : failures.slice(0, MAX_FAILURES) };
  }

  /** An attempt has failed or was cut off. Once its devices are settled, the journal tells whether the batch is made. */
  private async afterUpset(state: RolloutState, journal: string): Promise<Step> {
    const decision = await this.context.history.journal.settle(journal);
    const ids = await this.nodesOf(state);
    const open = await this.settle(ids);
    if (this.waitsFor(open.length)) return POLL_MILLIS;
    const doubts = [
      ...open,
      ...doubtsIn(await this.recordsOf(ids), decision === 'keep' ? ['unknown'] : ['unknown', 'applied']),
    ];
    if (doubts.length === 0 && decision === 'keep') return this.made(state);
    if (doubts.length === 0 && state.failures.length === 0 && state.attempts < MAX_ATTEMPTS)
      return { journal: undefined };
    const failed = this.failed(state, [...new Map([...doubts, ...state.failures])], 'the batch was cut off too often');
    // A batch that is to be kept must not be made a second time.
    return decision === 'keep' ? { ...failed, soaksUntil: 0 } : failed;
  }

  private async made(state: RolloutState): Promise<Changes> {
    const soaks = this.plan.soakSeconds > 0 && state.batch + 1 !== state.batches;
    return soaks
      ? { journal: undefined, failures: [], soaksUntil: Date.now() + this.plan.soakSeconds * 1000 }
      : this.next(state);
  }

  private async endSoak(state: RolloutState): Promise<Step> {
    const { nodes, history } = this.context;
    const changed: string[] = [];
    for (const record of this.plan.request.checks?.length ? await this.recordsOf(await this.nodesOf(state)) : []) {
      if (await history.changes.hasEdits(record)) changed.push(record.node);
    }
    if (this.waitsFor(nodes.unreachableAmong(changed).size)) return POLL_MILLIS;
    const failures = failuresIn(await inquire(nodes, VERIFY, this.plan, changed));
    return failures.length > 0
      ? this.failed(
          state,
          failures.map(([node, reason]) => [node, `after the soak, ${reason}`]),
        )
      : this.next(state);
  }

  private async next({ batch, finished }: RolloutState): Promise<Changes> {
    const size = (await this.allBatches())[batch]?.length ?? 0;
    return {
      batch: batch + 1,
      finished: finished + size,
      journal: undefined,
      soaksUntil: undefined,
      attempts: 0,
      failures: [],
    };
  }

  private failed({ batch }: RolloutState, failures: Failures, otherwise?: string): Changes {
    const { onFailure } = this.plan;
    const reason = `batch ${batch + 1} has failed: ${failures[0]?.join(': ') ?? otherwise}`;
    const changes = { reason, failures: failures.slice(0, MAX_FAILURES), journal: undefined, attempts: 0 };
    return onFailure === 'pause'
      ? { ...changes, status: 'paused' }
      : { ...changes, undoesFrom: onFailure === 'undo-all' ? 0 : batch };
  }

  /** Each node is undone by its own record, as after a crash. So one that is down follows when it returns. */
  private async undo({ batch, batches, reason, failures }: RolloutState, from: number): Promise<Step> {
    const ids = batches === undefined ? [] : (await this.allBatches()).slice(from, batch + 1).flat();
    if (this.waitingSince === undefined)
      await this.context.history.journal.reopen(
        (await this.recordsOf(ids)).filter(({ outcome }) => outcome === 'applied'),
      );
    const open = await this.settle(ids);
    if (this.waitsFor(open.length)) return POLL_MILLIS;
    const left = [...new Map([...doubtsIn(await this.recordsOf(ids), ['unknown', 'applied']), ...open])];
    const note =
      left.length > 0
        ? `; ${left.length} nodes are not known to be undone`
        : from > 0
          ? '; the batches before it are kept'
          : '';
    return {
      status: note ? 'failed' : 'undone',
      reason: reason + note,
      asked: undefined,
      failures: [...new Map([...left, ...failures])].slice(0, MAX_FAILURES),
    };
  }

  /** Gives the nodes that still have an open part. */
  private async settle(ids: readonly string[]): Promise<[string, string][]> {
    const results = await this.context.nodes.perform(
      SETTLE,
      { ids, unmatched: new Map() },
      undefined,
      this.plan.caller,
    );
    return results.flatMap(({ node, isSettled }): [string, string][] =>
      isSettled ? [] : [[node, 'it cannot be reached, and is settled when it returns']],
    );
  }

  private waitsFor(count: number): boolean {
    if (count === 0) return false;
    this.waitingSince ??= performance.now();
    if (performance.now() - this.waitingSince < this.patience) return true;
    this.patience = PATIENCE_MILLIS.otherwise;
    return false;
  }

  private async allBatches(): Promise<readonly (readonly string[])[]> {
    this.batches ??= await this.context.ledger.batches(this.id);
    return this.batches;
  }

  private async nodesOf({ batch, skipped }: RolloutState): Promise<string[]> {
    return without((await this.allBatches())[batch] ?? [], skipped);
  }

  private async recordsOf(ids: readonly string[]): Promise<ChangeRecord[]> {
    const records: ChangeRecord[] = [];
    for (const node of ids) {
      const record = await this.context.history.changes.find(this.id, node);
      if (record) records.push(record);
    }
    return records;
  }
}

function without(ids: readonly string[], skipped: RolloutState['skipped']): string[] {
  const left = new Map(skipped);
  return ids.filter((id) => !left.has(id));
}

function doubtsIn(records: readonly ChangeRecord[], outcomes: readonly string[]): [string, string][] {
  return records.flatMap(({ node, outcome, error }): [string, string][] =>
    outcomes.includes(outcome) ? [[node, error ?? `its outcome is ${outcome}`]] : [],
  );
}
