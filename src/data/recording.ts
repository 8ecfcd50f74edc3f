import type { Schema } from '../yang/schema.ts';
import type { Caller } from './caller.ts';
import type { RpcError } from './errors.ts';
import type { Path } from './path/path.ts';
import type { DataNode } from './tree/tree.ts';

// How a device tells the history of a write. The device knows when the record must be on disk, and nothing else of it.

/** What became of the edits. With `failed`, as with `untouched` and `rolled-back`, the device is known not to have them. */
export type EditStatus = 'applied' | 'rolled-back' | 'untouched' | 'failed' | 'unknown';

/** What a device is about to be sent. */
export type IntendedWrite = { readonly schema: Schema } & (IntendedEdit | IntendedRpc);

export interface IntendedEdit {
  /** As much of the configuration as the edits can change, from the root. */
  readonly before: DataNode;
  readonly after: DataNode;
  /** What the edits may do beyond the difference of the two trees, and so what undoing that will not bring back. */
  readonly losses: readonly string[];
  /** Set if the device refused to show what it had, so that `before` is empty for want of knowledge. */
  readonly isBlind?: boolean | undefined;
}

/** What a device showed after an edit. `before` of the intended edit covers the scopes. */
export interface Observation {
  readonly scopes: readonly Path[];
  readonly tree: DataNode;
}

export interface Aftermath {
  readonly observed?: Observation | undefined;
  /** Set if the device may not be as was decided. */
  readonly isLeftOpen?: boolean;
}

export interface IntendedRpc {
  readonly rpc: string;
  /** The operation, with its secrets masked. */
  readonly xml: string;
}

export interface PendingRecord {
  /** The RPC that decides the write waits for this. If it rejects, the write must not be made. */
  readonly stored: Promise<void>;
  /** Adds the outcome, and gives warnings. Never rejects. */
  end(status: EditStatus, error: RpcError | undefined, aftermath?: Aftermath): Promise<readonly string[]>;
}

export type RecordWrite = (write: IntendedWrite) => PendingRecord;

export type ChangeKind = 'edit' | 'rpc' | 'apply' | 'revert' | 'restore' | 'rollout' | 'drift';

/** Makes the writes to several devices one change. */
export interface ChangeLabel {
  readonly id: string;
  readonly kind: ChangeKind;
  readonly comment?: string | undefined;
  /** The change that is reverted, or the snapshot that is restored. */
  readonly source?: string | undefined;
  /** The entry of the journal that will say whether the writes are kept. */
  readonly journal?: string | undefined;
}

export interface Recorder {
  /** Waits while the node has a part of an apply that was cut off, and rejects if that lasts. Undefined if it has none. */
  admit(node: string): Promise<void> | undefined;
  /** Without a label, the write is a change of its own. */
  begin(node: string, caller: Caller, label: ChangeLabel | undefined, write: IntendedWrite): PendingRecord;
}
