import { BLOCKS } from './blocks.ts';

export interface CharacterSet {
  readonly kind: 'set';
  readonly has: (code: number) => boolean;
  /** How many tests `has` may make. */
  readonly cost: number;
  /** Whether the set may have members beyond ASCII. The digits of other scripts do not count. */
  readonly isWide: boolean;
}

export type PatternExpression =
  | CharacterSet
  | { readonly kind: 'sequence' | 'choice'; readonly parts: readonly PatternExpression[] }
  | { readonly kind: 'repeat'; readonly body: PatternExpression; readonly min: number; readonly max: number };

/** A pattern is not a regular expression or, with `isForeign`, is one that other engines accept and ours does not. */
export class PatternError extends Error {
  constructor(
    message: string,
    readonly isForeign = false,
  ) {
    super(message);
  }
}

const MAX_LENGTH = 50_000;
const MAX_NESTING = 100;
const CATEGORY = /^(L[ultmo]?|M[nce]?|N[dlo]?|P[cdseifo]?|Z[slp]?|S[mcko]?|C[cfon]?)$/;
const QUANTIFIER = /([?*+])|\{(\d+)(,(\d*))?\}/y;
const CONTROLS: Readonly<Record<string, number>> = { n: 10, r: 13, t: 9 };

const setOf = (has: (code: number) => boolean, cost = 1, isWide = true): CharacterSet => ({
  kind: 'set',
  has,
  cost,
  isWide,
});
const span = (first: number, last = first): CharacterSet =>
  setOf((code) => code >= first && code <= last, 1, last > 0x7f);
const complement = ({ has, cost }: CharacterSet): CharacterSet => setOf((code) => !has(code), cost);
/** Uses JavaScript's engine for its Unicode tables, which is safe: a test of one character cannot backtrack. */
const matching = (member: RegExp, isWide = true): CharacterSet =>
  setOf((code) => member.test(String.fromCodePoint(code)), 4, isWide);

const ANY_BUT_BREAKS = setOf((code) => code !== 10 && code !== 13);
/** The upper-case escapes (\D, \S and so on) are the complements of these. */
const CLASS_ESCAPES: Readonly<Record<string, CharacterSet>> = {
  d: matching(/\p{Nd}/u, false),
  s: matching(/[ \t\n\r]/, false),
  w: matching(/[\p{L}\p{M}\p{N}\p{S}]/u),
  i: matching(/[\p{L}_:]/u),
  c: matching(/[\p{L}\p{Nd}\p{Mn}\p{Mc}._:\xB7-]/u),
};
const categories = new Map<string, CharacterSet>();

/** Parses a regular expression of XML Schema (Part 2, appendix F), and the harmless habits of other dialects. */
export function parseExpression(source: string): PatternExpression {
  if (source.length > MAX_LENGTH) throw new PatternError(`it is longer than ${MAX_LENGTH} characters`, true);
  return new ExpressionParser(source).whole();
}

class ExpressionParser {
  private at = 0;
  /** XSD has no anchors, but an author who starts a pattern with "^" means "^" and "$" as anchors. */
  private readonly anchored: boolean;

  constructor(private readonly source: string) {
    this.anchored = /^\(*\^/.test(source);
  }

  whole(): PatternExpression {
    const expression = this.choice(0);
    if (this.at < this.source.length) throw new PatternError('a ")" has no "("');
    return expression;
  }

  private choice(depth: number): PatternExpression {
    const parts = [this.branch(depth)];
    while (this.eat('|')) parts.push(this.branch(depth));
    return parts.length === 1 ? (parts[0] as PatternExpression) : { kind: 'choice', parts };
  }

  private branch(depth: number): PatternExpression {
    const parts: PatternExpression[] = [];
    if (this.anchored) this.eat('^');
    while (!this.endsBranch(this.at)) {
      if (this.anchored && this.endsBranch(this.at + 1) && this.eat('$')) break;
      parts.push(this.quantified(this.atom(depth)));
    }
    return parts.length === 1 ? (parts[0] as PatternExpression) : { kind: 'sequence', parts };
  }

  private endsBranch(at: number): boolean {
    return at >= this.source.length || this.source[at] === '|' || this.source[at] === ')';
  }

  private atom(depth: number): PatternExpression {
    if (depth > MAX_NESTING) throw new PatternError(`it nests deeper than ${MAX_NESTING} levels`, true);
    if (this.quantifier()) throw new PatternError('a quantifier has nothing to repeat');
    if (this.eat('[')) return this.characterClass(depth);
    if (this.eat('.')) return ANY_BUT_BREAKS;
    if (!this.eat('(')) {
      const item = this.item();
      return typeof item === 'number' ? span(item) : item;
    }
    if (!this.eat('?:') && this.eat('?')) throw new PatternError('XML Schema has no "(?" groups', true);
    const group = this.choice(depth + 1);
    if (!this.eat(')')) throw new PatternError('a "(" is never closed');
    return group;
  }

  private quantified(body: PatternExpression): PatternExpression {
    const [written, sign, least, comma, most] = this.quantifier() ?? [];
    if (!written) return body;
    // A lazy quantifier is no different when the whole text must match.
    this.eat('?');
    if (this.eat('+')) throw new PatternError('XML Schema has no possessive quantifiers', true);
    if (sign) return { kind: 'repeat', body, min: sign === '+' ? 1 : 0, max: sign === '?' ? 1 : Infinity };
    const [min, max] = [Number(least), comma ? Number(most || Infinity) : Number(least)];
    if (min > max) throw new PatternError(`the bounds of ${written} are in the wrong order`);
    return { kind: 'repeat', body, min, max };
  }

  private quantifier(): RegExpExecArray | null {
    QUANTIFIER.lastIndex = this.at;
    const match = QUANTIFIER.exec(this.source);
    if (match) this.at = QUANTIFIER.lastIndex;
    return match;
  }

  private characterClass(depth: number): CharacterSet {
    if (depth > MAX_NESTING) throw new PatternError(`it nests deeper than ${MAX_NESTING} levels`, true);
    const negated = this.eat('^');
    const members: CharacterSet[] = [];
    let removed: CharacterSet | undefined;
    do {
      if (members.length > 0 && this.eat('-[')) {
        removed = this.characterClass(depth + 1);
        if (this.source[this.at] !== ']') throw new PatternError('a class subtraction must end its class');
      } else members.push(this.classMember());
    } while (!this.eat(']'));
    return setOf(
      (code) => members.some(({ has }) => has(code)) !== negated && !removed?.has(code),
      members.reduce((sum, { cost }) => sum + cost, removed?.cost ?? 0),
      negated || members.some(({ isWide }) => isWide),
    );
  }

  private classMember(): CharacterSet {
    const start = this.at;
    const first = this.item();
    if (typeof first !== 'number') return first;
    const after = this.source[this.at + 1];
    if (after === ']' || after === '[' || !this.eat('-')) return span(first);
    const last = this.item();
    if (typeof last === 'number' && last >= first) return span(first, last);
    throw new PatternError(`${this.source.slice(start, this.at)} is not a range of characters`);
  }

  /** Reads one character or one escape. */
  private item(): number | CharacterSet {
    if (!this.eat('\\')) return this.take();
    const code = this.take();
    const letter = String.fromCodePoint(code);
    if (!/[A-Za-z\d]/.test(letter)) return code;
    const lower = letter.toLowerCase();
    const set = lower === 'p' ? this.property() : CLASS_ESCAPES[lower];
    if (set) return letter === lower ? set : complement(set);
    const control = CONTROLS[letter];
    if (control === undefined) throw new PatternError(`XML Schema has no escape \\${letter}`, true);
    return control;
  }

  private property(): CharacterSet {
    const end = this.source.indexOf('}', this.at);
    if (!this.eat('{') || end < 0) throw new PatternError('\\p needs a name in braces');
    const name = this.source.slice(this.at, end);
    this.at = end + 1;
    const block = BLOCKS.get(name);
    if (block) return span(...block);
    if (!CATEGORY.test(name))
      throw new PatternError(`XML Schema has no category or block ${name}`, !name.startsWith('Is'));
    const category = categories.get(name) ?? matching(new RegExp(`\\p{${name}}`, 'u'));
    categories.set(name, category);
    return category;
  }

  private eat(token: string): boolean {
    const found = this.source.startsWith(token, this.at);
    if (found) this.at += token.length;
    return found;
  }

  private take(): number {
    const code = this.source.codePointAt(this.at);
    if (code === undefined) throw new PatternError('the pattern ends inside a class or an escape');
    this.at += code > 0xffff ? 2 : 1;
    return code;
  }
}
