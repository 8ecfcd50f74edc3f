import { quote } from '../runtime/suggest.ts';
import { rpcError } from './errors.ts';

/** A node's value for a label, or undefined if it has no such label. */
export type LabelLookup = (name: string) => string | undefined;

/** A label selector, as Kubernetes writes them. */
export interface Selector {
  readonly text: string;
  /** The labels that it asks about. */
  readonly names: readonly string[];
  matches(labels: LabelLookup): boolean;
}

type Requirement = (labels: LabelLookup) => boolean;

/** Each requirement is tried on every node. */
const MAX_REQUIREMENTS = 100;
const WORD = /[\p{L}\p{M}\p{N}_./:+@-]+/uy;
/** Kubernetes has no quotes, since its values can hold no spaces. Those of a spreadsheet can. */
const QUOTED = /"(?:[^"\\]|\\.)*"/suy;
const OPERATOR = /==|!=|=|<|>|(?:in|notin)(?=[\s(])/y;

/** An empty selector matches every node. */
export function parseSelector(text: string): Selector {
  const parser = new SelectorParser(text);
  const requirements = parser.requirements();
  return { text, names: parser.names, matches: (labels) => requirements.every((holds) => holds(labels)) };
}

class SelectorParser {
  readonly names: string[] = [];
  private offset = 0;

  constructor(private readonly text: string) {}

  requirements(): Requirement[] {
    const found: Requirement[] = [];
    if (this.text.trim() === '') return found;
    do {
      if (found.push(this.requirement()) > MAX_REQUIREMENTS)
        throw rpcError(
          'protocol',
          'too-big',
          `the selector has more than the limit of ${MAX_REQUIREMENTS} requirements`,
        );
    } while (this.take(/,/y));
    if (this.take(/$/y) === undefined) throw this.expected('a comma or the end');
    return found;
  }

  private requirement(): Requirement {
    const isNegated = this.take(/!/y) !== undefined;
    const name = this.take(WORD);
    if (name === undefined) throw this.expected('the name of a label');
    this.names.push(name);
    if (isNegated || this.take(/(?=,|$)/y) !== undefined) return (labels) => (labels(name) === undefined) === isNegated;
    const operator = this.take(OPERATOR);
    if (operator === undefined) throw this.expected('=, !=, in, notin, < or >');
    if (operator === '<' || operator === '>') return this.comparison(name, operator);
    const values = new Set<string | undefined>(operator.endsWith('in') ? this.set() : [this.value()]);
    const isWanted = operator !== '!=' && operator !== 'notin';
    return (labels) => values.has(labels(name)) === isWanted;
  }

  private comparison(name: string, operator: '<' | '>'): Requirement {
    const written = this.take(/-?\d+/y);
    if (written === undefined) throw this.expected('a whole number');
    const bound = BigInt(written);
    return (labels) => {
      const value = labels(name) ?? '';
      return /^-?\d+$/.test(value) && (operator === '<' ? BigInt(value) < bound : BigInt(value) > bound);
    };
  }

  private set(): string[] {
    if (!this.take(/\(/y)) throw this.expected('"("');
    const values = [this.value()];
    while (this.take(/,/y)) values.push(this.value());
    if (!this.take(/\)/y)) throw this.expected('a comma or ")"');
    return values;
  }

  /** A value may be empty. */
  private value(): string {
    return this.take(QUOTED)?.slice(1, -1).replace(/\\(.)/gsu, '$1') ?? this.take(WORD) ?? '';
  }

  private take(token: RegExp): string | undefined {
    while (/\s/.test(this.text[this.offset] ?? '')) this.offset++;
    token.lastIndex = this.offset;
    const [found] = token.exec(this.text) ?? [];
    this.offset += found?.length ?? 0;
    return found;
  }

  private expected(what: string): Error {
    const problem = `the selector ${quote(this.text)} goes wrong at character ${this.offset + 1}: expected ${what}`;
    return rpcError('protocol', 'invalid-value', problem);
  }
}
