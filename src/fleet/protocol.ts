import type { Caller } from '../data/caller.ts';
import type { EncodedData, Encoding } from '../data/encoding.ts';
import type { PlainErrors } from '../data/output/plain-errors.ts';
import type { WrittenEdit } from '../data/patch/patch-edit.ts';
import type { ChangeLabel, EditStatus } from '../data/recording.ts';
import type { PlainPreview } from './preview.ts';

// What the process that has taken a request asks of each owner of the devices, itself included. The requests and results
// travel between members as JSON, also to members of the previous release, so their fields keep their names.

interface FleetRequest {
  /** The encoding of the reply. */
  readonly encoding: Encoding;
  /** The URL root that the request came in at, which decides the dialect. */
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
  /** How an error refers to the edit. */
  readonly name: string;
  readonly value: EncodedData | undefined;
  readonly forEach?: EntrySearch | undefined;
  /** Whether the value has `${…}` to fill in. */
  readonly substitutes?: boolean | undefined;
}

/** The leaves `for-each` and `match`. */
export interface EntrySearch {
  readonly path: string;
  readonly match: readonly Condition[];
}

/** Has one of `equals`, `notEquals` and `exists`. */
export interface Condition {
  readonly path: string;
  readonly equals?: string | undefined;
  readonly notEquals?: string | undefined;
  readonly exists?: boolean | undefined;
}

/** An entry of `verify`. */
export interface Check extends Condition {
  readonly forEach?: EntrySearch | undefined;
}

export interface ApplyRequest extends FleetRequest {
  readonly changes: readonly (readonly RequestedEdit[])[];
  /** The nodes in the order in which their write queues are joined, each with its indexes into `changes`. */
  readonly nodes: readonly { readonly node: string; readonly changes: readonly number[] }[];
  readonly isDryRun: boolean;
  readonly confirmSeconds: number;
  /** The input `stall-timeout-millis`. A member of the previous release gives none. */
  readonly stallMillis?: number;
  /** A member of the previous release gives none, and each node's part is then a change of its own. */
  readonly label?: ChangeLabel | undefined;
  /** What must come true on each changed device, within `verifySeconds`, before the change is kept. */
  readonly checks?: readonly Check[] | undefined;
  readonly verifySeconds?: number | undefined;
  readonly checksLogin?: boolean | undefined;
  /** Names the `Deriver` that works out each node's edits, in place of `changes`. */
  readonly derive?: { readonly name: string; readonly input: unknown; readonly isForced: boolean } | undefined;
}

/** For a `NodeJob`, which `job` names. */
export interface JobRequest {
  readonly job: string;
  readonly nodes: readonly string[];
  readonly input: unknown;
}

/** An entry of the output of a fleet RPC. */
export interface NodeResult extends Partial<PlainPreview> {
  readonly node: string;
  /** Text in the reply's encoding. */
  readonly data?: string;
  readonly status?: EditStatus;
  readonly changed?: false | undefined;
  readonly matched?: number | undefined;
  readonly conflict?: readonly object[] | undefined;
  readonly errors?: PlainErrors | undefined;
}

export type ApplyStep =
  'lock' | 'rehearse' | 'prepare' | 'commit-revocable' | 'commit-others' | 'check' | 'verify' | 'confirm';

/** How a step went: done on every device, failed on one, unanswered by one, or needed by none. */
export type StepResult = 'done' | 'failed' | 'doubtful' | 'needless';

/** One owner's part in one apply. A participant that hears nothing for a while undoes its part, unless it has confirmed. */
export interface ApplyParticipant {
  /** Settles if the apply stalls once this owner has been told to confirm, after which it may not give up by itself. */
  readonly stalled: Promise<void>;
  /** Waits for each device's write queue, and sends nothing. Gives the nodes that cannot take part; any such ends the part. */
  open(request: ApplyRequest): Promise<NodeResult[]>;
  run(step: ApplyStep): Promise<StepResult>;
  end(decision: 'keep' | 'undo'): Promise<NodeResult[]>;
}

/** A gateway process that has devices mounted: this one, or another member of the cluster. */
export interface DeviceOwner {
  /** Every apply visits the owners in the order of their names, so that two applies cannot deadlock. */
  readonly name: string;
  read(request: ReadRequest, caller: Caller): Promise<NodeResult[]>;
  perform(request: JobRequest, caller: Caller): Promise<NodeResult[]>;
  participant(caller: Caller): ApplyParticipant;
}

/** What fleet work needs of a cluster. */
export interface FleetCluster {
  /** This member's URL. */
  readonly url: string;
  /** Settles once this member knows all that any member has written before. */
  catchUp(): Promise<void>;
  /** Settles once this member may edit the devices of those nodes. */
  beforeEdits(ids: readonly string[]): Promise<void>;
  /** Undefined unless another member owns the node. */
  remoteOwnerOf(id: string): DeviceOwner | undefined;
}

/** Whether a member of the previous release would overlook a part of the request. */
export function isBeyondPreviousRelease({ derive, changes, checks = [], checksLogin }: ApplyRequest): boolean {
  return (
    derive !== undefined || checks.length > 0 || checksLogin === true || changes.some((edits) => edits.some(isDynamic))
  );
}

/** Whether the edit means something else on each device. */
export function isDynamic({ forEach, substitutes }: RequestedEdit): boolean {
  return forEach !== undefined || substitutes === true;
}

/** Begins the error of a node whose owner cannot be reached. */
export const OWNER_FAILED = 'its owner';

export function combinedResult(parts: readonly StepResult[]): StepResult {
  if (parts.length > 0 && parts.every((part) => part === 'needless')) return 'needless';
  if (parts.includes('failed')) return 'failed';
  return parts.includes('doubtful') ? 'doubtful' : 'done';
}
