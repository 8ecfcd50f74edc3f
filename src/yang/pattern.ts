import { Automaton } from './regex/automaton.ts';
import { PatternBudget } from './regex/budget.ts';
import { PatternError, parseExpression } from './regex/syntax.ts';

/** A YANG `pattern`: an XML Schema regular expression, whose time is linear in the text whatever it says. */
export class Pattern {
  private engine: Automaton | PatternError | undefined;

  constructor(
    readonly source: string,
    readonly inverted: boolean,
    private readonly budget = new PatternBudget(),
  ) {}

  /** Why it cannot be evaluated, if so. */
  get fault(): string | undefined {
    const engine = this.compiled();
    return engine instanceof PatternError ? engine.message : undefined;
  }

  /** A pattern that is broken, or too costly on this text, allows it: the device still judges the value. */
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
