import type { EditOptions } from './datastore.ts';
import type { RpcError } from './errors.ts';
import type { Difference } from './tree/diff.ts';

export interface StageOptions extends Pick<EditOptions, 'precondition'> {
  /** The edits will be rehearsed, and not committed. */
  readonly isDryRun: boolean;
  /** With it, the commit is a confirmed one where the device has that, and lapses after so long. */
  readonly confirmSeconds?: number | undefined;
  readonly onEnd?: (outcome: Outcome) => void;
}

/** What edits would do. */
export interface Preview {
  readonly changes: readonly Difference[];
  /** The operations that would lock and change the device, in order. */
  readonly rpcs: readonly string[];
  /** The device's own. */
  readonly verdict: 'valid' | 'invalid' | 'none';
  /** Why it is invalid. */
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

/**
 * Edits that are made in steps, so that several devices can keep in step. Until `end`, no other write reaches the
 * device. The steps come in this order, and after one has failed only `end` may follow.
 */
export interface StagedEdit {
  /** Its commit is taken back by the device itself, unless `confirm` follows. */
  readonly isRevocable: boolean;
  lock(): Promise<void>;
  /** In place of all later steps but `end`. */
  rehearse(): Promise<Preview>;
  /** Reads what is there, and has the device judge the edits. Its running configuration stays as it is. */
  prepare(): Promise<void>;
  commit(): Promise<void>;
  /** That the device still answers, and has not lost the edits. */
  check(): Promise<void>;
  confirm(): Promise<void>;
  /** Keeps or undoes what was committed, and lets go of the device. It never rejects. */
  end(decision: 'keep' | 'undo'): Promise<Outcome>;
}
