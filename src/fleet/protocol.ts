import type { Caller } from '../data/caller.ts';
import type { EncodedData, Encoding } from '../data/encoding.ts';
import type { PlainErrors } from '../data/output/plain-errors.ts';
import type { WrittenEdit } from '../data/patch/patch-edit.ts';
import type { EditStatus } from '../data/staging.ts';
import type { PlainPreview } from './preview.ts';

// What the process that has taken a request asks of each one that owns some of its devices, itself included. All of it
// is plain JSON.

interface FleetRequest {
  /** That of the reply. */
  readonly encoding: Encoding;
  /** The URL root that the request came in at, whose dialect holds. */
  readonly root: string;
}

export interface ReadRequest extends FleetRequest {
  readonly nodes: readonly string[];
  readonly path: string;
  readonly content: 'config' | 'nonconfig' | 'all';
  readonly fields: string | undefined;
  readonly timeoutMillis: number;
}

export interface RequestedEdit extends Omit<WrittenEdit, 'value'> {
  /** For errors. */
  readonly name: string;
  readonly value: EncodedData | undefined;
}

export interface ApplyRequest extends FleetRequest {
  readonly changes: readonly (readonly RequestedEdit[])[];
  /** In the order of their turns, each with the numbers of its changes. */
  readonly nodes: readonly { readonly node: string; readonly changes: readonly number[] }[];
  readonly isDryRun: boolean;
  readonly confirmSeconds: number;
}

/** An entry of the output of either RPC. */
export interface NodeResult extends Partial<PlainPreview> {
  readonly node: string;
  /** Text in the reply's encoding. */
  readonly data?: string;
  readonly status?: EditStatus;
  readonly errors?: PlainErrors | undefined;
}

export type ApplyStep = 'lock' | 'rehearse' | 'prepare' | 'commit-revocable' | 'commit-others' | 'check' | 'confirm';

/** A step has gone well on every device, has failed on one, has no answer from one, or concerns none. */
export type StepResult = 'done' | 'failed' | 'doubtful' | 'needless';

/** One owner's devices in one apply. It undoes its part if it hears nothing for a while, unless it has confirmed. */
export interface ApplyParticipant {
  /** Waits for the turn of each device, and sends nothing. It gives the nodes that cannot take part; then it has ended. */
  open(order: ApplyRequest): Promise<NodeResult[]>;
  run(step: ApplyStep): Promise<StepResult>;
  end(decision: 'keep' | 'undo'): Promise<NodeResult[]>;
}

/** A process that has devices. */
export interface DeviceOwner {
  /** Every apply takes its turns owner by owner in the order of these, so that no two can wait for each other. */
  readonly name: string;
  read(order: ReadRequest, caller: Caller): Promise<NodeResult[]>;
  share(caller: Caller): ApplyParticipant;
}

/** The other members of a cluster. */
export interface OtherOwners {
  /** Settles once this member knows all that was written before. */
  catchUp(): Promise<void>;
  /** Undefined unless another member has the node. */
  ownerOf(id: string): DeviceOwner | undefined;
}

export function combinedResult(parts: readonly StepResult[]): StepResult {
  if (parts.length > 0 && parts.every((part) => part === 'needless')) return 'needless';
  return parts.includes('failed') ? 'failed' : parts.includes('doubtful') ? 'doubtful' : 'done';
}
