import type { EditOptions, EditResult } from '../../data/datastore.ts';
import { RpcError, rpcError } from '../../data/errors.ts';
import type { EditStatus, PendingRecord } from '../../data/recording.ts';
import type { Outcome, Preview, StagedEdit, StageOptions } from '../../data/staging.ts';
import { isVacant } from '../../data/tree/diff.ts';
import { type Edit, instancesAt } from '../../data/tree/edit.ts';
import type { DataNode } from '../../data/tree/tree.ts';
import { COMMIT } from '../../netconf/client/operations.ts';
import { maskingSecrets } from '../../netconf/mask.ts';
import { isOutcomeUnknown, outcomeUnknown } from '../../netconf/unanswered.ts';
import { runPaced, sequence } from '../../runtime/interruptible.ts';
import { messageOf } from '../../runtime/log.ts';
import { findingAlterations } from '../profiles/changes.ts';
import type { ConfigChange } from '../profiles/profile.ts';
import { type ConditionalData, readConditionalData } from './conditional-data.ts';
import { type Editor, isInDoubt, isRefusal } from './editor.ts';
import { explain } from './explain.ts';
import { losesSecret } from './hidden-secrets.ts';
import { type Intent, intentOf, observe, unseenLosses } from './intent.ts';
import { type EditPlan, makePlan } from './plan.ts';
import type { PlannedEdit } from './planned-edits.ts';
import { checkNotLost, readBack, withUndoneNote } from './read-back.ts';
import { RevocableCommit } from './revocable-commit.ts';
import { Undo } from './undo.ts';
import { validate } from './validation.ts';

/**
 * Edits on one device, all or none: a plain edit, a dry run, or one device's part of an apply. All three take the same
 * steps by the same rules. A plain edit has no other device to wait for or to be undone by, so it spares the device the
 * validation and the reads that only serve those ends.
 */
export class Transaction implements StagedEdit {
  private readonly isPlain: boolean;
  private readonly confirmed: RevocableCommit | undefined;
  private readonly errors: RpcError[] = [];
  private unlock: (() => Promise<void>) | undefined;
  private plan: EditPlan | undefined;
  private conditional: ConditionalData | undefined;
  /** What the device was sent, less the deletions of what it turned out not to have. */
  private sent: readonly PlannedEdit[] = [];
  /** How much of that is in the running configuration. */
  private made: 'none' | 'some' | 'all' | 'unknown' = 'none';
  private undoWarnings: readonly string[] = [];
  /** What the device showed after its commit. */
  private shown: DataNode | undefined;
  private record: PendingRecord | undefined;
  private doubtful: Intent['doubtful'];
  /** What the device showed when the edits were read back. */
  private readBack: DataNode | undefined;
  private isUnchanged = false;

  /** The caller holds the device's turn to write, and `endTurn` gives it up. */
  constructor(
    private readonly editor: Editor,
    private edits: readonly Edit[],
    private readonly options: EditOptions & Partial<StageOptions>,
    private readonly endTurn: () => void,
    readonly isAwaited: () => boolean,
  ) {
    const { isDryRun, confirmSeconds } = options;
    this.isPlain = isDryRun === undefined;
    editor.context.config.countAgainst(options.by?.request);
    this.confirmed = confirmSeconds && editor.confirmsCommits ? new RevocableCommit(editor, confirmSeconds) : undefined;
  }

  get isRevocable(): boolean {
    return this.confirmed !== undefined;
  }

  get hasCommitted(): boolean {
    return this.made !== 'none';
  }

  /** Takes every step at once, as a plain edit does. */
  async run(): Promise<EditResult> {
    try {
      await this.lock();
      await this.prepare();
      await this.commit();
    } catch (error) {
      const { status, errors } = await this.end('undo');
      const [cause, undoFailure] = errors as [RpcError, RpcError?];
      if (!(error instanceof RpcError) && status !== 'unknown') throw error;
      if (status !== 'unknown' || isOutcomeUnknown(cause)) throw cause;
      throw outcomeUnknown(cause, `part of the edit was made (${undoFailure?.message.replace(/; read the .*/, '')})`);
    }
    const { warnings } = await this.end('keep');
    const [before, path] = [this.plan?.before, this.edits[0]?.path ?? []];
    const wasAbsent = before !== undefined && path.length > 0 && instancesAt(before, path).every(isVacant);
    return { created: wasAbsent && this.sent.length > 0, warnings };
  }

  lock(): Promise<void> {
    return this.step(async () => {
      this.unlock = await this.editor.lock();
    });
  }

  rehearse(): Promise<Preview> {
    return this.step(async () => {
      const { editor, confirmed } = this;
      const { config } = editor.context;
      const plan = await this.makePlan();
      await this.options.checkEffect?.(await intentOf(editor.context, plan, true));
      const { verdict, refusal } = await validate(editor, plan);
      const commits = confirmed ? [confirmed.operation, COMMIT] : [COMMIT];
      const operations = await editor.operationsFor(editor.inserts.firstChoice(plan), plan, commits);
      const { before, after } = plan.change as ConfigChange;
      const preview = {
        changes: await runPaced(findingAlterations(before, after)),
        rpcs: await runPaced(sequence(operations, ({ xml }) => maskingSecrets(xml, config.schema))),
        verdict,
        refusal: refusal && (await explain(refusal, this.edits, config)),
        warnings: [
          ...plan.warnings,
          ...(operations.length > 0 ? editor.unsavedWarnings(plan.change) : []),
          ...(editor.warnings.texts ?? []),
        ],
      };
      return this.options.screen?.(preview) ?? preview;
    });
  }

  prepare(): Promise<void> {
    return this.step(async () => {
      if (!this.isPlain) this.conditional = await readConditionalData(this.editor.context.config);
      const plan = await this.makePlan();
      const { context } = this.editor;
      const { record, checkEffect } = this.options;
      const intent = (record ?? checkEffect) && (await intentOf(context, plan, !this.isPlain));
      if (intent && checkEffect) await checkEffect(intent);
      this.doubtful = intent?.doubtful;
      this.record = intent && record?.({ schema: context.config.schema, ...intent });
      // A plain edit goes on into the candidate while its record is being written.
      if (this.isPlain && this.editor.target === 'candidate') return;
      const refusal = this.isPlain ? undefined : (await validate(this.editor, plan)).refusal;
      if (refusal) throw refusal;
      await this.record?.stored;
    });
  }

  commit(): Promise<void> {
    const plan = this.plan as EditPlan;
    return this.step(() =>
      this.editor.inserts.attempt(plan, async (planned) => {
        // A first attempt may have left an entry in the wrong place.
        if (this.made !== 'none') await this.undoForRetry();
        await this.write(plan, planned);
      }),
    );
  }

  async check(): Promise<void> {
    if (this.made === 'none') return;
    const { editor, confirmed } = this;
    const { scopes, change } = this.plan as EditPlan & { readonly change: ConfigChange };
    await this.step(async () => {
      // A `validate` makes such a server forget the candidate's edits, which are in running by now.
      const { repeatsOnConfirm } = editor.context.profile;
      if (
        !this.shown &&
        confirmed?.isPending &&
        editor.validates &&
        repeatsOnConfirm &&
        (await runPaced(repeatsOnConfirm(change)))
      )
        await editor.validate().then(() => editor.discard());
      this.shown = await editor.context.config.treeAt(scopes).catch((error) => {
        throw failure(`after its commit the device could not be read: ${messageOf(error)}`);
      });
      if (confirmed?.isRunningOut) throw confirmed.tooLate();
      await runPaced(checkNotLost(change, this.shown));
    });
  }

  async confirm(): Promise<void> {
    const { confirmed } = this;
    if (!confirmed?.isPending) return;
    await this.step(async () => {
      const mayHaveLapsed = await confirmed.confirm().catch((error) => {
        confirmed.confirmFailed(isInDoubt(error) ? 'unanswered' : isRefusal(error) ? 'refused' : 'not-sent');
        if (!isInDoubt(error)) throw failure(`the commit could not be confirmed: ${messageOf(error)}`);
        this.made = 'unknown';
        throw outcomeUnknown(error, 'the commit was confirmed');
      });
      if (!mayHaveLapsed || !this.shown) return;
      const after = await this.editor.context.config.treeAt((this.plan as EditPlan).scopes).catch(() => undefined);
      if (!after || (await runPaced(findingAlterations(this.shown, after))).length > 0) throw confirmed.tooLate();
    });
  }

  async end(decision: 'keep' | 'undo'): Promise<Outcome> {
    let unlocked: Promise<void> | undefined;
    try {
      const warnings = [...(this.plan?.warnings ?? [])];
      const status = decision === 'keep' ? await this.keep(warnings) : await this.undo();
      const ofDevice = (this.unlock && this.editor.warnings.texts) ?? [];
      const { profile } = this.editor.context;
      const errors = status === 'failed' ? this.errors.map((error) => withUndoneNote(error, profile)) : this.errors;
      const observed =
        status === 'applied' && this.made === 'all'
          ? await observe(this.editor.context.config, this.doubtful, this.plan as EditPlan, this.shown ?? this.readBack)
          : undefined;
      unlocked = this.unlock?.();
      // A device that is still there has shown what can be done, and the caller is told.
      const isLeftOpen =
        status === 'unknown' ? !this.editor.context.session.isOpen : decision === 'keep' && status !== 'applied';
      const ofRecord = (await this.record?.end(status, errors[0], { observed, isLeftOpen })) ?? [];
      const outcome = {
        status,
        errors,
        warnings: [...(status === 'applied' ? warnings : this.undoWarnings), ...ofDevice, ...ofRecord],
        isUnchanged: this.isUnchanged || undefined,
      };
      const before = this.plan?.before;
      const after = status === 'applied' ? (this.shown ?? this.plan?.change?.after) : before;
      this.options.onEnd?.({
        caller: this.options.by,
        edits: this.edits,
        before,
        after: status === 'unknown' ? undefined : after,
        outcome,
      });
      return outcome;
    } finally {
      await (unlocked ?? this.unlock?.());
      this.editor.context.config.countAgainst(undefined);
      this.endTurn();
    }
  }

  private async makePlan(): Promise<EditPlan> {
    const { editor, options } = this;
    // A dry run with no locks stays out of the candidate, where the edits may be someone else's.
    if (editor.isExclusive || !options.isDryRun) await editor.clearLeftovers();
    // A commit whose timer still runs would be read as made, and be taken back later.
    if (options.settles === 'keep' && editor.confirmsCommits) await editor.call(COMMIT);
    await options.precondition?.(editor.context.config);
    const needs = { needsBefore: options.reportCreated === true, needsChange: !this.isPlain };
    if (options.derive) this.edits = await options.derive(editor.context.config);
    const plan = await makePlan(editor, this.edits, needs);
    this.isUnchanged = options.label !== undefined && (await changesNothing(plan));
    this.plan = this.isUnchanged ? { ...plan, planned: [], withoutInsert: undefined } : plan;
    return this.plan;
  }

  private async write(plan: EditPlan, planned: readonly PlannedEdit[]): Promise<void> {
    const { editor } = this;
    this.sent = planned;
    editor.context.config.countAgainst(this.options.by?.request, true);
    try {
      const needless = new Set(await editor.write(planned, plan.before, () => this.commitCandidate()));
      if (needless.size > 0) this.sent = planned.filter((edit) => !needless.has(edit));
    } catch (error) {
      if (isOutcomeUnknown(error) || !(error instanceof RpcError)) this.made = 'unknown';
      else if (!editor.isAtomic((await editor.batches(planned)).length)) this.made = 'some';
      throw error;
    }
    if (this.sent.length === 0) return;
    this.made = 'all';
    this.readBack = await readBack(editor.context, plan, this.sent);
  }

  private async commitCandidate(): Promise<void> {
    await this.record?.stored;
    return this.confirmed ? this.confirmed.begin() : this.editor.call(COMMIT);
  }

  private async keep(warnings: string[]): Promise<EditStatus> {
    // The word to confirm can have been lost on its way from another member.
    if (this.confirmed && !(await this.confirm().then(() => true, isOutcomeUnknown))) return this.undo();
    if (this.made === 'unknown') return 'unknown';
    if (this.made !== 'none' || this.options.settles) warnings.push(...(await this.editor.save(this.plan?.change)));
    return 'applied';
  }

  private async undo(): Promise<EditStatus> {
    const { editor, confirmed } = this;
    const undone = this.errors.length > 0 ? 'failed' : this.made === 'none' ? 'untouched' : 'rolled-back';
    if (this.made === 'none' && !confirmed?.isPending) return undone;
    const commit = async (): Promise<void> => void (await (confirmed ? confirmed.confirm() : editor.call(COMMIT)));
    try {
      if (await confirmed?.cancel()) this.made = 'none';
      await this.undoByEdits(commit);
      if (confirmed?.isPending) {
        // The timer would run on, and take some later edit back. If it has run out, the candidate may have the change.
        await editor.discard();
        await commit();
      }
      return undone;
    } catch (error) {
      if (confirmed?.isPending) editor.context.session.drop('a confirmed commit is being given up');
      const prospect = confirmed?.prospect ?? 'read the device before you try again';
      const message = `the change is not known to be undone: ${messageOf(error)}; ${prospect}`;
      this.errors.push(failure(message).map((detail) => ({ ...detail, appTag: 'outcome-unknown' })));
      return 'unknown';
    }
  }

  /** A hidden secret that the first attempt has overwritten is no obstacle, since the second overwrites it again. */
  private async undoForRetry(): Promise<void> {
    const plan = this.plan as EditPlan;
    const undo = new Undo(this.editor, plan, this.sent, this.conditional);
    const actual = await undo.read();
    await undo.run(actual, () => this.commitCandidate());
    if (!undo.hasReplacedUnseen && !(await this.reachesUnseen(plan.before as DataNode, actual))) this.made = 'none';
  }

  /** Throws unless the device is known to be as it was. */
  private async undoByEdits(commit: () => Promise<void>): Promise<void> {
    const plan = this.plan as EditPlan;
    if (!plan.before) throw new Error('what the device had before was not read');
    const undo = new Undo(this.editor, plan, this.sent, this.conditional);
    const actual = await undo.read();
    const isLossy = this.made !== 'none' && (await this.reachesUnseen(plan.before, actual));
    // Only the device has what was there before, and it goes back to that when the session ends.
    if (isLossy && this.confirmed?.isPending) throw new Error('it cannot be undone by an edit');
    const lost = await runPaced(undo.whatWasLost(actual));
    await undo.run(actual, commit);
    if (lost) throw new Error(`what the device shows was put back, but not ${lost}`);
    this.undoWarnings = undo.warnings;
    if (isLossy || undo.hasReplacedUnseen)
      throw new Error('what the device shows was put back, but the change reached data that it does not');
  }

  /** Whether the edits may have replaced something that was never read, which no edit can put back. */
  private async reachesUnseen(before: DataNode, actual: DataNode): Promise<boolean> {
    const { sent, made } = this;
    // A device that has refused to write one leaf has not written part of it.
    if (made === 'some' && sent.length === 1 && sent[0]?.edit.path.at(-1)?.node.kind === 'leaf') return false;
    const indexes = new Set(sent.map(({ index }) => index));
    const edits = this.edits.filter((_, index) => indexes.has(index) || indexes.has(undefined));
    const mayDelete = edits.some(({ operation }) => operation !== 'create' && operation !== 'merge');
    return (
      (mayDelete && this.plan?.missesData) || runPaced(losesSecret(edits, before, made === 'all' ? actual : undefined))
    );
  }

  /** Runs one step, and keeps its error for the outcome. */
  private async step<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      const explained = error instanceof RpcError && (await explain(error, this.edits, this.editor.context.config));
      this.errors.push(explained || failure(messageOf(error)));
      throw explained || error;
    }
  }
}

/** A secret that the device hides, or data that no module describes, may be changed with no difference to show. */
async function changesNothing(plan: EditPlan): Promise<boolean> {
  const { before, after } = plan.change as ConfigChange;
  if ((await runPaced(findingAlterations(before, after))).length > 0) return false;
  return (await unseenLosses(plan, { tree: before, missesData: plan.missesData })).length === 0;
}

function failure(message: string): RpcError {
  return rpcError('application', 'operation-failed', message);
}
