/** What a writer was told. `unanswered` means that the writer disconnected, or the gateway was killed. */
export type Outcome = 'acknowledged' | 'refused' | 'unknown' | 'unanswered';

export interface LoggedEdit {
  /** The controllers that the edit creates. */
  readonly ids: readonly string[];
  readonly outcome: Outcome;
  readonly answer: string;
}

/** Compares what the writers of one device were told with what the device has. */
export class EditLog {
  private recent: LoggedEdit[] = [];
  /** Unanswered edits of earlier rounds: the device may still make one after the audit of its round. */
  private open: LoggedEdit[] = [];

  record(entry: LoggedEdit): void {
    this.recent.push(entry);
  }

  /** The edits acknowledged since the last audit. */
  get acknowledged(): LoggedEdit[] {
    return this.recent.filter(({ outcome }) => outcome === 'acknowledged');
  }

  /** Gives the violations, from the ids `found` on the device. The caller must then delete those from the device. */
  audit(found: readonly string[]): string[] {
    const unexplained = new Set(found);
    const violations: string[] = [];
    const entries = [...this.open, ...this.recent];
    [this.open, this.recent] = [[], []];
    for (const entry of entries) {
      const { ids, outcome, answer } = entry;
      const made = ids.filter((id) => unexplained.delete(id)).length;
      if (outcome === 'acknowledged' && made < ids.length) violations.push(`${ids} was acknowledged, and is missing`);
      else if (outcome === 'refused' && made > 0)
        violations.push(`${ids} was refused, and is on the device: ${answer}`);
      else if (made > 0 && made < ids.length) violations.push(`${ids} was made in part: ${answer}`);
      else if (made === 0 && outcome === 'unanswered') this.open.push(entry);
    }
    return [...violations, ...[...unexplained].map((id) => `${id} is on the device, and no edit accounts for it`)];
  }
}
