/** In steps of an automaton. This many take some tens of milliseconds. */
const MAX_RESERVE = 400_000;

/**
 * The steps that the patterns of one schema may take beyond the credit of their texts. The budget is shared, so that a
 * thousand hostile patterns cost no more than two.
 */
export class PatternBudget {
  private reserve = MAX_RESERVE;

  /** Lends half of what is left, so that one pattern leaves enough for the others. */
  borrow(): number {
    const loan = Math.floor(this.reserve / 2);
    this.reserve -= loan;
    return loan;
  }

  repay(steps: number): void {
    this.reserve = Math.min(MAX_RESERVE, this.reserve + Math.max(0, steps));
  }
}
