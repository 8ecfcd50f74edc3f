import { type EditOptions, type EditResult, type Readable, readTree } from '../data/datastore.ts';
import { isVacant } from '../data/diff.ts';
import { type Edit, instancesAt } from '../data/edit.ts';
import { ofEdit, RpcError, rpcError } from '../data/errors.ts';
import { formatPath, type Path } from '../data/path.ts';
import type { DataNode } from '../data/tree.ts';
import { findCapability } from '../netconf/hello.ts';
import type { Session } from '../netconf/session.ts';
import { outcomeUnknown, UNAVAILABLE, Unanswered } from '../netconf/unanswered.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { batchesOf, formatConfig } from './edit-config.ts';
import { Locks, type Target } from './locks.ts';
import { needsSnapshot, planSteps, type Step, scopesOf, selectionOfPaths, undoEdits } from './plan.ts';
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
  readonly aftermath: Aftermath;
  readonly log: Log;
}

/**
 * Makes a list of edits on a device, all or none. The caller runs one at a time. The candidate is never validated
 * first: netconfd then answers the commit with `ok` and loses the edit.
 */
export class Transactions {
  private readonly target: Target | undefined;
  private readonly rollsBack: boolean;
  private readonly hasStartup: boolean;
  private readonly locks: Locks;

  constructor(
    private readonly device: Readable,
    private readonly context: TransactionContext,
  ) {
    const has = (name: string): boolean => findCapability(context.capabilities, name) !== undefined;
    const writable = (['candidate', 'running'] as const).filter((name) =>
      has(name === 'running' ? 'writable-running' : name),
    );
    this.target = writable[0];
    this.rollsBack = has('rollback-on-error');
    this.hasStartup = has('startup');
    this.locks = new Locks(context.session, context.settings.lockDatastore ? writable : []);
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
    if (!this.context.aftermath.candidateIsDirty || this.target !== 'candidate') return;
    await this.locks.during(() => this.discard());
  }

  private async runLocked(edits: readonly Edit[], { precondition, reportCreated }: EditOptions): Promise<EditResult> {
    if (this.context.aftermath.candidateIsDirty && this.target === 'candidate') await this.discard();
    await precondition?.(this.device);
    const isAtomic = this.target === 'candidate' || (this.rollsBack && edits.length === 1);
    const paths = isAtomic ? edits.map(({ path }) => path) : scopesOf(edits);
    const snapshot = !isAtomic || reportCreated || edits.some(needsSnapshot) ? await this.snapshot(paths) : undefined;
    const steps = planSteps(edits, snapshot);
    if (this.target === 'candidate') await this.editCandidate(steps);
    else await this.editRunning(steps, isAtomic ? undefined : snapshot, paths);
    if (steps.length > 0) await this.save();
    const path = edits[0]?.path ?? [];
    return { created: snapshot !== undefined && path.length > 0 && instancesAt(snapshot, path).every(isVacant) };
  }

  private async editCandidate(steps: readonly Step[]): Promise<void> {
    if (steps.length === 0) return;
    const { aftermath } = this.context;
    // One RPC for each of the user's edits, so that a refusal can name the edit.
    const batches = [...new Set(steps.map(({ index }) => index))].map((own) =>
      steps.filter(({ index }) => index === own),
    );
    aftermath.candidateIsDirty = true;
    try {
      for (const batch of batches) await this.editConfig(batch);
      await this.call('<commit/>').catch((error) => {
        throw isInDoubt(error) ? outcomeUnknown(error, 'the edit was committed') : error;
      });
      aftermath.candidateIsDirty = false;
    } catch (error) {
      await this.discard().catch(() => {});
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
      await this.undo(before, scopes, steps).catch((failure) => {
        throw outcomeUnknown(error, `part of the edit was made (undoing it failed: ${messageOf(failure)})`);
      });
      throw error;
    }
  }

  private async undo(before: DataNode, scopes: readonly Path[], steps: readonly Step[]): Promise<void> {
    const after = await this.snapshot(scopes);
    // Without a lock, a difference elsewhere in the scopes may be someone else's work.
    const only = this.context.settings.lockDatastore ? undefined : steps.map(({ edit }) => edit);
    const undoing = planSteps(undoEdits(before, after, scopes, only), after);
    for (const batch of batchesOf(undoing)) await this.editConfig(batch);
  }

  private async editConfig(batch: readonly Step[]): Promise<void> {
    const onError = this.rollsBack ? '<error-option>rollback-on-error</error-option>' : '';
    const index = batch.every((step) => step.index === batch[0]?.index) ? batch[0]?.index : undefined;
    try {
      const config = formatConfig(
        this.device.schema,
        batch.map(({ edit }) => edit),
      );
      await this.call(`<edit-config><target><${this.target}/></target>${onError}${config}</edit-config>`);
    } catch (error) {
      throw ofEdit(error, index);
    }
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

  /** The edit is made by now, so a failure here must not be reported as the edit's. */
  private async save(): Promise<void> {
    if (!this.hasStartup || !this.context.settings.saveToStartup) return;
    await this.call('<copy-config><target><startup/></target><source><running/></source></copy-config>').catch(
      (error) => {
        this.context.log.error(
          {},
          `an edit is in running, but will not survive a reboot: copy-config failed: ${messageOf(error)}`,
        );
      },
    );
  }

  private async call(operation: string): Promise<void> {
    const { session } = this.context;
    try {
      await session.call({ operation, expect: 'ok', schema: this.device.schema });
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
