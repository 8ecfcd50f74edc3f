import { type ModuleLibrary, splitPrefix } from './library.ts';
import { argumentOf, rootOf, type Statement, YangError } from './parser.ts';
import { formatScaled, inRanges, parseScaled } from './ranges.ts';
import { isDerivedFrom, qualifiedName, type ScalarType } from './schema.ts';
import { canonicalString } from './string-formats.ts';
import { respellXPath } from './xpath-names.ts';

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

/**
 * The canonical JSON spelling of a `default`, or undefined if none of the types allows it. A default has a spelling
 * of its own: the prefixes are the module's, and an integer may be hexadecimal or octal (RFC 7950 §9.2.1).
 */
export function readDefault(
  statement: Statement,
  scalars: readonly ScalarType[],
  library: ModuleLibrary,
): string | undefined {
  for (const type of scalars) {
    try {
      const text = readAs(type, statement, library);
      if (text !== undefined) return text;
    } catch (error) {
      // What looks like an unknown prefix may be plain text to the next member of a union.
      if (!(error instanceof YangError)) throw error;
    }
  }
  return undefined;
}

function readAs(type: ScalarType, statement: Statement, library: ModuleLibrary): string | undefined {
  const text = statement.argument;
  const provided = (holds: boolean): string | undefined => (holds ? text : undefined);
  switch (type.kind) {
    case 'integer':
    case 'decimal64': {
      const digits = type.kind === 'integer' ? 0 : type.fractionDigits;
      const number = type.kind === 'integer' ? parseInteger(text.trim()) : parseScaled(text.trim(), digits);
      return number !== undefined && inRanges(number, type.ranges) ? formatScaled(number, digits) : undefined;
    }
    case 'string': {
      const fits = (candidate: string): boolean =>
        inRanges(BigInt([...candidate].length), type.lengths) &&
        type.patterns.every((pattern) => pattern.allows(candidate));
      if (!fits(text)) return undefined;
      if (type.format === 'xpath') return respellPath(statement, library);
      const canonical = canonicalString(type.format, text);
      return canonical !== undefined && fits(canonical) ? canonical : text;
    }
    case 'binary': {
      const packed = text.replace(/\s+/g, '');
      const fits = packed.length % 4 === 0 && BASE64.test(packed);
      return fits && inRanges(BigInt(Buffer.byteLength(packed, 'base64')), type.lengths) ? packed : undefined;
    }
    case 'boolean':
      return provided(text === 'true' || text === 'false');
    case 'empty':
      return undefined;
    case 'enumeration':
      return provided(type.members.has(text));
    case 'bits': {
      const names = [...new Set(text.match(/\S+/g))];
      const position = (name: string): number => type.members.get(name) ?? -1;
      if (names.some((name) => position(name) < 0)) return undefined;
      return names.sort((a, b) => position(a) - position(b)).join(' ');
    }
    case 'identityref': {
      const [prefix, name] = splitPrefix(text);
      const identity = library.current(statement, prefix).module.identities.get(name);
      return identity && type.bases.every((base) => isDerivedFrom(identity, base))
        ? qualifiedName(identity)
        : undefined;
    }
    case 'instance-identifier':
      return text.startsWith('/') ? respellPath(statement, library) : undefined;
  }
}

function parseInteger(text: string): bigint | undefined {
  const [, sign, hex, octal] = /^([+-]?)0(?:[xX]([\da-fA-F]{1,64})|([0-7]{1,64}))$/.exec(text) ?? [];
  if (sign === undefined) return text.includes('.') ? undefined : parseScaled(text, 0);
  return BigInt(hex ? `0x${hex}` : `0o${octal}`) * (sign === '-' ? -1n : 1n);
}

function respellPath(statement: Statement, library: ModuleLibrary): string {
  const prefixes = new Set(library.importsOf(rootOf(statement)).map((entry) => argumentOf(entry, 'prefix')));
  return respellXPath(statement.argument, 'json', {
    ofName: (prefix) => library.current(statement, prefix).module.name,
    ofLiteral(prefix, name) {
      const { module } = library.current(statement, prefixes.has(prefix) ? prefix : undefined);
      return (prefixes.has(prefix) || module.prefix === prefix) && module.identities.has(name) ? module.name : prefix;
    },
  });
}
