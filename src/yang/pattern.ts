import { Automaton } from './regex/automaton.ts';
import { PatternBudget } from './regex/budget.ts';
import { PatternError, parseExpression } from './regex/syntax.ts';

/** A YANG `pattern`: an XML Schema regular expression. Matching takes time linear in the text, for any pattern. */
export class Pattern {
  private engine: Automaton | PatternError | undefined;

  constructor(
    readonly source: string,
    readonly inverted: boolean,
    private readonly budget = new PatternBudget(),
  ) {}

  /** Why the pattern cannot be evaluated; undefined if it can. */
  get fault(): string | undefined {
    const engine = this.compiled();
    return engine instanceof PatternError ? engine.message : undefined;
  }

  /** A pattern that is broken, or too costly on this text, allows the text: the device still checks the value. */
  allows(text: string): boolean {
    const engine = this.compiled();
    return engine instanceof PatternError || engine.matches(text) !== this.inverted;
  }

  private compiled(): Automaton | PatternError {
    try {
      this.engine ??= new Automaton(parseExpression(this.source), this.budget);
    } catch (error) {
      if (!(error instanceof PatternError)) throw error;
      this.engine = error;
    }
    return this.engine;
  }
}
