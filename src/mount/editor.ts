import { type Readable, readTree } from '../data/datastore.ts';
import { ofEdit } from '../data/errors.ts';
import { overlaps } from '../data/path.ts';
import { selectionOf } from '../data/query.ts';
import { type DataNode, find } from '../data/tree.ts';
import { findCapability } from '../netconf/hello.ts';
import type { Session } from '../netconf/session.ts';
import { outcomeUnknown, Unanswered } from '../netconf/unanswered.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { batchesOf, formatConfig, type WireEdit } from './edit-config.ts';
import { isLockedOut, type Target } from './locks.ts';
import type { Step } from './plan.ts';
import { idPath, type Profile } from './profiles/profile.ts';
import type { MountSettings } from './settings.ts';

/** What a mount remembers from one session to the next. */
export interface Aftermath {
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
  readonly aftermath: Aftermath;
  readonly log: Log;
}

/**
 * The RPCs that change a device, for a caller that holds its locks. The candidate is never validated first: netconfd
 * then answers the commit with `ok` and loses the edit.
 */
export class Editor {
  /** The datastores that take edits. */
  readonly writable: readonly Target[];
  readonly target: Target | undefined;
  private readonly rollsBack: boolean;
  private readonly hasStartup: boolean;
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
    this.hasStartup = has('startup');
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
  async write(batches: readonly (readonly Step[])[], before: DataNode | undefined): Promise<void> {
    const path = this.context.profile.needsId && idPath(this.device.schema);
    this.id = path ? find(before, path) : undefined;
    if (batches.length > 0 && this.target === 'candidate') return this.commit(batches);
    try {
      for (const batch of batches) await this.editConfig(batch);
    } catch (error) {
      throw isInDoubt(error) ? outcomeUnknown(error, 'the edit was made') : error;
    }
  }

  private async commit(batches: readonly (readonly Step[])[]): Promise<void> {
    const { aftermath } = this.context;
    let accepted = 0;
    aftermath.candidateIsDirty = true;
    try {
      for (const batch of batches) {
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
    this.id ??= find(await readTree(this.device, 'config', selectionOf({ path })), path);
    return this.id ? [{ operation: 'merge', path, data: this.id }] : [];
  }

  async discard(): Promise<void> {
    try {
      await this.call('<discard-changes/>');
      this.context.aftermath.candidateIsDirty = false;
      this.context.aftermath.isInherited = false;
    } catch (error) {
      // Ending the session gives up our lock, and our edits with it. Against someone else's lock it does nothing.
      const isKeptOut = isLockedOut(error) && !this.context.settings.lockDatastore;
      if (!isKeptOut) this.context.session.drop(`discard-changes failed: ${messageOf(error)}`);
      throw error;
    }
  }

  /** The edit is made by now, so a failure here is a warning, and not the edit's error. */
  async save(): Promise<string[]> {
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
}

function isInDoubt(error: unknown): error is Unanswered {
  return error instanceof Unanswered && error.sent;
}
