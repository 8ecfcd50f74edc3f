import type { RecoveryState } from '../mount/transaction/editor.ts';
import type { NodeState } from './state.ts';

/** Which mounts run in this process, and what is known of the others. Only a cluster has one. */
export interface Placement {
  /** Undefined unless the node is to be mounted here. */
  tenureOf(id: string): Tenure | undefined;
  stateOf(id: string): NodeState | undefined;
  /** The URL of its owner, if it has one. */
  ownerOf(id: string): string | undefined;
  /** Makes this member the owner of a device that has called it, or throws. */
  claimCall(id: string): Promise<void>;
}

/** This member's ownership of one node. */
export interface Tenure {
  /** False once another member may have taken over, or while that cannot be ruled out. */
  mayChange(): boolean;
  /** What an owner that died may have left on the device. */
  readonly inherited: RecoveryState;
}

/** The node exists, but another member has its device. Whoever catches this hands the whole request on. */
export class Elsewhere extends Error {
  constructor(readonly nodeId: string) {
    // It is thrown for most requests in a cluster, and a stack trace would cost more than the rest of them.
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = 0;
    super(`${nodeId} belongs to another member`);
    Error.stackTraceLimit = limit;
  }
}
