import { listNames, quote, suggest } from '../runtime/suggest.ts';
import { splitPrefix } from '../yang/library.ts';
import { formatRanges, formatScaled, inRanges, parseScaled } from '../yang/ranges.ts';
import {
  type Identity,
  isDerivedFrom,
  type LeafNode,
  qualifiedName,
  type Range,
  type ScalarType,
  TEXT,
} from '../yang/schema.ts';
import { errorAt } from './errors.ts';
import { formatJsonIdentifier, parseIdentifier } from './path/instance-identifier.ts';
import { moduleOfPrefix, type NameContext } from './path/names.ts';
import type { Path } from './path/path.ts';
import { type JsonForm, jsonFormOf, type Value } from './value.ts';
import { printable } from './xml/escape.ts';

/**
 * Gives the words that follow a value in an error, such as "is not base64". Most are never shown, so they are built
 * late.
 */
type Mismatch = () => string;

const PLAIN_INTEGER = /^(?:0|-?[1-9]\d{0,9})$/;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/** A value that a user wrote, which must fit the leaf's type. `path` is the leaf's, for the error. */
export function parseValue(leaf: LeafNode, text: string, context: NameContext, path: Path, form?: JsonForm): Value {
  const { scalars } = leaf;
  const fitsForm = (type: ScalarType): number => Number(jsonFormOf(type) === form);
  const mismatches: Mismatch[] = [];
  for (const type of form && scalars.length > 1 ? scalars.toSorted((a, b) => fitsForm(b) - fitsForm(a)) : scalars) {
    const result = canonical(type, text, leaf, context, true);
    if (typeof result === 'string') return { text: result, type };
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
  if (first.kind === 'string' && (scalars.length === 1 || scalars.every(({ kind }) => kind === 'string'))) {
    return { text, type: first };
  }
  if (scalars.length === 1 && first.kind === 'integer' && PLAIN_INTEGER.test(text)) return { text, type: first };
  const isCanonical =
    first.kind === 'boolean'
      ? text === 'true' || text === 'false'
      : first.kind === 'enumeration' && first.members.has(text);
  if (isCanonical) return { text, type: first };
  for (const type of scalars) {
    const result = canonical(type, text, leaf, context, scalars.length > 1);
    if (typeof result === 'string') return { text: result, type };
  }
  return { text, type: TEXT };
}

/** Without `restricted`, any value of the right kind passes, whatever its range or base. */
function canonical(
  type: ScalarType,
  raw: string,
  leaf: LeafNode,
  context: NameContext,
  restricted: boolean,
): string | Mismatch {
  if (type.kind === 'string') return restricted ? (stringMismatch(type, raw, leaf) ?? raw) : raw;
  const text = raw.trim();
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
    case 'instance-identifier': {
      const steps = parseIdentifier(text, context);
      return steps ? formatJsonIdentifier(steps) : () => "is not a path such as /module:list[key='value']/leaf";
    }
  }
}

function stringMismatch(type: ScalarType & { kind: 'string' }, text: string, leaf: LeafNode): Mismatch | undefined {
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
