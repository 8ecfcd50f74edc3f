/** Requests of one kind to one server. */
export interface Load {
  /** Makes request number `index`, from 0, and reads all of its reply. Gives undefined if it succeeded. */
  send(index: number): Promise<RequestFailure | undefined>;
  close(): Promise<void>;
}

export interface RequestFailure {
  /** The report groups failures by this text. */
  readonly kind: string;
  /** Called only for the first failure of each kind. */
  describe(): string;
  /** Set if no later request could succeed. */
  readonly endsRun?: boolean;
}
