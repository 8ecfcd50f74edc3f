import { setTimeout as sleep } from 'node:timers/promises';
import { type EditOptions, type EditResult, type Readable, readTree } from '../data/datastore.ts';
import { isVacant } from '../data/diff.ts';
import { applyEdits, type Edit, instancesAt } from '../data/edit.ts';
import { type ErrorDetail, RpcError, rpcError } from '../data/errors.ts';
import { formatPath, overlaps, type Path } from '../data/path.ts';
import type { DataNode } from '../data/tree.ts';
import { outcomeUnknown, UNAVAILABLE, Unanswered } from '../netconf/unanswered.ts';
import { messageOf } from '../runtime/log.ts';
import { formatMillis } from '../runtime/timer.ts';
import { Editor, type TransactionContext } from './editor.ts';
import { Locks } from './locks.ts';
import { isMishandledInsert, placedBy, placedByReplacing } from './ordering.ts';
import { needsSnapshot, planSteps, type Step, scopesOf, selectionOfPaths, undoEdits } from './plan.ts';
import type { Change } from './profiles/profile.ts';
import { misplaced, notKept } from './read-back.ts';

const READ_BACK_PAUSE_MILLIS = 100;

/** Makes a list of edits on a device, all or none. The caller runs one at a time. */
export class Transactions {
  private readonly editor: Editor;
  private readonly locks: Locks;
  /** Nobody else can write while we hold the locks. */
  private readonly isAlone: boolean;
  private mishandlesInsert = false;

  constructor(
    private readonly device: Readable,
    /** How many elements have been left out of the device's replies. */
    private readonly unknownElements: () => number,
    private readonly context: TransactionContext,
  ) {
    const { session, profile, settings } = context;
    this.editor = new Editor(device, context);
    const { target, writable } = this.editor;
    const locked = target === 'running' ? [target] : writable;
    this.isAlone = settings.lockDatastore && profile.locks === 'whole';
    this.locks = new Locks(
      session,
      settings.lockDatastore && profile.locks !== 'none' ? locked : [],
      context.aftermath,
    );
  }

  async run(edits: readonly Edit[], options: EditOptions): Promise<EditResult> {
    if (!this.editor.target) {
      throw rpcError(
        'protocol',
        'operation-not-supported',
        'the device takes no edits: it has neither :candidate nor :writable-running',
      );
    }
    try {
      return await this.locks.during(() => this.runLocked(edits, options));
    } catch (error) {
      throw await this.explain(error, edits);
    }
  }

  /**
   * Clears what an earlier session is known to have left in the candidate. Getting the lock first, where locks are
   * used, shows that nobody else is at work. A mere suspicion waits for the next edit.
   */
  async recover(): Promise<void> {
    const { aftermath } = this.context;
    // Soon its id could be someone else's, so the orphan is looked for now or never.
    if (aftermath.orphan !== undefined) await this.locks.during(async () => {});
    aftermath.orphan = undefined;
    if (!aftermath.candidateIsDirty || this.editor.target !== 'candidate') return;
    await this.locks.during(() => this.editor.discard());
  }

  private async runLocked(edits: readonly Edit[], { precondition, reportCreated }: EditOptions): Promise<EditResult> {
    const { aftermath, profile } = this.context;
    const mayBeDirty = aftermath.candidateIsDirty || aftermath.isInherited;
    if (mayBeDirty && this.editor.target === 'candidate') await this.editor.discard();
    await precondition?.(this.device);
    const isAtomic = this.editor.isAtomic(edits.length);
    const placed = edits.flatMap(placedBy);
    const isPlaced = placed.length > 0;
    const paths = profile.check ? [[]] : isAtomic && !isPlaced ? edits.map(({ path }) => path) : scopesOf(edits);
    const needsRead = profile.check || !isAtomic || isPlaced || reportCreated || edits.some(needsSnapshot);
    const unknownBefore = this.unknownElements();
    const before = needsRead ? await this.snapshot(paths) : undefined;
    const change = before && (profile.check || isPlaced) ? { before, after: applyEdits(before, edits) } : undefined;
    const warnings = (change && profile.check?.(change)) ?? [];
    const write = async (steps: readonly Step[]): Promise<boolean> => {
      const batches = this.editor.batches(steps);
      await this.editor.write(batches, before).catch(async (error) => {
        const isRefusal = error instanceof RpcError && error.details[0].appTag !== 'outcome-unknown';
        if (before && isRefusal && !this.editor.isAtomic(batches.length)) await this.undo(before, paths, steps, error);
        throw error;
      });
      if (change && steps.length > 0) await this.confirm(steps, change, paths, placed);
      return steps.length > 0;
    };
    // A replacement would drop what we could not read, and undo the work of anyone who is not locked out.
    const mayReplace = change && isPlaced && this.isAlone && this.unknownElements() === unknownBefore;
    const replacing = mayReplace ? placedByReplacing(edits, change) : undefined;
    const hasWritten = await this.placing(write, this.stepsFor(edits, before), replacing);
    if (hasWritten) warnings.push(...(await this.editor.save()));
    const path = edits[0]?.path ?? [];
    return { created: before !== undefined && path.length > 0 && instancesAt(before, path).every(isVacant), warnings };
  }

  /** Many devices mishandle `insert`. After a failure that left one unchanged, `replacing` is tried, and then kept to. */
  private async placing(
    write: (steps: readonly Step[]) => Promise<boolean>,
    steps: readonly Step[],
    replacing: readonly Step[] | undefined,
  ): Promise<boolean> {
    try {
      if (!replacing || !this.mishandlesInsert) return await write(steps);
    } catch (error) {
      if (!replacing || !isMishandledInsert(error)) throw error;
    }
    const hasWritten = await write(replacing);
    this.mishandlesInsert = true;
    return hasWritten;
  }

  private stepsFor(edits: readonly Edit[], before: DataNode | undefined): Step[] {
    const { express } = this.context.profile;
    if (!express || !before) return planSteps(edits, before);
    const index = edits.length === 1 ? 0 : undefined;
    return express({ before, after: applyEdits(before, edits) }).map((edit) => ({ edit, index }));
  }

  /** Reads back what an `ok` does not prove. netconfd, for one, loses the place of an entry in a commit. */
  private async confirm(
    steps: readonly Step[],
    { before, after }: Change,
    scopes: readonly Path[],
    placed: readonly Path[],
  ): Promise<void> {
    const { readBackMillis = 0 } = this.context.profile;
    const sent = steps.map(({ edit }) => edit);
    if (readBackMillis === 0 && placed.length === 0) return;
    const deadline = performance.now() + readBackMillis;
    let faults: ErrorDetail[];
    for (;;) {
      const actual = await this.snapshot(scopes).catch((error) => {
        throw error instanceof RpcError ? outcomeUnknown(error, 'the edit took effect') : error;
      });
      faults = [...misplaced(placed, after, actual), ...(readBackMillis > 0 ? notKept(sent, before, actual) : [])];
      if (faults.length === 0 || performance.now() >= deadline) break;
      await sleep(READ_BACK_PAUSE_MILLIS);
    }
    const [first, ...rest] = faults;
    if (!first) return;
    const error = new RpcError([first, ...rest]);
    await this.undo(before, scopes, steps, error);
    const caveat =
      readBackMillis > 0
        ? `; what it showed after ${formatMillis(readBackMillis)} was undone`
        : '; the edit was undone';
    throw error.map((detail) => ({ ...detail, message: detail.message + caveat }));
  }

  /** Takes back what `steps` did. If it cannot, it throws `cause` as an error whose outcome is unknown. */
  private async undo(
    before: DataNode,
    scopes: readonly Path[],
    steps: readonly Step[],
    cause: RpcError,
  ): Promise<void> {
    try {
      // Without a lock that binds everyone, a difference elsewhere in the scopes may be someone else's work.
      const actual = await this.snapshot(scopes);
      const undoing = this.stepsFor(
        undoEdits(before, actual, scopes, this.isAlone ? undefined : steps.map(({ edit }) => edit)),
        actual,
      );
      await this.editor.write(this.editor.batches(undoing), actual);
    } catch (failure) {
      throw outcomeUnknown(cause, `part of the edit was made (undoing it failed: ${messageOf(failure)})`);
    }
  }

  private snapshot(paths: readonly Path[]): Promise<DataNode> {
    return readTree(this.device, 'config', selectionOfPaths(paths));
  }

  private async explain(error: unknown, edits: readonly Edit[]): Promise<unknown> {
    if (error instanceof Unanswered) {
      const tag = error.sent && error.tag === UNAVAILABLE ? 'operation-failed' : error.tag;
      return error.map((detail) => ({ ...detail, tag, message: `${detail.message}; the edit was not made` }));
    }
    const place = error instanceof RpcError ? error.details[0].path : undefined;
    const blamed = place && edits.filter(({ path }) => overlaps(path, place));
    if (error instanceof RpcError && !error.circumstance && blamed?.length === 1)
      error.editIndex ??= edits.indexOf(blamed[0] as Edit);
    const edit = error instanceof RpcError && !error.circumstance ? edits[error.editIndex ?? -1] : undefined;
    if (!(error instanceof RpcError) || !edit || edit.path.length === 0) return error;
    const placed = error.map((detail) =>
      detail.path ? detail : { ...detail, path: edit.path, message: `${formatPath(edit.path)}: ${detail.message}` },
    );
    if (edit.operation !== 'delete' || error.tag !== 'data-missing') return placed;
    // A device also says data-missing when something still refers to the target, which is far from "already gone".
    const tree = await this.snapshot([edit.path]).catch(() => undefined);
    return tree && instancesAt(tree, edit.path).every(isVacant) ? placed.map((detail) => detail, 'absent') : placed;
  }
}
