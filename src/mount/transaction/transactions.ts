import { setTimeout as sleep } from 'node:timers/promises';
import { type EditOptions, type EditResult, type Readable, readTree } from '../../data/datastore.ts';
import { errorAt, RpcError, rpcError } from '../../data/errors.ts';
import { formatPath, overlaps, type Path } from '../../data/path/path.ts';
import { isVacant } from '../../data/tree/diff.ts';
import { applyEdits, type Edit, instancesAt } from '../../data/tree/edit.ts';
import { type DataNode, find } from '../../data/tree/tree.ts';
import { isOutcomeUnknown, outcomeUnknown, UNAVAILABLE, Unanswered } from '../../netconf/unanswered.ts';
import { messageOf } from '../../runtime/log.ts';
import { formatMillis } from '../../runtime/timer.ts';
import { isSameInEffect } from '../profiles/changes.ts';
import type { Change } from '../profiles/profile.ts';
import { type Dependents, dependentScopes, revivals } from './dependents.ts';
import { Editor, type TransactionContext } from './editor.ts';
import { isWholeAt, refuseBlindRemovals, showsSecrets, withoutPlaceholders } from './hidden-secrets.ts';
import { Locks } from './locks.ts';
import { isMishandledInsert, placedBy, placedByReplacing } from './ordering.ts';
import {
  needsSnapshot,
  planSteps,
  type Step,
  scopesOf,
  selectionOfPaths,
  undoEdits,
  withoutRecreations,
} from './plan.ts';
import { misplaced, notKept } from './read-back.ts';

const READ_BACK_PAUSE_MILLIS = 100;
const SECRET_CHANGED = 'a secret that the device hides has changed';

/** Edits, worked out for a device that is locked. */
export interface Plan {
  readonly edits: readonly Edit[];
  readonly steps: readonly Step[];
  /** The same change with no `insert`, where that is safe. */
  readonly replacing: readonly Step[] | undefined;
  /** What `before` covers. */
  readonly scopes: readonly Path[];
  /** These two are there only where they are needed. */
  readonly before: DataNode | undefined;
  readonly change: Change | undefined;
  /** The device has data in the scopes that no loaded module describes. */
  readonly missesData: boolean;
  readonly warnings: readonly string[];
  /** With these, undoing also brings back what the device has deleted by itself. */
  readonly dependents?: Dependents | undefined;
  /** In place of a plain `commit`. */
  readonly commit?: () => Promise<void>;
}

/** Makes a list of edits on a device, all or none. The caller runs one at a time. */
export class Transactions {
  readonly editor: Editor;
  readonly locks: Locks;
  /** Nobody else can write while we hold the locks. */
  readonly isAlone: boolean;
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
    this.locks = new Locks(session, settings.lockDatastore && profile.locks !== 'none' ? locked : [], context.recovery);
  }

  async run(edits: readonly Edit[], options: EditOptions): Promise<EditResult> {
    let unlock: (() => Promise<void>) | undefined;
    try {
      try {
        unlock = await this.lock();
        const plan = await this.plan(edits, options);
        const warnings = [...plan.warnings, ...((await this.execute(plan)) ? await this.editor.save() : [])];
        const [{ before }, path] = [plan, edits[0]?.path ?? []];
        return {
          created: before !== undefined && path.length > 0 && instancesAt(before, path).every(isVacant),
          warnings,
        };
      } finally {
        await unlock?.();
      }
    } catch (error) {
      throw await this.explain(error, edits);
    }
  }

  /** Gives the way to unlock. */
  lock(): Promise<() => Promise<void>> {
    const problem = 'the device takes no edits: it has neither :candidate nor :writable-running';
    return this.editor.target
      ? this.locks.take()
      : Promise.reject(rpcError('protocol', 'operation-not-supported', problem));
  }

  /**
   * Clears what an earlier session is known to have left in the candidate. Getting the lock first, where locks are
   * used, shows that nobody else is at work. A mere suspicion waits for the next edit.
   */
  async recover(): Promise<void> {
    const { recovery } = this.context;
    // Soon its id could be someone else's, so the orphan is looked for now or never.
    if (recovery.orphan !== undefined) await this.locks.during(async () => {});
    recovery.orphan = undefined;
    if (!recovery.candidateIsDirty || this.editor.target !== 'candidate') return;
    await this.locks.during(() => this.editor.discard());
  }

  /** A plan that is `undoable` always has its `change`. Any other reads no more than it must. */
  async plan(
    written: readonly Edit[],
    options: EditOptions & { readonly isDryRun?: boolean },
    kind?: 'undoable',
  ): Promise<Plan> {
    const { recovery, profile } = this.context;
    const isOwnCandidate = this.editor.target === 'candidate' && this.isAlone;
    const edits = isOwnCandidate ? withoutRecreations(written) : written;
    const mayBeDirty = recovery.candidateIsDirty || recovery.isInherited;
    // A dry run with no locks stays out of the candidate, where the edits may be someone else's.
    const usesCandidate = this.editor.target === 'candidate' && (this.isAlone || !options.isDryRun);
    if (mayBeDirty && usesCandidate) await this.editor.discard();
    await options.precondition?.(this.device);
    const isPlaced = edits.some((edit) => placedBy(edit).length > 0);
    const needsChange = profile.check !== undefined || isPlaced || kind === 'undoable';
    const mayUndo = needsChange || !this.editor.isAtomic(edits.length);
    const scopes = profile.check ? [[]] : mayUndo ? scopesOf(edits) : edits.map(({ path }) => path);
    const unknownBefore = this.unknownElements();
    const before =
      mayUndo || options.reportCreated || edits.some(needsSnapshot) ? await this.snapshot(scopes) : undefined;
    const missesData = this.unknownElements() !== unknownBefore;
    if (before && kind === 'undoable') refuseBlindRemovals(edits, before);
    const change = before && needsChange ? { before, after: applyEdits(before, edits) } : undefined;
    const warnings = (change && profile.check?.(change)) ?? [];
    // A replacement would drop what we could not read, and undo the work of anyone who is not locked out.
    const replacing = change && isPlaced && this.isAlone && !missesData ? placedByReplacing(edits, change) : undefined;
    return { edits, steps: this.stepsFor(edits, before), replacing, scopes, before, change, missesData, warnings };
  }

  /** Gives whether anything had to be sent. */
  execute(plan: Plan): Promise<boolean> {
    return this.placing(plan, async (steps) => {
      const batches = this.editor.batches(steps);
      await this.editor.write(batches, plan.before, plan.commit).catch(async (error) => {
        const isPartial =
          error instanceof RpcError && !isOutcomeUnknown(error) && !this.editor.isAtomic(batches.length);
        if (!plan.before || !isPartial) throw error;
        await this.undo({ ...plan, steps }, error);
        // One step may have written a secret, which leaves no trace, before another was refused.
        throw steps.length > 1 && !showsSecrets(plan.edits, plan.before)
          ? outcomeUnknown(error, SECRET_CHANGED)
          : error;
      });
      if (steps.length > 0) await this.readBack({ ...plan, steps });
      return steps.length > 0;
    });
  }

  /** The steps that `placing` starts with. */
  firstChoice({ steps, replacing }: Plan): readonly Step[] {
    return replacing && this.mishandlesInsert ? replacing : steps;
  }

  /** Many devices mishandle `insert`. After a failure that left one unchanged, `replacing` is tried, and then kept to. */
  async placing<T>({ steps, replacing }: Plan, write: (steps: readonly Step[]) => Promise<T>): Promise<T> {
    try {
      if (!replacing || !this.mishandlesInsert) return await write(steps);
    } catch (error) {
      if (!replacing || !isMishandledInsert(error)) throw error;
    }
    const result = await write(replacing);
    this.mishandlesInsert = true;
    return result;
  }

  /** Takes an executed plan back, and sees that it is gone. */
  async restore(plan: Plan): Promise<void> {
    if (!(await this.takeBack(plan)).wasSent) return;
    const [left] = await this.settled(reachOf(plan), (actual) =>
      this.undoing(plan, actual).filter(
        ({ path, data }) => !isSameInEffect({ path, before: data, after: find(actual, path) }),
      ),
    );
    if (left) throw errorAt(left.path, 'operation-failed', 'the device answered ok to the undoing, but this differs');
  }

  snapshot(paths: readonly Path[]): Promise<DataNode> {
    return readTree(this.device, 'config', selectionOfPaths(paths));
  }

  async readDependents(): Promise<Dependents | undefined> {
    const scopes = dependentScopes(this.device.schema);
    return scopes.length > 0 ? { scopes, tree: await this.snapshot(scopes) } : undefined;
  }

  async readAll(): Promise<{ readonly tree: DataNode; readonly missesData: boolean }> {
    const unknownBefore = this.unknownElements();
    const tree = await this.snapshot([[]]);
    return { tree, missesData: this.unknownElements() !== unknownBefore };
  }

  private stepsFor(edits: readonly Edit[], before: DataNode | undefined): Step[] {
    const { express } = this.context.profile;
    if (!express || !before) return planSteps(edits, before);
    const index = edits.length === 1 ? 0 : undefined;
    return express({ before, after: applyEdits(before, edits) }).map((edit) => ({ edit, index }));
  }

  /** Reads back what an `ok` does not prove. netconfd, for one, loses the place of an entry in a commit. */
  private async readBack(plan: Plan): Promise<void> {
    const { readBackMillis = 0 } = this.context.profile;
    const { change } = plan;
    const placed = plan.edits.flatMap(placedBy);
    if (!change || (readBackMillis === 0 && placed.length === 0)) return;
    const sent = plan.steps.map(({ edit }) => edit);
    const [first, ...rest] = await this.settled(plan.scopes, (actual) => [
      ...misplaced(placed, change.after, actual),
      ...(readBackMillis > 0 ? notKept(sent, change.before, actual) : []),
    ]).catch((error) => {
      throw error instanceof RpcError ? outcomeUnknown(error, 'the edit took effect') : error;
    });
    if (!first) return;
    const error = new RpcError([first, ...rest]);
    await this.undo(plan, error);
    const caveat =
      readBackMillis > 0
        ? `; what it showed after ${formatMillis(readBackMillis)} was undone`
        : '; the edit was undone';
    throw error.map((detail) => ({ ...detail, message: detail.message + caveat }));
  }

  /** The faults in what the device shows, once there are none or it has had the time that its profile gives it. */
  private async settled<T>(scopes: readonly Path[], faultsIn: (actual: DataNode) => T[]): Promise<T[]> {
    const deadline = performance.now() + (this.context.profile.readBackMillis ?? 0);
    for (;;) {
      const faults = faultsIn(await this.snapshot(scopes));
      if (faults.length === 0 || performance.now() >= deadline) return faults;
      await sleep(READ_BACK_PAUSE_MILLIS);
    }
  }

  /** If it cannot, it throws `cause` as an error whose outcome is unknown. */
  private async undo(plan: Plan, cause: RpcError): Promise<void> {
    const { restored } = await this.takeBack(plan).catch((failure) => {
      throw outcomeUnknown(cause, `part of the edit was made (undoing it failed: ${messageOf(failure)})`);
    });
    if (!isWholeAt(restored, plan.before as DataNode)) throw outcomeUnknown(cause, SECRET_CHANGED);
  }

  private async takeBack(plan: Plan): Promise<{ readonly wasSent: boolean; readonly restored: readonly Path[] }> {
    const write = (steps: readonly Step[], before: DataNode): Promise<void> =>
      this.editor.write(this.editor.batches(steps), before, plan.commit);
    const actual = await this.snapshot(reachOf(plan));
    const edits = this.undoing(plan, actual);
    const restored = edits.flatMap(({ path, data }) => (data ? [path] : []));
    const steps = this.stepsFor(withoutPlaceholders(edits), actual);
    const mayReplace = this.isAlone && !plan.missesData && edits.some(({ position }) => position);
    await write(steps, actual).catch((error) => {
      if (!mayReplace || !isMishandledInsert(error)) throw error;
    });
    if (!mayReplace) return { wasSent: steps.length > 0, restored };
    // As in `placing`: what the device has refused to place, or has put elsewhere, comes back with its holder.
    const before = await this.snapshot(reachOf(plan));
    const left = withoutPlaceholders(this.undoing(plan, before));
    const replacing = placedByReplacing(left, { before, after: applyEdits(before, left) });
    await write(replacing ?? this.stepsFor(left, before), before);
    return { wasSent: true, restored };
  }

  private undoing({ before, scopes, steps, dependents }: Plan, actual: DataNode): Edit[] {
    // Without a lock that binds everyone, a difference elsewhere in the scopes may be someone else's work.
    const edits = undoEdits(
      before as DataNode,
      actual,
      scopes,
      this.isAlone ? undefined : steps.map(({ edit }) => edit),
    );
    return dependents ? [...edits, ...revivals(dependents, applyEdits(actual, edits))] : edits;
  }

  /** The error in the terms of the edits. */
  async explain(error: unknown, edits: readonly Edit[]): Promise<unknown> {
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

/** What must be read to undo a plan. */
function reachOf({ scopes, dependents }: Plan): readonly Path[] {
  return [...scopes, ...(dependents?.scopes ?? [])];
}
