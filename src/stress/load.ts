/** Requests of one kind to one server. */
export interface Load {
  /** Makes request number `index`, from 0, and reads all of its reply. Gives undefined if it succeeded. */
  send(index: number): Promise<RequestFailure | undefined>;
  close(): Promise<void>;
}

export interface RequestFailure {
  /** Failures are counted by this. */
  readonly kind: string;
  /** Called only for the first of its kind. */
  describe(): string;
  /** No later request could succeed. */
  readonly endsRun?: boolean;
}
