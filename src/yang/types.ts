import type { Features } from './features.ts';
import type { ModuleLibrary } from './library.ts';
import { argumentOf, child, childrenOf, rootOf, type Statement, YangError } from './parser.ts';
import { Pattern } from './pattern.ts';
import { restrict } from './ranges.ts';
import { PatternBudget } from './regex/budget.ts';
import { ANY_LENGTH, type LeafrefType, type Range, TEXT, type YangType } from './schema.ts';
import { formatOfTypedef } from './string-formats.ts';

/** A type with what it inherits from its typedefs. */
export interface ResolvedType {
  readonly type: YangType;
  readonly default: Statement | undefined;
  readonly units: string | undefined;
  /** Whether the type is, or is derived from, the `crypt-hash` of RFC 7317. */
  readonly isCryptHash: boolean;
  /** The length of the longest chain of `type` statements down to a built-in type. */
  readonly depth: number;
}

export const MAX_TYPE_DEPTH = 200;

function span(bits: number, signed: boolean): Range[] {
  const size = 2n ** BigInt(bits);
  return [signed ? { min: -size / 2n, max: size / 2n - 1n } : { min: 0n, max: size - 1n }];
}

const BUILT_IN: ReadonlyMap<string, YangType> = new Map<string, YangType>([
  ...[8, 16, 32, 64].flatMap((bits) =>
    ['int', 'uint'].map((stem): [string, YangType] => [
      stem + bits,
      { kind: 'integer', name: stem + bits, wide: bits === 64, ranges: span(bits, stem === 'int') },
    ]),
  ),
  ['string', TEXT],
  ['binary', { kind: 'binary', lengths: ANY_LENGTH }],
  ['boolean', { kind: 'boolean' }],
  ['empty', { kind: 'empty' }],
  ['instance-identifier', { kind: 'instance-identifier' }],
]);

function tooDeep(statement: Statement): YangError {
  return new YangError(statement, `typedefs and unions nest deeper than ${MAX_TYPE_DEPTH} levels`);
}

export function isBuiltIn(name: string): boolean {
  return BUILT_IN.has(name) || ['decimal64', 'enumeration', 'bits', 'identityref', 'union', 'leafref'].includes(name);
}

/** Turns `type` statements into types (RFC 7950 §9). Leafrefs come out unbound: their target depends on the leaf. */
export class TypeResolver {
  private readonly resolved = new Map<Statement, ResolvedType>();
  private readonly resolving = new Set<Statement>();
  private readonly paths = new Map<YangType, Statement>();
  private readonly unionsWithLeafrefs = new Set<YangType>();
  /** Compiled patterns by their text, which a set of modules repeats many times. */
  private readonly patterns = new Map<string, Pattern>();
  private readonly budget = new PatternBudget();

  constructor(
    private readonly library: ModuleLibrary,
    private readonly features: Features,
  ) {}

  resolve(statement: Statement): ResolvedType {
    const known = this.resolved.get(statement);
    if (known) return known;
    if (this.resolving.has(statement))
      throw new YangError(statement, `type ${statement.argument} is defined by itself`);
    if (this.resolving.size >= MAX_TYPE_DEPTH) throw tooDeep(statement);
    this.resolving.add(statement);
    try {
      const builtIn = this.builtIn(statement);
      const members = builtIn?.kind === 'union' ? childrenOf(statement, 'type') : [];
      const depth = members.reduce((deepest, member) => Math.max(deepest, this.resolve(member).depth), 0) + 1;
      const isCryptHash = members.some((member) => this.resolve(member).isCryptHash);
      const result = builtIn
        ? { type: builtIn, default: undefined, units: undefined, isCryptHash, depth }
        : this.derived(statement);
      if (result.depth > MAX_TYPE_DEPTH) throw tooDeep(statement);
      this.resolved.set(statement, result);
      return result;
    } finally {
      this.resolving.delete(statement);
    }
  }

  /** The `path` statement of an unbound leafref, which gives its prefixes their meaning. */
  pathOf(type: LeafrefType): Statement {
    return this.paths.get(type) as Statement;
  }

  hasLeafref(type: YangType): boolean {
    return type.kind === 'leafref' || this.unionsWithLeafrefs.has(type);
  }

  /** A built-in type before its restrictions; undefined for one that its substatements define. */
  unrestricted(statement: Statement): YangType | undefined {
    if (statement.argument !== 'decimal64') return BUILT_IN.get(statement.argument);
    const digits = required(statement, 'fraction-digits');
    if (!/^([1-9]|1[0-8])$/.test(digits.argument)) throw new YangError(digits, 'fraction-digits must be 1 to 18');
    return { kind: 'decimal64', fractionDigits: Number(digits.argument), ranges: span(64, true) };
  }

  private derived(statement: Statement): ResolvedType {
    const typedef = this.library.definition('typedef', statement);
    const base = this.resolve(required(typedef, 'type'));
    const format = formatOfTypedef(rootOf(typedef).argument, typedef.argument);
    return {
      type: this.restricted(format && base.type.kind === 'string' ? { ...base.type, format } : base.type, statement),
      default: child(typedef, 'default') ?? base.default,
      units: argumentOf(typedef, 'units') ?? base.units,
      isCryptHash: typedef.argument === 'crypt-hash' || base.isCryptHash,
      depth: base.depth + 1,
    };
  }

  private builtIn(statement: Statement): YangType | undefined {
    const kind = statement.argument;
    switch (kind) {
      case 'enumeration':
      case 'bits':
        required(statement, kind === 'bits' ? 'bit' : 'enum');
        return { kind, members: this.members(statement, kind) };
      case 'identityref':
        required(statement, 'base');
        return { kind, bases: childrenOf(statement, 'base').map((base) => this.library.identity(base)) };
      case 'union': {
        required(statement, 'type');
        const union = { kind, members: childrenOf(statement, 'type').map((member) => this.resolve(member).type) };
        if (union.members.some((member) => this.hasLeafref(member))) this.unionsWithLeafrefs.add(union);
        return union;
      }
      case 'leafref':
        return this.leafref(required(statement, 'path'), argumentOf(statement, 'require-instance') !== 'false');
      default: {
        const plain = this.unrestricted(statement);
        return plain && this.restricted(plain, statement);
      }
    }
  }

  private restricted(base: YangType, statement: Statement): YangType {
    if (statement.children.length === 0) return base;
    switch (base.kind) {
      case 'integer':
        return { ...base, ranges: restrict(base.ranges, child(statement, 'range')) };
      case 'decimal64':
        return { ...base, ranges: restrict(base.ranges, child(statement, 'range'), base.fractionDigits) };
      case 'binary':
        return { ...base, lengths: restrict(base.lengths, child(statement, 'length')) };
      case 'string':
        return {
          ...base,
          lengths: restrict(base.lengths, child(statement, 'length')),
          patterns: [...base.patterns, ...childrenOf(statement, 'pattern').map((entry) => this.pattern(entry))],
        };
      case 'enumeration':
      case 'bits': {
        if (!child(statement, base.kind === 'bits' ? 'bit' : 'enum')) return base;
        const kept = this.members(statement, base.kind);
        return { ...base, members: new Map([...base.members].filter(([n]) => kept.has(n))) };
      }
      case 'leafref': {
        const strict = argumentOf(statement, 'require-instance');
        return strict === undefined ? base : this.leafref(this.pathOf(base), strict === 'true');
      }
      default:
        return base;
    }
  }

  private members(statement: Statement, kind: 'enumeration' | 'bits'): Map<string, number> {
    const members = new Map<string, number>();
    let highest: number | undefined;
    for (const member of childrenOf(statement, kind === 'bits' ? 'bit' : 'enum')) {
      const given = argumentOf(member, kind === 'bits' ? 'position' : 'value');
      const value = given === undefined ? (highest ?? -1) + 1 : Number(given);
      highest = Math.max(highest ?? value, value);
      if (this.features.allow(member)) members.set(member.argument, value);
    }
    return members;
  }

  private pattern(statement: Statement): Pattern {
    const inverted = argumentOf(statement, 'modifier') === 'invert-match';
    const key = `${inverted} ${statement.argument}`;
    const pattern = this.patterns.get(key) ?? new Pattern(statement.argument, inverted, this.budget);
    this.patterns.set(key, pattern);
    return pattern;
  }

  private leafref(path: Statement, requireInstance: boolean): LeafrefType {
    const type: LeafrefType = { kind: 'leafref', path: path.argument, requireInstance, target: undefined };
    this.paths.set(type, path);
    return type;
  }
}

export function required(statement: Statement, keyword: string): Statement {
  const found = child(statement, keyword);
  if (!found)
    throw new YangError(statement, `${statement.keyword} ${statement.argument} needs a "${keyword}" statement`);
  return found;
}
