import { RpcError, rpcError } from '../../data/errors.ts';
import type { EditStatus, Outcome, Preview, StagedEdit, StageOptions } from '../../data/staging.ts';
import type { Edit } from '../../data/tree/edit.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import { isOutcomeUnknown, outcomeUnknown } from '../../netconf/unanswered.ts';
import { messageOf } from '../../runtime/log.ts';
import { alterationsOf } from '../profiles/changes.ts';
import type { Change } from '../profiles/profile.ts';
import { COMMIT, isInDoubt, isRefusal, type TransactionContext } from './editor.ts';
import { showsSecrets } from './hidden-secrets.ts';
import { lostWhole } from './read-back.ts';
import type { Plan, Transactions } from './transactions.ts';
import { type Judgement, judge } from './validation.ts';

/** Of the confirm-timeout. The rest is left for the confirming commits. */
const USABLE_SHARE = 0.8;

/** A transaction on one device, which its caller takes step by step. It holds the device's turn to write until it ends. */
export class StagedTransaction implements StagedEdit {
  readonly isRevocable: boolean;
  private unlock: (() => Promise<void>) | undefined;
  private plan: Plan | undefined;
  private running: 'unchanged' | 'changed' | 'doubtful' = 'unchanged';
  /** When the confirmed commit that is pending was sent. */
  private pendingSince: number | undefined;
  /** A device that refuses the confirming commit may have stopped its timer all the same. */
  private isTimerInDoubt = false;
  /** What the device showed after its commit. */
  private shown: DataNode | undefined;
  private readonly errors: RpcError[] = [];

  constructor(
    private readonly transactions: Transactions,
    private readonly context: TransactionContext,
    private readonly edits: readonly Edit[],
    private readonly options: StageOptions,
    private readonly endTurn: () => void,
  ) {
    this.isRevocable = options.confirmSeconds !== undefined && transactions.editor.confirmsCommits;
  }

  lock(): Promise<void> {
    return this.step(async () => {
      this.unlock = await this.transactions.lock();
    });
  }

  rehearse(): Promise<Preview> {
    return this.step(async () => {
      const { editor, locks } = this.transactions;
      const [plan, { verdict, refusal }] = await this.examine();
      const commits = this.isRevocable ? [this.confirmedCommit, COMMIT] : [COMMIT];
      const writes = await editor.operationsFor(this.transactions.firstChoice(plan), plan.before, commits);
      return {
        changes: plan.change ? alterationsOf(plan.change) : [],
        rpcs: locks.operationsAround(writes),
        verdict,
        refusal: refusal && ((await this.transactions.explain(refusal, this.edits)) as RpcError),
        warnings: plan.warnings,
      };
    });
  }

  prepare(): Promise<void> {
    return this.step(async () => {
      const dependents = await this.transactions.readDependents();
      const [plan, { refusal }] = await this.examine();
      if (refusal) throw refusal;
      this.plan = { ...plan, dependents };
    });
  }

  commit(): Promise<void> {
    const commit = async (): Promise<void> => {
      const sentAt = performance.now();
      await this.transactions.editor.call(this.confirmedCommit);
      this.pendingSince = sentAt;
    };
    return this.step(async () => {
      const { editor } = this.transactions;
      const plan = { ...(this.plan as Plan), ...(this.isRevocable && { commit }) };
      try {
        if (await this.transactions.execute(plan)) this.running = 'changed';
      } catch (error) {
        if (isOutcomeUnknown(error) || !(error instanceof RpcError)) this.running = 'doubtful';
        // A part was made and taken back, and an `ok` does not prove that it is gone.
        else if (!editor.isAtomic(editor.batches(plan.steps).length)) this.running = 'changed';
        throw error;
      }
    });
  }

  async check(): Promise<void> {
    if (this.running === 'unchanged') return;
    const plan = this.plan as Plan;
    await this.step(async () => {
      if (!this.shown) await this.settleCandidate(plan);
      this.shown = await this.transactions.snapshot(plan.scopes).catch((error) => {
        throw failure(`after its commit the device could not be read: ${messageOf(error)}`);
      });
      if (this.isOverdue(USABLE_SHARE)) throw this.tooLate();
      const [first, ...rest] = lostWhole(
        plan.steps.map(({ edit }) => edit),
        plan.change as Change,
        this.shown,
      );
      if (first) throw new RpcError([first, ...rest]);
    });
  }

  async confirm(): Promise<void> {
    if (this.pendingSince === undefined) return;
    await this.step(async () => {
      await this.transactions.editor.call(COMMIT).catch((error) => {
        this.isTimerInDoubt = isRefusal(error);
        if (!isInDoubt(error)) throw failure(`the commit could not be confirmed: ${messageOf(error)}`);
        [this.running, this.pendingSince] = ['doubtful', undefined];
        throw outcomeUnknown(error, 'the commit was confirmed');
      });
      // A device whose timer has run out answers `ok` all the same, and has nothing left to confirm.
      const mayHaveLapsed = this.isOverdue(1);
      this.pendingSince = undefined;
      if (!mayHaveLapsed) return;
      const after = await this.transactions.snapshot((this.plan as Plan).scopes).catch(() => undefined);
      if (!after || alterationsOf({ before: this.shown as DataNode, after }).length > 0) throw this.tooLate();
    });
  }

  async end(decision: 'keep' | 'undo'): Promise<Outcome> {
    try {
      const warnings = [...(this.plan?.warnings ?? [])];
      const status = decision === 'keep' ? await this.keep(warnings) : await this.undo();
      const outcome = { status, errors: this.errors, warnings: status === 'applied' ? warnings : [] };
      this.options.onEnd?.(outcome);
      return outcome;
    } finally {
      await this.unlock?.();
      this.endTurn();
    }
  }

  /**
   * netconfd may add a new entry of a leaf-list a second time at the confirming commit, and then refuses that commit but
   * keeps the change. A `validate` makes it forget the candidate's edits, which are in running by now.
   */
  private async settleCandidate({ change }: Plan): Promise<void> {
    const { editor } = this.transactions;
    if (this.pendingSince === undefined || !editor.validates) return;
    if (!alterationsOf(change as Change).some(({ after }) => after?.schema.kind === 'leaf-list')) return;
    await editor.validate();
    await editor.discard();
  }

  private async keep(warnings: string[]): Promise<EditStatus> {
    // The word to confirm can have been lost on its way from another member.
    const isConfirmed = await this.confirm().then(() => true, isOutcomeUnknown);
    if (!isConfirmed) return this.undo();
    if (this.running === 'doubtful') return 'unknown';
    if (this.running === 'changed') warnings.push(...(await this.transactions.editor.save()));
    return 'applied';
  }

  private async undo(): Promise<EditStatus> {
    const unchanged = this.errors.length > 0 ? 'failed' : this.running === 'unchanged' ? 'untouched' : 'rolled-back';
    if (this.running === 'unchanged' && this.pendingSince === undefined) return unchanged;
    const { editor } = this.transactions;
    const plan = this.plan as Plan;
    try {
      const isCancelled = this.pendingSince !== undefined && (await editor.cancelCommit());
      if (isCancelled) this.pendingSince = undefined;
      const isBlind = !isCancelled && this.reachesUnseen(plan);
      // Only the device has what was there before, and it goes back to that when the session ends.
      if (isBlind && this.pendingSince !== undefined) throw new Error('it cannot be undone by an edit');
      const commit = async (): Promise<void> => {
        await editor.call(COMMIT);
        this.pendingSince = undefined;
      };
      await this.transactions.restore({ ...plan, commit });
      // Or else the timer would run on, and take some later edit back with it.
      if (this.pendingSince !== undefined) {
        // If the timer has run out, the candidate may still have the change.
        await editor.discard();
        await commit();
      }
      if (isBlind) throw new Error('what the device shows was put back, but the change reached data that it does not');
      return unchanged;
    } catch (error) {
      const isPending = this.pendingSince !== undefined;
      if (isPending) this.context.session.drop('a confirmed commit is being given up');
      const prospect =
        isPending && !this.isTimerInDoubt
          ? `the device should roll back by itself, within ${this.options.confirmSeconds} s`
          : 'read the device before you try again';
      const message = `the change is not known to be undone: ${messageOf(error)}; ${prospect}`;
      this.errors.push(new RpcError([{ ...failure(message).details[0], appTag: 'outcome-unknown' }]));
      return 'unknown';
    }
  }

  /** Whether the edits may have replaced something that was never read, which no edit can put back. */
  private reachesUnseen({ missesData, before }: Plan): boolean {
    // A move is undone by replacing what holds the list.
    const mayDelete = this.edits.some(
      ({ operation, position }) => operation !== 'create' && (operation !== 'merge' || position),
    );
    return (missesData && mayDelete) || !showsSecrets(this.edits, before as DataNode, this.shown);
  }

  private async examine(): Promise<[Plan, Judgement]> {
    const plan = await this.transactions.plan(this.edits, this.options, 'undoable');
    try {
      return [plan, await judge(this.transactions, plan)];
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return [plan, { verdict: 'invalid', refusal: error }];
    }
  }

  private async step<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      const explained = await this.transactions.explain(error, this.edits);
      this.errors.push(explained instanceof RpcError ? explained : failure(messageOf(explained)));
      throw explained;
    }
  }

  private get confirmedCommit(): string {
    return `<commit><confirmed/><confirm-timeout>${this.options.confirmSeconds}</confirm-timeout></commit>`;
  }

  private isOverdue(share: number): boolean {
    const limit = (this.options.confirmSeconds ?? 0) * 1000 * share;
    return this.pendingSince !== undefined && performance.now() - this.pendingSince >= limit;
  }

  private tooLate(): RpcError {
    return failure(`the devices took too long for the confirm-timeout of ${this.options.confirmSeconds} s; raise it`);
  }
}

function failure(message: string): RpcError {
  return rpcError('application', 'operation-failed', message);
}
