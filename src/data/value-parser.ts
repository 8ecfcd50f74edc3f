import { listNames, quote, suggest } from '../runtime/suggest.ts';
import { splitPrefix } from '../yang/library.ts';
import { formatRanges, formatScaled, inRanges, parseScaled } from '../yang/ranges.ts';
import {
  type Identity,
  isDerivedFrom,
  type LeafNode,
  namingLeafOf,
  qualifiedName,
  type Range,
  type ScalarType,
  type SchemaNode,
  TEXT,
} from '../yang/schema.ts';
import { canonicalString, hasHostBits } from '../yang/string-formats.ts';
import { withAnnotations } from './annotations.ts';
import { errorAt } from './errors.ts';
import { formatJsonIdentifier, type IdentifierStep, parseIdentifier } from './path/instance-identifier.ts';
import { childByName, moduleOfPrefix, type NameContext } from './path/names.ts';
import { keyLeavesOf, type Path } from './path/path.ts';
import { asAnnotations, declaredIn, xpathInJson } from './prefixes.ts';
import { type JsonForm, jsonFormOf, spellingOf, type Value } from './value.ts';
import { printable } from './xml/escape.ts';

/**
 * Gives the words that follow a value in an error, such as "is not base64". Most are never shown, so they are built
 * late.
 */
type Mismatch = () => string;

type StringType = ScalarType & { kind: 'string' };

const PLAIN_INTEGER = /^(?:0|-?[1-9]\d{0,9})$/;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/** A value that a user wrote, which must fit the leaf's type. `path` is the leaf's, for the error. */
export function parseValue(leaf: LeafNode, text: string, context: NameContext, path: Path, form?: JsonForm): Value {
  const { scalars } = leaf;
  const fitsForm = (type: ScalarType): number => Number(jsonFormOf(type) === form);
  const mismatches: Mismatch[] = [];
  for (const type of form && scalars.length > 1 ? scalars.toSorted((a, b) => fitsForm(b) - fitsForm(a)) : scalars) {
    const result = valueAs(type, text, leaf, context, true);
    if (typeof result !== 'function') return result;
    mismatches.push(result);
  }
  const numeric = scalars.every(({ kind }) => kind === 'integer' || kind === 'decimal64');
  const shown = leaf.secret ? 'the value' : numeric && /^[-+.\d]{1,40}$/.test(text) ? text : quote(text);
  const reasons = [...new Set(mismatches.map((mismatch) => mismatch()))];
  throw errorAt(path, 'invalid-value', `${shown} ${reasons.join(', and ')}`);
}

/** A value that a device sent. Such a value is never refused: if it breaks the model, it is passed on as text. */
export function readValue(leaf: LeafNode, text: string, context: NameContext): Value {
  const { scalars } = leaf;
  const first = scalars[0] as ScalarType;
  if (first.kind === 'string') {
    const type = scalars.length === 1 && !first.format ? first : typeIfCanonical(scalars, text);
    if (type) return { text, type };
  }
  if (scalars.length === 1 && first.kind === 'integer' && PLAIN_INTEGER.test(text)) return { text, type: first };
  const isCanonical =
    first.kind === 'boolean'
      ? text === 'true' || text === 'false'
      : first.kind === 'enumeration' && first.members.has(text);
  if (isCanonical) return { text, type: first };
  for (const type of scalars) {
    const result = valueAs(type, text, leaf, context, scalars.length > 1);
    if (typeof result === 'function') continue;
    return type.kind === 'integer' && result.text !== text.trim() && namingLeafOf(leaf)
      ? { ...result, spelling: text.trim() }
      : result;
  }
  return withDeclarations({ text, type: TEXT }, leaf, context);
}

/** Spares a union of strings, such as `ip-address`, its patterns: the member matters only if one would respell the text. */
function typeIfCanonical(scalars: readonly ScalarType[], text: string): ScalarType | undefined {
  let fitting: ScalarType | undefined;
  for (const type of scalars) {
    if (type.kind !== 'string' || type.format === 'xpath') return undefined;
    const canonical = canonicalString(type.format, text);
    if (canonical === text) fitting ??= type;
    else if (canonical !== undefined) return undefined;
  }
  return fitting ?? scalars[0];
}

/** Text that failed as an identity or a path may be one of a module that is not loaded, and need its declarations. */
function withDeclarations(value: Value, { scalars }: LeafNode, { schema, scope }: NameContext): Value {
  if (!scalars.some(({ kind }) => kind === 'identityref' || kind === 'instance-identifier')) return value;
  const declared = declaredIn(value.text, scope);
  // If its modules are all loaded and a union's string member has taken it, it is no more than a string.
  const isPlain = scalars.includes(value.type) && declared.every(([, namespace]) => schema.namespaces.has(namespace));
  return isPlain ? value : withAnnotations(value, asAnnotations(declared));
}

/** Without `restricted`, any value of the right kind passes, whatever its range or base. */
function valueAs(
  type: ScalarType,
  raw: string,
  leaf: LeafNode,
  context: NameContext,
  restricted: boolean,
): Value | Mismatch {
  if (type.kind === 'string')
    return (restricted && stringMismatch(type, raw, leaf)) || stringValue(type, raw, leaf, context, restricted);
  const written = raw.trim();
  if (type.kind === 'instance-identifier') return identifierValue(type, written, context);
  const text = canonical(type, written, leaf, context, restricted);
  if (typeof text !== 'string') return text;
  if (type.kind === 'identityref')
    return { text, type, module: context.schema.modules.get(splitPrefix(text)[0] ?? '') };
  const isRespelt = text !== written && (type.kind === 'decimal64' || type.kind === 'bits');
  return isRespelt ? { text, type, spelling: written } : { text, type };
}

function stringValue(
  type: StringType,
  raw: string,
  leaf: LeafNode,
  context: NameContext,
  restricted: boolean,
): Value | Mismatch {
  const { format } = type;
  if (!format) return withDeclarations({ text: raw, type }, leaf, context);
  if (format === 'xpath') {
    const { text, declarations, undeclared } = xpathInJson(raw, context);
    if (!restricted || undeclared === undefined) return withAnnotations({ text, type }, declarations);
    const named = leaf.secret ? 'a prefix' : `the prefix ${quote(undeclared)}`;
    return () => `has ${named}, which is neither the name of a loaded module nor declared with xmlns`;
  }
  const text = canonicalString(format, raw) ?? raw;
  if (text === raw) return { text, type };
  const keepsSpelling =
    format === 'date-and-time' ||
    format === 'name' ||
    hasHostBits(format, raw) ||
    stringMismatch(type, text, leaf) !== undefined;
  return { text, type, spelling: raw, keepsSpelling };
}

/** The keys in a path are compared as values of their types. Their spelling stays, since the entry may have no other. */
function identifierValue(type: ScalarType, written: string, context: NameContext): Value | Mismatch {
  const steps = parseIdentifier(written, context);
  if (!steps) return () => "is not a path such as /module:list[key='value']/leaf";
  const { schema } = context;
  const format = (textOf: (key: Value) => string): string => {
    let node: SchemaNode | undefined = schema.root;
    const typed = steps.map((step): IdentifierStep => {
      node &&= childByName(node, qualifiedName(step));
      const predicates = (node ? keyLeavesOf(node) : []).flatMap((leaf) => {
        const given = step.predicates.find(({ key }) => (key === '.' ? leaf === node : key?.name === leaf.name));
        return given ? { ...given, value: textOf(readValue(leaf, given.value, { schema })) } : [];
      });
      return predicates.length === step.predicates.length ? { ...step, predicates } : step;
    });
    return formatJsonIdentifier(typed);
  };
  const text = format((key) => key.text);
  const spelling = text.includes('[') ? format(spellingOf) : text;
  const foreign = declaredIn(text, context.scope).filter(
    ([prefix, namespace]) => !schema.namespaces.has(namespace) && !schema.modules.has(prefix),
  );
  const value = spelling === text ? { text, type } : { text, type, spelling, keepsSpelling: true };
  return withAnnotations(value, asAnnotations(foreign));
}

function canonical(
  type: Exclude<ScalarType, { kind: 'string' | 'instance-identifier' }>,
  text: string,
  leaf: LeafNode,
  context: NameContext,
  restricted: boolean,
): string | Mismatch {
  switch (type.kind) {
    case 'integer':
    case 'decimal64': {
      const digits = type.kind === 'integer' ? 0 : type.fractionDigits;
      const number = parseScaled(text, digits);
      if (number === undefined) {
        return () => (digits ? `is not a number with at most ${digits} fraction digits` : 'is not a whole number');
      }
      if (!restricted || inRanges(number, type.ranges)) return formatScaled(number, digits);
      return () => `is outside ${formatRanges(type.ranges, digits)}${leaf.units ? ` (${leaf.units})` : ''}`;
    }
    case 'boolean':
      return text === 'true' || text === 'false' ? text : () => 'is neither true nor false';
    case 'empty':
      return text === '' ? text : () => 'is given for a leaf that takes no value (in JSON, write [null])';
    case 'enumeration':
      return type.members.has(text) ? text : () => `is not one of ${listNames([...type.members.keys()])}`;
    case 'bits': {
      const set = [...new Set(text.match(/\S+/g))];
      const position = (name: string): number => type.members.get(name) ?? -1;
      if (set.every((name) => position(name) >= 0)) return set.sort((a, b) => position(a) - position(b)).join(' ');
      return () => `is not a space-separated set of ${listNames([...type.members.keys()])}`;
    }
    case 'binary': {
      const packed = text.replace(/\s+/g, '');
      if (packed.length % 4 !== 0 || !BASE64.test(packed)) return () => 'is not base64';
      const bytes = Buffer.from(packed, 'base64');
      return (restricted ? lengthMismatch(bytes.length, type.lengths, 'bytes') : undefined) ?? bytes.toString('base64');
    }
    case 'identityref':
      return canonicalIdentity(type.bases, text, leaf, context, restricted);
  }
}

function stringMismatch(type: StringType, text: string, leaf: LeafNode): Mismatch | undefined {
  if (printable(text) !== text) return () => 'has a control character, which YANG strings cannot hold';
  const characters = text.length - (text.match(/[\uDC00-\uDFFF]/g)?.length ?? 0);
  const tooLong = lengthMismatch(characters, type.lengths, 'characters');
  const broken = tooLong ? undefined : type.patterns.find((pattern) => !pattern.allows(text));
  if (!broken) return tooLong;
  // The patterns of addresses run to hundreds of characters; the name of the type says more.
  if (broken.source.length > 60) return () => `is not a valid ${splitPrefix(leaf.typeName)[1]}`;
  return () => `${broken.inverted ? 'must not' : 'does not'} match the pattern ${broken.source}`;
}

function lengthMismatch(length: number, allowed: readonly Range[], unit: string): Mismatch | undefined {
  return inRanges(BigInt(length), allowed)
    ? undefined
    : () => `has ${length} ${unit}, outside ${formatRanges(allowed)}`;
}

function canonicalIdentity(
  bases: readonly Identity[],
  text: string,
  leaf: LeafNode,
  context: NameContext,
  restricted: boolean,
): string | Mismatch {
  const fits = (identity: Identity): boolean => bases.every((base) => isDerivedFrom(identity, base));
  const allFitting = (): Identity[] =>
    [...context.schema.modules.values()].flatMap(({ identities }) => [...identities.values()].filter(fits));
  const [prefix, name] = splitPrefix(text);
  const home = context.schema.namespaces.get(context.scope?.resolve('') ?? '') ?? leaf.module;
  const module = prefix === undefined ? home : moduleOfPrefix(prefix, context);
  const exact = module?.identities.get(name);
  if (exact && fits(exact)) return qualifiedName(exact);
  const [only, another] = prefix === undefined ? allFitting().filter((identity) => identity.name === name) : [];
  if (only && !another) return qualifiedName(only);
  if (!restricted && module && prefix !== undefined) return `${module.name}:${name}`;
  return () => {
    const from = bases.map(qualifiedName).join(' and ');
    return `is not an identity derived from ${from}${suggest(text, allFitting().map(qualifiedName))}`;
  };
}
