import type { Accounts } from '../../access/accounts.ts';
import { fitsInHeader, highestRole, limitedBy } from '../../access/grants.ts';
import { type Caller, hasRole } from '../../data/caller.ts';
import { RpcError } from '../../data/errors.ts';
import { type ChangeRecord, hasEdits } from '../../history/changes.ts';
import type { History } from '../../history/history.ts';
import { newId } from '../../history/ids.ts';
import { UNAVAILABLE } from '../../netconf/unanswered.ts';
import { quote } from '../../runtime/suggest.ts';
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
  readonly accounts: Pick<Accounts, 'rightsOf' | 'token'>;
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
  private isTakingBack = false;
  private upsetAt = Number.NEGATIVE_INFINITY;

  /** `save` throws if this member no longer runs the rollout. */
  constructor(
    private readonly context: RunnerContext,
    private readonly id: string,
    private readonly plan: RolloutPlan,
    private readonly save: (changes: Changes) => Promise<unknown>,
  ) {}

  /** Says that a member has come or gone, so that nodes may be out of reach through no fault of the change. */
  noteUpset(): void {
    this.upsetAt = performance.now();
  }

  /** Takes one step, and gives how long to wait before the next. */
  async advance(state: RolloutState): Promise<number> {
    const step = await this.step(state);
    if (typeof step === 'number') return step;
    this.waitingSince = undefined;
    this.isTakingBack = false;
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
    if (status === 'paused') return IDLE_MILLIS;
    if (asked === 'pause') return { status: 'paused', asked: undefined, reason: 'it was asked to pause' };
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
    const batches = await ledger.offerBatches(this.id, await planBatches(nodes, this.plan, ids));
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
    const { request, comment, source, skipsUnreachable } = this.plan;
    const caller = this.callerNow();
    if (!caller)
      return {
        status: 'paused',
        reason: `${quote(this.plan.caller.name)}, who started it, may no longer change devices`,
      };
    const ids = await this.nodesOf(state);
    const down = nodes.unreachableAmong(ids);
    if (this.waitsFor(down.size)) return POLL_MILLIS;
    if (down.size > 0)
      return skipsUnreachable ? { skipped: [...state.skipped, ...down] } : this.failed(state, [...down]);
    // A new attempt replaces the records of the last, by which alone that can be undone.
    const leftovers = state.failures.length > 0 ? await this.takeBack(ids) : [];
    if (leftovers === undefined) return POLL_MILLIS;
    if (leftovers.length > 0) return this.failed(state, leftovers);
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
    return { failures: hasLostOwner(results) ? [] : failuresIn(results).slice(0, MAX_FAILURES) };
  }

  /** The user who started the rollout, with today's rights. Undefined if those allow no changes, or no longer fit their token. */
  private callerNow(): Caller | undefined {
    const { caller, limit } = this.plan;
    if (!limit) return caller;
    const rights = limitedBy(this.context.accounts.rightsOf(caller) ?? { role: 'none' }, limit);
    const isUsable = hasRole({ role: highestRole(rights) }, 'operator') && fitsInHeader(rights.grants ?? []);
    return isUsable ? { ...caller, ...rights } : undefined;
  }

  /** An attempt has failed or was cut off. Once its devices are settled, the journal tells whether the batch is made. */
  private async afterUpset(state: RolloutState, journal: string): Promise<Step> {
    const decision = await this.context.history.journal.settle(journal);
    const ids = await this.nodesOf(state);
    const open = await this.settle(ids);
    if (this.waitsFor(open.length)) return POLL_MILLIS;
    const records = await this.recordsOf(ids);
    const doubts = [...reasonsOf(records.filter(decision === 'keep' ? mayLackChange : mayHaveChange)), ...open];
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
    const { nodes } = this.context;
    const records = await this.recordsOf(await this.nodesOf(state));
    const doubts = reasonsOf(records.filter(mayLackChange));
    if (doubts.length > 0) return this.failed(state, doubts);
    const changed = this.plan.request.checks?.length ? records.filter(hasEdits).map(({ node }) => node) : [];
    if (this.waitsFor(nodes.unreachableAmong(changed).size)) return POLL_MILLIS;
    const results = await inquire(nodes, VERIFY, this.plan, changed);
    if (hasLostOwner(results)) {
      this.noteUpset();
      if (this.waitsFor(changed.length)) return POLL_MILLIS;
    }
    const failures = failuresIn(results).map(([node, reason]) => [node, `after the soak, ${reason}`] as const);
    return failures.length > 0 ? this.failed(state, failures) : this.next(state);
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

  private async undo({ batch, batches, reason, failures }: RolloutState, from: number): Promise<Step> {
    const ids = batches === undefined ? [] : (await this.allBatches()).slice(from, batch + 1).flat();
    const left = await this.takeBack(ids);
    if (left === undefined) return POLL_MILLIS;
    const notes = [
      ...(left.length > 0 ? [`${left.length} of its nodes may still have the change`] : []),
      ...(from > 0 ? ['the batches before it are kept'] : []),
    ];
    return {
      status: notes.length > 0 ? 'failed' : 'undone',
      reason: [reason, ...notes].join('; '),
      asked: undefined,
      failures: [...new Map([...left, ...failures])].slice(0, MAX_FAILURES),
    };
  }

  /**
   * Undoes each node by its own record, as after a crash, so one that is down follows when it returns. Gives the nodes
   * that may still have the change, or undefined while it is worth waiting for some.
   */
  private async takeBack(ids: readonly string[]): Promise<Failures | undefined> {
    const changed = async (): Promise<ChangeRecord[]> => (await this.recordsOf(ids)).filter(mayHaveChange);
    if (!this.isTakingBack) {
      const records = await changed();
      // A member that was frozen must not undo what its successor has made.
      await this.save({});
      await this.context.history.journal.reopen(records);
      this.isTakingBack = true;
    }
    const open = await this.settle(ids);
    if (this.waitsFor(open.length)) return undefined;
    const left = new Map(reasonsOf(await changed()));
    return [...new Map([...left, ...open.filter(([node]) => left.has(node))])];
  }

  /** Gives the nodes that still have an open part. */
  private async settle(ids: readonly string[]): Promise<[string, string][]> {
    const results = await this.context.nodes.perform(
      SETTLE,
      { ids, unmatched: new Map() },
      undefined,
      this.plan.caller,
    );
    if (hasLostOwner(results)) this.noteUpset();
    return results.flatMap(({ node, isSettled }): [string, string][] =>
      isSettled ? [] : [[node, 'it cannot be reached, and is settled when it returns']],
    );
  }

  private waitsFor(count: number): boolean {
    if (count === 0) return false;
    const now = performance.now();
    this.waitingSince ??= now;
    const { afterUpset, otherwise } = PATIENCE_MILLIS;
    return now - this.waitingSince < (now - this.upsetAt < afterUpset ? afterUpset : otherwise);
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

function hasLostOwner(results: readonly NodeResult[]): boolean {
  return failuresIn(results).some(([, reason]) => reason.includes(`${OWNER_FAILED}, `));
}

function mayHaveChange({ outcome }: ChangeRecord): boolean {
  return outcome === 'applied' || outcome === 'unknown';
}

function mayLackChange({ outcome }: ChangeRecord): boolean {
  return outcome !== 'applied';
}

function reasonsOf(records: readonly ChangeRecord[]): [string, string][] {
  return records.map(({ node, outcome, error }) => [node, error ?? `its outcome is ${outcome}`]);
}
