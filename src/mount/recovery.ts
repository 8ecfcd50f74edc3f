/** What a mount remembers from one session to the next, so that the next can clean up after it. */
export interface RecoveryState {
  /** A session ended with our edits in the candidate, and the device may have kept them. */
  candidateIsDirty: boolean;
  /** An earlier process may have died in mid-edit on this device, and nothing has been discarded since. */
  isInherited?: boolean;
  /** The session id of an owner that has lost its lease. That session may still be open, and hold a lock. */
  orphan?: number | undefined;
  /** A user's confirmed commit with `persist`, which outlasts its session. */
  persistentCommit?: UnconfirmedCommit | undefined;
}

/** A confirmed commit that a user has invoked by hand, and has neither confirmed nor cancelled. */
export interface UnconfirmedCommit {
  readonly user: string | undefined;
  /** When the device will have taken it back, by `performance.now()`. */
  readonly lapsesAt: number;
}
