import { setTimeout as sleep } from 'node:timers/promises';
import { type EditOptions, type EditResult, type Readable, readTree } from '../data/datastore.ts';
import { isVacant } from '../data/diff.ts';
import { applyEdits, type Edit, instancesAt } from '../data/edit.ts';
import { type ErrorDetail, ofEdit, RpcError, rpcError } from '../data/errors.ts';
import { formatPath, overlaps, type Path } from '../data/path.ts';
import { type DataNode, find } from '../data/tree.ts';
import { findCapability } from '../netconf/hello.ts';
import type { Session } from '../netconf/session.ts';
import { outcomeUnknown, UNAVAILABLE, Unanswered } from '../netconf/unanswered.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { formatMillis } from '../runtime/timer.ts';
import { batchesOf, formatConfig, type WireEdit } from './edit-config.ts';
import { isLockedOut, Locks, type Target } from './locks.ts';
import { isMishandledInsert, placedByReplacing } from './ordering.ts';
import { needsSnapshot, planSteps, type Step, scopesOf, selectionOfPaths, undoEdits } from './plan.ts';
import { type Change, idPath, type Profile } from './profiles/profile.ts';
import { misplaced, notKept } from './read-back.ts';
import type { MountSettings } from './settings.ts';

/** What a mount remembers from one session to the next. */
export interface Aftermath {
  /** A session ended with our edits in the candidate, and the device may have kept them. */
  candidateIsDirty: boolean;
}

export interface TransactionContext {
  readonly session: Session;
  readonly capabilities: readonly string[];
  readonly settings: Pick<MountSettings, 'lockDatastore' | 'saveToStartup'>;
  readonly profile: Profile;
  readonly aftermath: Aftermath;
  readonly log: Log;
}

const READ_BACK_PAUSE_MILLIS = 100;

/**
 * Makes a list of edits on a device, all or none. The caller runs one at a time. The candidate is never validated
 * first: netconfd then answers the commit with `ok` and loses the edit.
 */
export class Transactions {
  private readonly target: Target | undefined;
  private readonly rollsBack: boolean;
  private readonly hasStartup: boolean;
  private readonly locks: Locks;
  private readonly isAlone: boolean;
  private mishandlesInsert = false;
  /** The switch's id as it stands in the present transaction, once that is known. */
  private id: DataNode | undefined;

  constructor(
    private readonly device: Readable & { readonly unknownElements: number },
    private readonly context: TransactionContext,
  ) {
    const has = (name: string): boolean => findCapability(context.capabilities, name) !== undefined;
    const { profile, settings } = context;
    const writable = (['candidate', 'running'] as const).filter((name) =>
      has(name === 'running' ? 'writable-running' : name),
    );
    this.target = writable.includes(profile.prefers) ? profile.prefers : writable[0];
    this.rollsBack = has('rollback-on-error');
    this.hasStartup = has('startup');
    this.isAlone = settings.lockDatastore && profile.locks === 'whole';
    const locked = this.target === 'running' ? [this.target] : writable;
    this.locks = new Locks(context.session, settings.lockDatastore && profile.locks !== 'none' ? locked : []);
  }

  async run(edits: readonly Edit[], options: EditOptions): Promise<EditResult> {
    if (!this.target) {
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

  /** Clears what an earlier session left in the candidate. Getting the lock first shows that nobody else is at work. */
  async recover(): Promise<void> {
    const { aftermath, settings } = this.context;
    if (!aftermath.candidateIsDirty || this.target !== 'candidate' || !settings.lockDatastore) return;
    await this.locks.during(() => this.discard());
  }

  private async runLocked(edits: readonly Edit[], { precondition, reportCreated }: EditOptions): Promise<EditResult> {
    const { aftermath, profile } = this.context;
    if (aftermath.candidateIsDirty && this.target === 'candidate') await this.discard();
    await precondition?.(this.device);
    const isAtomic = !profile.express && (this.target === 'candidate' || (this.rollsBack && edits.length === 1));
    const placed = edits.flatMap(({ position, path }) => (position ? [path] : []));
    const isPlaced = placed.length > 0;
    const paths = profile.check ? [[]] : isAtomic && !isPlaced ? edits.map(({ path }) => path) : scopesOf(edits);
    const needsRead = profile.check || !isAtomic || isPlaced || reportCreated || edits.some(needsSnapshot);
    const unknownBefore = this.device.unknownElements;
    const before = needsRead ? await this.snapshot(paths) : undefined;
    const change = before && (profile.check || isPlaced) ? { before, after: applyEdits(before, edits) } : undefined;
    const idAt = before && profile.needsId && idPath(this.device.schema);
    this.id = idAt ? find(before, idAt) : undefined;
    const warnings = (change && profile.check?.(change)) ?? [];
    const write = async (steps: readonly Step[]): Promise<boolean> => {
      if (this.target === 'candidate') await this.editCandidate(steps);
      else await this.editRunning(steps, isAtomic ? undefined : before, paths);
      if (change && steps.length > 0) await this.confirm(steps, change, paths, placed);
      return steps.length > 0;
    };
    // A replacement would drop what we could not read, and undo the work of anyone who is not locked out.
    const mayReplace = change && isPlaced && this.isAlone && this.device.unknownElements === unknownBefore;
    const replacing = mayReplace ? placedByReplacing(edits, change) : undefined;
    const hasWritten = await this.placing(write, this.stepsFor(edits, before), replacing);
    if (hasWritten) warnings.push(...(await this.save()));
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

  private async editCandidate(steps: readonly Step[]): Promise<void> {
    if (steps.length === 0) return;
    const { aftermath } = this.context;
    // One RPC for each of the user's edits, so that a refusal can name the edit.
    const batches = new Map<number | undefined, Step[]>();
    for (const step of steps) batches.get(step.index)?.push(step) ?? batches.set(step.index, [step]);
    let accepted = 0;
    aftermath.candidateIsDirty = true;
    try {
      for (const batch of batches.values()) {
        await this.editConfig(batch);
        accepted++;
      }
      await this.call('<commit/>').catch((error) => {
        throw isInDoubt(error) ? outcomeUnknown(error, 'the edit was committed') : error;
      });
      aftermath.candidateIsDirty = false;
    } catch (error) {
      // Kept out by someone else's lock, we have nothing in the candidate, and what is there is theirs.
      if (accepted === 0 && isLockedOut(error)) aftermath.candidateIsDirty = false;
      else await this.discard().catch(() => {});
      throw error;
    }
  }

  /** With `before`, the device cannot be trusted to roll back by itself. */
  private async editRunning(
    steps: readonly Step[],
    before: DataNode | undefined,
    scopes: readonly Path[],
  ): Promise<void> {
    try {
      for (const batch of batchesOf(steps)) await this.editConfig(batch);
    } catch (error) {
      if (isInDoubt(error)) throw outcomeUnknown(error, 'the edit was made');
      if (!before || !(error instanceof RpcError)) throw error;
      await this.undo(before, scopes, steps, error);
      throw error;
    }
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
      await (this.target === 'candidate' ? this.editCandidate(undoing) : this.editRunning(undoing, undefined, scopes));
    } catch (failure) {
      throw outcomeUnknown(cause, `part of the edit was made (undoing it failed: ${messageOf(failure)})`);
    }
  }

  private async editConfig(batch: readonly Step[]): Promise<void> {
    const onError = this.rollsBack ? '<error-option>rollback-on-error</error-option>' : '';
    const index = batch.every((step) => step.index === batch[0]?.index) ? batch[0]?.index : undefined;
    try {
      const edits = batch.map(({ edit }) => edit);
      const config = formatConfig(
        this.device.schema,
        [...(await this.idFor(edits)), ...edits],
        this.context.profile.attributes,
      );
      await this.call(`<edit-config><target><${this.target}/></target>${onError}${config}</edit-config>`);
    } catch (error) {
      throw ofEdit(error, index);
    }
  }

  /** The switch's id as an edit, if it needs one and the edits do not write it. */
  private async idFor(edits: readonly WireEdit[]): Promise<WireEdit[]> {
    const path = this.context.profile.needsId ? idPath(this.device.schema) : undefined;
    if (!path) return [];
    const own = edits.find((edit) => overlaps(edit.path, path));
    if (own) {
      this.id = find(own.data, path.slice(own.path.length)) ?? this.id;
      return [];
    }
    this.id ??= find(await this.snapshot([path]), path);
    return this.id ? [{ operation: 'merge', path, data: this.id }] : [];
  }

  private async discard(): Promise<void> {
    try {
      await this.call('<discard-changes/>');
      this.context.aftermath.candidateIsDirty = false;
    } catch (error) {
      this.context.session.drop(`discard-changes failed: ${messageOf(error)}`);
      throw error;
    }
  }

  /** The edit is made by now, so a failure here is a warning, and not the edit's error. */
  private async save(): Promise<string[]> {
    if (!this.hasStartup || !this.context.settings.saveToStartup) return [];
    try {
      await this.call('<copy-config><target><startup/></target><source><running/></source></copy-config>');
      return [];
    } catch (error) {
      return [`the edit is in running, but will not survive a reboot: copy-config failed: ${messageOf(error)}`];
    }
  }

  private async call(operation: string): Promise<void> {
    const { session } = this.context;
    try {
      await session.call({
        operation,
        expect: 'ok',
        schema: this.device.schema,
        explanations: this.context.profile.explanations,
      });
    } catch (error) {
      // Nothing is known about the session's state after this, and only ending it surely frees its locks.
      if (isInDoubt(error)) session.drop(error.message);
      throw error;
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

function isInDoubt(error: unknown): error is Unanswered {
  return error instanceof Unanswered && error.sent;
}
