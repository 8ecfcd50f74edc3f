import type { Caller } from './caller.ts';
import type { RpcError } from './errors.ts';
import type { Readable } from './read/readable.ts';
import type { Difference } from './tree/diff.ts';
import type { DataNode } from './tree/tree.ts';

/** What a plain edit, a dry run and an apply have in common. */
export interface TransactionOptions {
  /** Runs first, while nobody else can write; if it throws, nothing is changed. */
  readonly precondition?: ((locked: Readable) => Promise<void>) | undefined;
  readonly by?: Caller | undefined;
  /** A device calls this once for each transaction that has had its turn, however that ends. */
  readonly onEnd?: ((end: TransactionEnd) => void) | undefined;
}

export interface StageOptions extends TransactionOptions {
  /** The edits will be rehearsed, and not committed. */
  readonly isDryRun: boolean;
  /** If this is set and the device has confirmed commit, the device takes the commit back after so long. */
  readonly confirmSeconds?: number | undefined;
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

/** What became of the edits. With `failed`, as with `untouched` and `rolled-back`, the device is known not to have them. */
export type EditStatus = 'applied' | 'rolled-back' | 'untouched' | 'failed' | 'unknown';

export interface Outcome {
  readonly status: EditStatus;
  readonly errors: readonly RpcError[];
  readonly warnings: readonly string[];
}

/** The event with which every transaction on a device ends. */
export interface TransactionEnd {
  readonly caller: Caller | undefined;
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
