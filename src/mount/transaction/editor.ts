import { type Readable, readTree } from '../../data/datastore.ts';
import { ofEdit, RpcError } from '../../data/errors.ts';
import { overlaps } from '../../data/path/path.ts';
import { selectionOf } from '../../data/query.ts';
import { chunksToString } from '../../data/sink.ts';
import { type DataNode, emitChildren, find } from '../../data/tree/tree.ts';
import { XmlWriter } from '../../data/xml/writer.ts';
import { batchesOf, formatConfig, type WireEdit } from '../../netconf/client/edit-config.ts';
import type { Session } from '../../netconf/client/session.ts';
import { CAPABILITY, findCapability } from '../../netconf/hello.ts';
import { outcomeUnknown, Unanswered } from '../../netconf/unanswered.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { idPath, type Profile } from '../profiles/profile.ts';
import type { MountSettings } from '../settings.ts';
import { isLockedOut, type Target } from './locks.ts';
import type { Step } from './plan.ts';

/** What a mount remembers from one session to the next. */
export interface RecoveryState {
  /** A session ended with our edits in the candidate, and the device may have kept them. */
  candidateIsDirty: boolean;
  /** An earlier process may have died in mid-edit on this device, and nothing has been discarded since. */
  isInherited?: boolean;
  /** The session of an owner that has lost its lease. It may still be open, and hold a lock. */
  orphan?: number | undefined;
}

export interface TransactionContext {
  readonly session: Session;
  readonly capabilities: readonly string[];
  readonly settings: Pick<MountSettings, 'lockDatastore' | 'saveToStartup'>;
  readonly profile: Profile;
  readonly recovery: RecoveryState;
  readonly log: Log;
}

export const COMMIT = '<commit/>';
const SAVE = '<copy-config><target><startup/></target><source><running/></source></copy-config>';

/**
 * The RPCs that change a device, for a caller that holds its locks. A candidate that was validated is discarded, never
 * committed: netconfd would answer `ok` and lose the edit.
 */
export class Editor {
  /** The datastores that take edits. */
  readonly writable: readonly Target[];
  readonly target: Target | undefined;
  readonly validates: boolean;
  readonly confirmsCommits: boolean;
  private readonly rollsBack: boolean;
  private readonly saves: boolean;
  /** The switch's id as it stands in the present transaction, once that is known. */
  private id: DataNode | undefined;

  constructor(
    private readonly device: Readable,
    private readonly context: TransactionContext,
  ) {
    const has = (name: string): boolean => findCapability(context.capabilities, name) !== undefined;
    this.writable = (['candidate', 'running'] as const).filter((name) =>
      has(name === 'running' ? 'writable-running' : name),
    );
    this.target = this.writable.includes(context.profile.prefers) ? context.profile.prefers : this.writable[0];
    this.rollsBack = has('rollback-on-error');
    this.saves = has('startup') && context.settings.saveToStartup;
    this.validates = has('validate');
    this.confirmsCommits = this.target === 'candidate' && has('confirmed-commit');
  }

  /** Whether the device by itself keeps all or none of that many `edit-config`s. */
  isAtomic(rpcs: number): boolean {
    return this.target === 'candidate' || (this.rollsBack && rpcs <= 1);
  }

  /** The steps, by the `edit-config` that is to carry them. */
  batches(steps: readonly Step[]): (readonly Step[])[] {
    if (this.context.profile.express) return steps.length > 0 ? [steps] : [];
    if (this.target !== 'candidate') return batchesOf(steps);
    // One RPC for each of the user's edits, so that a refusal can name the edit.
    const byEdit = new Map<number | undefined, Step[]>();
    for (const step of steps) if (!byEdit.get(step.index)?.push(step)) byEdit.set(step.index, [step]);
    return [...byEdit.values()].flatMap(batchesOf);
  }

  /** `before` is what has been read of the configuration in this transaction, if anything. */
  async write(
    batches: readonly (readonly Step[])[],
    before: DataNode | undefined,
    commit = (): Promise<void> => this.call(COMMIT),
  ): Promise<void> {
    this.recallId(before);
    if (batches.length > 0 && this.target === 'candidate') {
      return this.inCandidate(batches, async () => {
        await commit().catch((error) => {
          throw isInDoubt(error) ? outcomeUnknown(error, 'the edit was committed') : error;
        });
        this.context.recovery.candidateIsDirty = false;
      });
    }
    try {
      for (const batch of batches) await this.editConfig(batch);
    } catch (error) {
      throw isInDoubt(error) ? outcomeUnknown(error, 'the edit was made') : error;
    }
  }

  /** Has the steps in the candidate while `examine` runs, and discards them. */
  async tryOut<T>(steps: readonly Step[], before: DataNode | undefined, examine: () => Promise<T>): Promise<T> {
    this.recallId(before);
    const result = await this.inCandidate(this.batches(steps), examine);
    await this.discard();
    return result;
  }

  /** What `write` and `save` would send. */
  async operationsFor(
    steps: readonly Step[],
    before: DataNode | undefined,
    commits: readonly string[],
  ): Promise<string[]> {
    this.recallId(before);
    const operations: string[] = [];
    for (const batch of this.batches(steps)) operations.push(await this.editConfigFor(batch));
    if (operations.length === 0) return [];
    return [...operations, ...(this.target === 'candidate' ? commits : []), ...(this.saves ? [SAVE] : [])];
  }

  /** Of a whole configuration, or else of the candidate. */
  validate(config?: DataNode): Promise<void> {
    const writer = new XmlWriter(this.device.schema);
    if (config) emitChildren(config, writer);
    const source = config ? `<config>${chunksToString(writer.finish())}</config>` : '<candidate/>';
    return this.call(`<validate><source>${source}</source></validate>`);
  }

  /** Gives false if the device cannot, as none with version 1.0 of the capability can. */
  async cancelCommit(): Promise<boolean> {
    if (!this.context.capabilities.includes(`${CAPABILITY}confirmed-commit:1.1`)) return false;
    try {
      await this.call('<cancel-commit/>');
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
    const path = this.context.profile.needsId && idPath(this.device.schema);
    this.id = path ? find(before, path) : undefined;
  }

  /** Edits the candidate and goes on with `next`. If either fails, the candidate is cleared. */
  private async inCandidate<T>(batches: readonly (readonly Step[])[], next: () => Promise<T>): Promise<T> {
    const { recovery } = this.context;
    let accepted = 0;
    recovery.candidateIsDirty = true;
    try {
      for (const batch of batches) {
        await this.editConfig(batch);
        accepted++;
      }
      return await next();
    } catch (error) {
      // Kept out by someone else's lock, we have nothing in the candidate, and what is there is theirs.
      if (accepted === 0 && isLockedOut(error)) recovery.candidateIsDirty = false;
      else await this.discard().catch(() => {});
      throw error;
    }
  }

  private async editConfig(batch: readonly Step[]): Promise<void> {
    try {
      await this.call(await this.editConfigFor(batch));
    } catch (error) {
      throw ofEdit(error, batch.every((step) => step.index === batch[0]?.index) ? batch[0]?.index : undefined);
    }
  }

  private async editConfigFor(batch: readonly Step[]): Promise<string> {
    const onError = this.rollsBack ? '<error-option>rollback-on-error</error-option>' : '';
    const edits = batch.map(({ edit }) => edit);
    const config = formatConfig(
      this.device.schema,
      [...(await this.idFor(edits)), ...edits],
      this.context.profile.attributes,
    );
    return `<edit-config><target><${this.target}/></target>${onError}${config}</edit-config>`;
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
    this.id ??= find(await readTree(this.device, 'config', selectionOf({ path })), path);
    return this.id ? [{ operation: 'merge', path, data: this.id }] : [];
  }

  async discard(): Promise<void> {
    try {
      await this.call('<discard-changes/>');
      this.context.recovery.candidateIsDirty = false;
      this.context.recovery.isInherited = false;
    } catch (error) {
      // Ending the session gives up our lock, and our edits with it. Against someone else's lock it does nothing.
      const isKeptOut = isLockedOut(error) && !this.context.settings.lockDatastore;
      if (!isKeptOut) this.context.session.drop(`discard-changes failed: ${messageOf(error)}`);
      throw error;
    }
  }

  /** The edit is made by now, so a failure here is a warning, and not the edit's error. */
  async save(): Promise<string[]> {
    if (!this.saves) return [];
    try {
      await this.call(SAVE);
      return [];
    } catch (error) {
      return [`the edit is in running, but will not survive a reboot: copy-config failed: ${messageOf(error)}`];
    }
  }

  async call(operation: string): Promise<void> {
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
}

export function isInDoubt(error: unknown): error is Unanswered {
  return error instanceof Unanswered && error.sent;
}

/** Whether the device has said no to what it was sent, and not merely that someone else is in the way. */
export function isRefusal(error: unknown): error is RpcError {
  return error instanceof RpcError && !(error instanceof Unanswered) && !isLockedOut(error);
}
