import { type ModuleLibrary, splitPrefix } from './library.ts';
import { type Statement, YangError } from './parser.ts';

const MAX_TOKENS = 1000;

/** Decides `if-feature` statements (RFC 7950 §7.20.2). */
export class Features {
  private readonly decided = new Map<Statement, boolean>();

  /** A module that is not in `supported` has all of its features. */
  constructor(
    private readonly library: ModuleLibrary,
    private readonly supported: ReadonlyMap<string, readonly string[]>,
  ) {}

  /** Whether every `if-feature` of `statement` holds. */
  allow(statement: Statement): boolean {
    return statement.children.every((condition) => condition.keyword !== 'if-feature' || this.evaluate(condition));
  }

  isEnabled(statement: Statement, reference: string): boolean {
    const [prefix, name] = splitPrefix(reference);
    const definition = this.library.definition('feature', statement, reference);
    let enabled = this.decided.get(definition);
    if (enabled === undefined) {
      // Set first, so that features that depend on each other come out disabled.
      this.decided.set(definition, false);
      const listed = this.supported.get(this.library.imported(statement, prefix).module.name);
      enabled = (listed?.includes(name) ?? true) && this.allow(definition);
      this.decided.set(definition, enabled);
    }
    return enabled;
  }

  evaluate(condition: Statement): boolean {
    const tokens: string[] = condition.argument.match(/[()]|[^\s()]+/g) ?? [];
    const malformed = (): YangError => new YangError(condition, `"${condition.argument}" is not a feature expression`);
    if (tokens.length > MAX_TOKENS) throw malformed();
    const eat = (token: string): boolean => tokens[0] === token && tokens.shift() !== undefined;
    const factor = (): boolean => {
      if (eat('not')) return !factor();
      if (eat('(')) {
        const value = expression();
        if (!eat(')')) throw malformed();
        return value;
      }
      const name = tokens.shift();
      if (name === undefined || name === ')') throw malformed();
      return this.isEnabled(condition, name);
    };
    const term = (): boolean => {
      let value = factor();
      while (eat('and')) value = factor() && value;
      return value;
    };
    const expression = (): boolean => {
      let value = term();
      while (eat('or')) value = term() || value;
      return value;
    };
    const value = expression();
    if (tokens.length > 0) throw malformed();
    return value;
  }
}
