import { quote } from '../../runtime/suggest.ts';
import type { Compilation } from '../compile.ts';
import { readDefault } from '../defaults.ts';
import { scalarsOf } from '../leafrefs.ts';
import type { ModuleLibrary } from '../library.ts';
import { child, childrenOf, isYang11, type Statement } from '../parser.ts';
import { formatRanges, partsOf } from '../ranges.ts';
import { PatternError, parseExpression } from '../regex/syntax.ts';
import type { Range, ScalarType, YangType } from '../schema.ts';
import { isBuiltIn } from '../types.ts';
import type { Diagnostics } from './diagnostics.ts';
import { RULES } from './grammar-rules.ts';

/** The substatements of each kind of type: those allowed on a typedef too, and the one for the built-in type only. */
const RESTRICTIONS: Readonly<Record<YangType['kind'], readonly [anywhere: string[], builtInOnly?: string]>> = {
  integer: [['range']],
  decimal64: [['range'], 'fraction-digits'],
  string: [['length', 'pattern']],
  binary: [['length']],
  enumeration: [['enum']],
  bits: [['bit']],
  identityref: [[], 'base'],
  leafref: [['require-instance'], 'path'],
  'instance-identifier': [['require-instance']],
  union: [[], 'type'],
  boolean: [[]],
  empty: [[]],
};

const MEMBERS = {
  enumeration: { keyword: 'enum', number: 'value', min: -(2 ** 31), max: 2 ** 31 - 1 },
  bits: { keyword: 'bit', number: 'position', min: 0, max: 2 ** 32 - 1 },
};

/** Checks a `type` statement against RFC 7950 §9. The compiler itself ignores a restriction that does not apply. */
export function checkType(statement: Statement, { library, types }: Compilation, diagnostics: Diagnostics): void {
  const { type } = types.resolve(statement);
  const builtIn = isBuiltIn(statement.argument);
  const [anywhere, builtInOnly] = RESTRICTIONS[type.kind];
  for (const restriction of statement.children) {
    const { keyword } = restriction;
    if (!RULES.get('type')?.substatements.has(keyword)) continue;
    if (!anywhere.includes(keyword) && !(builtIn && keyword === builtInOnly)) {
      diagnostics.error(restriction, `${keyword} does not apply to the type ${statement.argument}`);
    }
  }
  const base = builtIn
    ? types.unrestricted(statement)
    : types.resolve(child(library.definition('typedef', statement), 'type') as Statement).type;
  if (base && 'ranges' in base) {
    checkRanges(
      child(statement, 'range'),
      base.ranges,
      base.kind === 'decimal64' ? base.fractionDigits : 0,
      diagnostics,
    );
  }
  if (base && 'lengths' in base) checkRanges(child(statement, 'length'), base.lengths, 0, diagnostics);
  if (type.kind === 'enumeration' || type.kind === 'bits') {
    if (builtIn) checkNewMembers(statement, type.kind, diagnostics);
    else if (base?.kind === type.kind) checkKeptMembers(statement, type.kind, base.members, diagnostics);
  }
}

function checkRanges(
  statement: Statement | undefined,
  base: readonly Range[],
  digits: number,
  diagnostics: Diagnostics,
): void {
  if (!statement) return;
  const fault = (why: string): void =>
    diagnostics.error(statement, `${statement.keyword} "${statement.argument}" ${why}`);
  const parts = partsOf(statement, base, digits);
  if (/\.\.[^|]*\.\./.test(statement.argument)) fault('has a part with more than two bounds');
  else if (parts.some(({ min, max }, index) => min > max || min <= (parts[index - 1]?.max ?? min - 1n))) {
    fault('must ascend, without overlap');
  } else if (parts.some((part) => !base.some(({ min, max }) => min <= part.min && part.max <= max))) {
    fault(`is wider than its type's ${formatRanges(base, digits)}`);
  }
}

function checkNewMembers(statement: Statement, kind: keyof typeof MEMBERS, diagnostics: Diagnostics): void {
  const { keyword, number, min, max } = MEMBERS[kind];
  const names = new Set<string>();
  const holders = new Map<number, string>();
  let highest: number | undefined;
  for (const member of childrenOf(statement, keyword)) {
    const name = member.argument;
    const value = Number(child(member, number)?.argument ?? (highest ?? -1) + 1);
    if (names.has(name)) diagnostics.error(member, `${keyword} ${name} is defined twice`);
    else if (value < min || value > max) diagnostics.error(member, `the ${number} ${value} is outside ${min}..${max}`);
    else if (holders.has(value)) diagnostics.error(member, `${holders.get(value)} already has the ${number} ${value}`);
    names.add(name);
    if (Number.isNaN(value)) continue;
    holders.set(value, name);
    highest = Math.max(highest ?? value, value);
  }
}

function checkKeptMembers(
  statement: Statement,
  kind: keyof typeof MEMBERS,
  base: ReadonlyMap<string, number>,
  diagnostics: Diagnostics,
): void {
  const { keyword, number } = MEMBERS[kind];
  for (const member of childrenOf(statement, keyword)) {
    const [name, given] = [member.argument, child(member, number)];
    if (!isYang11(member)) diagnostics.error(member, `restricting ${statement.argument} needs "yang-version 1.1"`);
    else if (!base.has(name)) diagnostics.error(member, `${statement.argument} has no ${keyword} ${name}`);
    else if (given && Number(given.argument) !== base.get(name)) {
      diagnostics.error(given, `${name} has the ${number} ${base.get(name)} in ${statement.argument}`);
    }
  }
}

export function checkPattern(statement: Statement, diagnostics: Diagnostics): void {
  try {
    parseExpression(statement.argument);
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    if (error.isForeign) diagnostics.warning(statement, `this pattern is left to the device: ${error.message}`);
    else diagnostics.error(statement, `this pattern is not a regular expression: ${error.message}`);
  }
}

export function checkTypedef(typedef: Statement, { library, types }: Compilation, diagnostics: Diagnostics): void {
  if (isBuiltIn(typedef.argument)) diagnostics.error(typedef, `${typedef.argument} is the name of a built-in type`);
  const [statement, given] = [child(typedef, 'type'), child(typedef, 'default')];
  if (!statement || !given) return;
  checkDefault(given, statement.argument, scalarsOf(types.resolve(statement).type), library, diagnostics);
}

/** `location` is where to report the fault: at the leaf, if the default is a typedef's and valid for that typedef. */
export function checkDefault(
  statement: Statement,
  typeName: string,
  scalars: readonly ScalarType[],
  library: ModuleLibrary,
  diagnostics: Diagnostics,
  location = statement,
): void {
  if (readDefault(statement, scalars, library) !== undefined) return;
  diagnostics.error(location, `the default ${quote(statement.argument)} is not a value of the type ${typeName}`);
}
