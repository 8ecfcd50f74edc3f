/** Requests of one kind to one server. */
export interface Load {
  /** Makes request number `index`, from 0, and reads all of its reply. Gives undefined if it succeeded. */
  send(index: number): Promise<Failure | undefined>;
  close(): Promise<void>;
}

export interface Failure {
  /** Failures are counted by this. */
  readonly kind: string;
  /** Called only for the first of its kind. */
  describe(): string;
  /** No later request could succeed. */
  readonly endsRun?: boolean;
}
