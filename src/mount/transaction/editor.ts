import { setTimeout as sleep } from 'node:timers/promises';
import { ofEdit, RpcError, rpcError } from '../../data/errors.ts';
import { overlaps } from '../../data/path/path.ts';
import { chunksToString } from '../../data/sink.ts';
import { type DataNode, emitting, find } from '../../data/tree/tree.ts';
import { Warnings } from '../../data/warnings.ts';
import { XmlWriter } from '../../data/xml/writer.ts';
import { batchesOf, formattingConfig, type WireEdit } from '../../netconf/client/edit-config.ts';
import {
  CANCEL_COMMIT,
  DISCARD_CHANGES,
  type EditMode,
  editConfig,
  type Operation,
  SAVE_TO_STARTUP,
  VALIDATE_CANDIDATE,
  validateConfig,
  type WritableDatastore,
} from '../../netconf/client/operations.ts';
import { CAPABILITY, findCapability } from '../../netconf/hello.ts';
import { outcomeUnknown, Unanswered } from '../../netconf/unanswered.ts';
import { type Interruptible, runPaced, sequence } from '../../runtime/interruptible.ts';
import { messageOf } from '../../runtime/log.ts';
import { type ConfigChange, idPath } from '../profiles/profile.ts';
import type { TransactionContext } from './context.ts';
import { isLockedOut, Locks } from './locks.ts';
import { InsertSupport } from './ordering.ts';
import type { PlannedEdit } from './planned-edits.ts';

/** Beyond this many, edits share their RPCs as far as they can, since an RPC for each would take too long. */
const MAX_SINGLE_EDITS = 100;

const RETRY_MILLIS = 100;

/** The edits that one `edit-config` carries. */
type Batch = readonly PlannedEdit[];

/**
 * Sends the RPCs that lock and change one device, as its capabilities call for. A candidate that was validated is
 * always discarded, never committed: some servers would answer `ok` and lose the edit.
 */
export class Editor {
  /** The datastore that is edited; undefined if the device takes no edits. */
  readonly target: WritableDatastore | undefined;
  readonly validates: boolean;
  readonly confirmsCommits: boolean;
  /** Whether nobody else can write while we hold the locks. */
  readonly isExclusive: boolean;
  readonly inserts = new InsertSupport();
  /** What the device has warned of in the present transaction, which starts with `lock`. */
  warnings = new Warnings();
  private readonly locks: Locks;
  private readonly mode: EditMode;
  private readonly saves: boolean;
  /** The switch's id as it stands in the present transaction, once that is known. */
  private id: DataNode | undefined;

  constructor(readonly context: TransactionContext) {
    const { session, capabilities, settings, profile, recovery } = context;
    const has = (name: string): boolean => findCapability(capabilities, name) !== undefined;
    const writable = (['candidate', 'running'] as const).filter((name) =>
      has(name === 'running' ? 'writable-running' : name),
    );
    const { prefers, rollbackDestroys } = profile;
    this.target = rollbackDestroys ? 'running' : writable.includes(prefers) ? prefers : writable[0];
    this.mode = rollbackDestroys ? 'untested' : has('rollback-on-error') ? 'rollback-on-error' : 'plain';
    this.saves = has('startup') && settings.saveToStartup;
    this.validates = has('validate') && !rollbackDestroys;
    this.confirmsCommits = this.target === 'candidate' && has('confirmed-commit');
    this.isExclusive = settings.lockDatastore && profile.locks === 'whole';
    const locked = this.target === 'running' ? [this.target] : writable;
    this.locks = new Locks(
      session,
      settings.lockDatastore && profile.locks !== 'none' ? locked : [],
      recovery,
      settings.lockWaitMillis,
    );
  }

  /** Gives the way to unlock. */
  lock(): Promise<() => Promise<void>> {
    this.warnings = new Warnings();
    const problem = 'the device takes no edits: it has neither :candidate nor :writable-running';
    return this.target ? this.locks.take() : Promise.reject(rpcError('protocol', 'operation-not-supported', problem));
  }

  /**
   * Clears what an earlier session is known to have left on the device. Getting the lock first, where locks are used,
   * shows that nobody else is at work. A mere suspicion waits for the next edit, which calls `clearLeftovers`.
   */
  async recover(): Promise<void> {
    const { recovery } = this.context;
    // Soon its id could be someone else's, so the orphan is looked for now or never.
    if (recovery.orphan !== undefined) await this.locks.during(async () => {});
    recovery.orphan = undefined;
    if (recovery.candidateIsDirty && this.target === 'candidate') await this.locks.during(() => this.discard());
  }

  /** Discards whatever an earlier session or process may have left in the candidate. The caller holds the locks. */
  async clearLeftovers(): Promise<void> {
    const { candidateIsDirty, isInherited } = this.context.recovery;
    if ((candidateIsDirty || isInherited) && this.target === 'candidate') await this.discard();
  }

  /** Whether the device by itself keeps all or none of that many `edit-config`s. */
  isAtomic(rpcs: number): boolean {
    return this.target === 'candidate' || (this.mode === 'rollback-on-error' && rpcs <= 1);
  }

  batches(planned: readonly PlannedEdit[]): Promise<Batch[]> {
    return runPaced(this.batching(planned));
  }

  private *batching(planned: readonly PlannedEdit[]): Interruptible<Batch[]> {
    // In a candidate each of a few edits gets RPCs of its own, so that a refusal names the edit even if it has no path.
    const isBulk = planned.length > MAX_SINGLE_EDITS;
    const isApart = ({ index, batch, mayBeAbsent }: PlannedEdit, previous: PlannedEdit): boolean =>
      batch !== previous.batch ||
      mayBeAbsent ||
      previous.mayBeAbsent ||
      (this.target === 'candidate' && !isBulk && index !== previous.index);
    const runs: PlannedEdit[][] = [];
    for (const [at, edit] of planned.entries()) {
      const previous = planned[at - 1];
      if (previous && !isApart(edit, previous)) runs.at(-1)?.push(edit);
      else runs.push([edit]);
    }
    if (this.context.profile.express) return runs;
    return (yield* sequence(runs, (run) => batchesOf(run, isBulk))).flat();
  }

  /**
   * Makes the edits, with `commit` if they go through the candidate. `before` is what has been read of the configuration
   * in this transaction, if anything. The result lists the deletions whose target turned out not to exist.
   */
  async write(
    planned: readonly PlannedEdit[],
    before: DataNode | undefined,
    commit: () => Promise<void>,
  ): Promise<PlannedEdit[]> {
    this.recallId(before);
    if (planned.length > 0 && this.target === 'candidate') {
      return this.inCandidate(planned, async (needless) => {
        await commit().catch((error) => {
          throw isInDoubt(error) ? outcomeUnknown(error, 'the edit was committed') : error;
        });
        this.context.recovery.candidateIsDirty = false;
        return needless;
      });
    }
    const needless: PlannedEdit[] = [];
    try {
      for (const batch of await this.batches(planned)) if (!(await this.editConfig(batch))) needless.push(...batch);
    } catch (error) {
      throw isInDoubt(error) ? outcomeUnknown(error, 'the edit was made') : error;
    }
    return needless;
  }

  /** Has the edits in the candidate while `examine` runs, and discards them. */
  async tryOut<T>(
    planned: readonly PlannedEdit[],
    before: DataNode | undefined,
    examine: () => Promise<T>,
  ): Promise<T> {
    this.recallId(before);
    const result = await this.inCandidate(planned, examine);
    await this.discard();
    return result;
  }

  /** What `lock`, `write` and `save` would send. */
  async operationsFor(
    planned: readonly PlannedEdit[],
    { before, change }: { readonly before: DataNode | undefined; readonly change: ConfigChange | undefined },
    commits: readonly Operation[],
  ): Promise<Operation[]> {
    this.recallId(before);
    const edits: Operation[] = [];
    for (const batch of await this.batches(planned)) edits.push(await this.editConfigFor(batch));
    const saves = this.saves && this.unsavedWarnings(change).length === 0;
    const ending = [...(this.target === 'candidate' ? commits : []), ...(saves ? [SAVE_TO_STARTUP] : [])];
    return this.locks.around(edits.length > 0 ? [...edits, ...ending] : []);
  }

  /** Validates a whole configuration, or else the candidate. */
  async validate(config?: DataNode): Promise<void> {
    if (!config) return this.call(VALIDATE_CANDIDATE);
    const writer = new XmlWriter(this.context.config.schema);
    await runPaced(emitting(config, writer));
    return this.call(validateConfig(this.context.respell(`<config>${chunksToString(writer.finish())}</config>`)));
  }

  /** Gives false if the device cannot, as none with version 1.0 of the capability can. */
  async cancelCommit(): Promise<boolean> {
    if (!this.context.capabilities.includes(`${CAPABILITY}confirmed-commit:1.1`)) return false;
    try {
      await this.call(CANCEL_COMMIT);
      return true;
    } catch (error) {
      if (isRefusal(error)) return false;
      throw error;
    } finally {
      // Some devices leave the cancelled edits in the candidate.
      this.context.recovery.candidateIsDirty = true;
      if (this.context.session.isOpen) await this.discard();
    }
  }

  private recallId(before: DataNode | undefined): void {
    const path = this.context.profile.needsId && idPath(this.context.config.schema);
    this.id = path ? find(before, path) : undefined;
  }

  /** Edits the candidate and goes on with `next`. If either fails, the candidate is cleared. */
  private async inCandidate<T>(
    planned: readonly PlannedEdit[],
    next: (needless: PlannedEdit[]) => Promise<T>,
  ): Promise<T> {
    const { recovery } = this.context;
    const needless: PlannedEdit[] = [];
    let accepted = 0;
    recovery.candidateIsDirty = true;
    try {
      for (const batch of await this.batches(planned)) {
        if (!(await this.editConfig(batch))) needless.push(...batch);
        accepted++;
      }
      return await next(needless);
    } catch (error) {
      // Kept out by someone else's lock, we have nothing in the candidate, and what is there is theirs.
      if (accepted === 0 && isLockedOut(error)) recovery.candidateIsDirty = false;
      else await this.discard().catch(() => {});
      throw error;
    }
  }

  /** Gives false if there was nothing to delete, and that was allowed for. */
  private async editConfig(batch: Batch): Promise<boolean> {
    try {
      await this.callOnceReady(await this.editConfigFor(batch));
      return true;
    } catch (error) {
      if (batch[0]?.mayBeAbsent && isRefusal(error) && error.tag === 'data-missing') return false;
      throw ofEdit(error, batch.every(({ index }) => index === batch[0]?.index) ? batch[0]?.index : undefined);
    }
  }

  /** Gives a switch that lags behind its own `ok` as long to catch up as it has to show an edit. */
  private async callOnceReady(operation: Operation): Promise<void> {
    const { tooSoon, readBackMillis = 0 } = this.context.profile;
    const deadline = performance.now() + readBackMillis;
    for (;;) {
      try {
        return await this.call(operation);
      } catch (error) {
        if (!isRefusal(error) || !tooSoon?.test(error.message) || performance.now() >= deadline) throw error;
        await sleep(RETRY_MILLIS);
      }
    }
  }

  private async editConfigFor(batch: Batch): Promise<Operation> {
    const { config, profile, respell } = this.context;
    const edits = batch.map(({ edit }) => edit);
    const withId = [...(await this.idFor(edits)), ...edits];
    const xml = respell(await runPaced(formattingConfig(config.schema, withId, profile.attributes)));
    return editConfig(this.target as WritableDatastore, xml, this.mode);
  }

  /** The switch's id as an edit, if it needs one and the edits do not write it. */
  private async idFor(edits: readonly WireEdit[]): Promise<WireEdit[]> {
    const path = this.context.profile.needsId ? idPath(this.context.config.schema) : undefined;
    if (!path) return [];
    const own = edits.find((edit) => overlaps(edit.path, path));
    if (own) {
      this.id = find(own.data, path.slice(own.path.length)) ?? this.id;
      return [];
    }
    this.id ??= find(await this.context.config.treeAt([path]), path);
    return this.id ? [{ operation: 'merge', path, data: this.id }] : [];
  }

  async discard(): Promise<void> {
    try {
      await this.call(DISCARD_CHANGES);
      this.context.recovery.candidateIsDirty = false;
      this.context.recovery.isInherited = false;
    } catch (error) {
      // Ending the session gives up our lock, and our edits with it. Against someone else's lock it does nothing.
      const isKeptOut = isLockedOut(error) && !this.context.settings.lockDatastore;
      if (!isKeptOut) this.context.session.drop(`discard-changes failed: ${messageOf(error)}`);
      throw error;
    }
  }

  /** A warning, if the device would be harmed by saving the result of this change. */
  unsavedWarnings(change: ConfigChange | undefined): string[] {
    const reason = this.saves && change && this.context.profile.whyNotSaved?.(change.after);
    return reason ? [`the edit will not survive a restart: ${reason}`] : [];
  }

  /** Copies running to startup, and gives warnings. The edit is made by now, so a failure here is a warning, and not the edit's error. */
  async save(change: ConfigChange | undefined): Promise<string[]> {
    const unsaved = this.unsavedWarnings(change);
    if (!this.saves || unsaved.length > 0) return unsaved;
    try {
      await this.call(SAVE_TO_STARTUP);
      return [];
    } catch (error) {
      return [`the edit is in running, but will not survive a reboot: copy-config failed: ${messageOf(error)}`];
    }
  }

  async call(operation: Operation): Promise<void> {
    const { session, config, profile } = this.context;
    const options = { schema: config.schema, explanations: profile.explanations, warn: this.warnings.add };
    try {
      await this.locks.waitingOut(() => session.call(operation, options));
    } catch (error) {
      // Nothing is known about the session's state after this, and only ending it surely frees its locks.
      if (isInDoubt(error)) session.drop(error.message);
      throw error;
    }
  }
}

export function isInDoubt(error: unknown): error is Unanswered {
  return error instanceof Unanswered && error.sent;
}

/** Whether the device has said no to what it was sent, and not merely that someone else is in the way. */
export function isRefusal(error: unknown): error is RpcError {
  return error instanceof RpcError && !(error instanceof Unanswered) && !isLockedOut(error);
}
