import type { Caller } from './caller.ts';
import type { RpcError } from './errors.ts';
import type { Path } from './path/path.ts';
import type { Readable } from './read/readable.ts';
import type { ChangeLabel, EditStatus, IntendedEdit, RecordWrite } from './recording.ts';
import type { DataSink } from './sink.ts';
import type { Difference } from './tree/diff.ts';
import type { Edit } from './tree/edit.ts';
import type { DataNode } from './tree/tree.ts';
import type { Warn } from './warnings.ts';

/** A device's running configuration, while no write of the gateway can change it. */
export interface SettledConfig extends Readable {
  /** The data at those paths, as a tree from the root, without the stamps that the device puts on it. */
  treeAt(paths: readonly Path[]): Promise<DataNode>;
  /** The same for all data, as events. `warn` is told of what the model cannot hold. */
  readAll(sink: DataSink, warn: Warn): Promise<void>;
  /** Set if `read` leaves out what a caller may not see. Whoever uses this must show none of it. */
  readonly unscreened?: SettledConfig;
}

/** The configuration that edits can reach, before and after them. */
export type Effect = Pick<IntendedEdit, 'before' | 'after' | 'isBlind'>;

/** What a plain edit, a dry run and an apply have in common. */
export interface TransactionOptions {
  /** Runs first, while nobody else can write; if it throws, nothing is changed. */
  readonly precondition?: ((locked: Readable) => Promise<void>) | undefined;
  readonly by?: Caller | undefined;
  /** Set by the access check, unless the history is off. */
  readonly record?: RecordWrite | undefined;
  /** Set by the access check. Runs under the lock before any edit is sent; if it throws, none is. */
  readonly checkEffect?: ((effect: Effect) => Promise<void>) | undefined;
  /** Set by the access check. Cuts a dry run's answer down to what the caller may read. */
  readonly screen?: ((preview: Preview) => Promise<Preview>) | undefined;
  /** A device calls this once for each transaction that has had its turn, however that ends. */
  readonly onEnd?: ((end: TransactionEnd) => void) | undefined;
}

export interface StageOptions extends TransactionOptions {
  /** The edits will be rehearsed, and not committed. */
  readonly isDryRun: boolean;
  /** If this is set and the device has confirmed commit, the device takes the commit back after so long. */
  readonly confirmSeconds?: number | undefined;
  /** Set for a part of a change of many devices. Such a part sends nothing to a device that is as wanted already. */
  readonly label?: ChangeLabel | undefined;
  /** Set to finish or undo a transaction that was cut off, which may not have confirmed its commit, or saved to startup. */
  readonly settles?: 'keep' | 'undo' | undefined;
  /** Works out the edits once the device is locked, in place of those that were given. */
  readonly derive?: ((locked: SettledConfig) => Promise<readonly Edit[]>) | undefined;
}

/** What edits would do. */
export interface Preview {
  readonly changes: readonly Difference[];
  /** The operations that would lock and change the device, in order, with their secrets masked. */
  readonly rpcs: readonly string[];
  /** What the device's own validation says. */
  readonly verdict: 'valid' | 'invalid' | 'none';
  /** Why the device finds the edits invalid. */
  readonly refusal?: RpcError | undefined;
  readonly warnings: readonly string[];
}

export interface Outcome {
  readonly status: EditStatus;
  readonly errors: readonly RpcError[];
  readonly warnings: readonly string[];
  /** Set if the device was as the edits wanted it, and so was sent none. */
  readonly isUnchanged?: boolean | undefined;
}

/** The event with which every transaction on a device ends. */
export interface TransactionEnd {
  readonly caller: Caller | undefined;
  readonly edits: readonly Edit[];
  /** The configuration that the edits can reach. Undefined if the transaction had no need to read it. */
  readonly before: DataNode | undefined;
  /** The same part now: as the device showed it, or else as the edits make it. Undefined if that is not known. */
  readonly after: DataNode | undefined;
  readonly outcome: Outcome;
}

/**
 * A transaction that its caller takes step by step, so that several devices can keep in step. Until `end`, no other
 * write reaches the device. The steps come in this order, and after one has failed only `end` may follow.
 */
export interface StagedEdit {
  /** Whether the device takes the commit back by itself unless `confirm` follows. */
  readonly isRevocable: boolean;
  /** Whether the device has been sent any of the edits for good. */
  readonly hasCommitted: boolean;
  /** Whether a plain edit or an RPC is waiting for this transaction to end. */
  isAwaited(): boolean;
  lock(): Promise<void>;
  /** A dry run takes this step in place of all later ones but `end`. */
  rehearse(): Promise<Preview>;
  /** Reads what is there and works out what to send. The running configuration stays as it is. */
  prepare(): Promise<void>;
  commit(): Promise<void>;
  /** Makes sure that the device still answers, and has not lost the edits. */
  check(): Promise<void>;
  confirm(): Promise<void>;
  /** Keeps or undoes what was committed, and lets go of the device. This step never rejects. */
  end(decision: 'keep' | 'undo'): Promise<Outcome>;
}
