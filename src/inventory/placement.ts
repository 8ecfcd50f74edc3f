import type { RecoveryState } from '../mount/recovery.ts';
import type { NodeState } from './state.ts';

/** In a cluster, which nodes this member mounts, and what it knows of the nodes that other members mount. */
export interface Placement {
  /** Undefined unless this member is to mount the node. */
  ownershipOf(id: string): Ownership | undefined;
  /** The state that the owner has published, unless that is about an older `record` of the node. */
  stateOf(id: string, record: string | undefined): NodeState | undefined;
  /** The URL of the member that owns the node, if one does. */
  ownerOf(id: string): string | undefined;
  /** Makes this member the owner of a device that has called home to it, or throws. */
  claimCall(id: string): Promise<void>;
}

/** This member's ownership of one node. */
export interface Ownership {
  /** False once another member may have taken over, or while that cannot be ruled out. */
  mayChange(): boolean;
  /** What an owner that died may have left on the device. */
  readonly inherited: RecoveryState;
}
