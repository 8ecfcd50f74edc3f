import { createHash } from 'node:crypto';

/** Something that needs a name in a scope. */
export interface NameRequest {
  readonly wanted: string;
  /** What it is in YANG, which tells it from the others that want the same name. */
  readonly origin: string;
  /** Of those that want one name, the lowest gets it. */
  readonly rank: number;
}

/** Keywords are in lower case and our names are not, so what must not be hidden is the standard types and our own. */
const RESERVED: ReadonlySet<string> = new Set(
  `Array BigInt Boolean Date Error Exclude Function Map Number Object Omit Partial Pick Promise Readonly Record RegExp
   Required Set String Symbol AnyData LeafValue NamesOf NoCase OneOf`.split(/\s+/),
);

export function pascalCase(name: string): string {
  const words = name.match(/[A-Za-z0-9]+/g) ?? [];
  const joined = words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
  return /^[A-Z]/.test(joined) ? joined : `_${joined}`;
}

/**
 * A distinct name for each claim, whatever their order. One that cannot have its wish gets a digest of its origin
 * after a "$", and not a count, which would shift when another came or went.
 */
export function assignNames<T extends NameRequest>(
  requests: readonly T[],
  taken: readonly string[] = [],
): Map<T, string> {
  const used = new Set([...RESERVED, ...taken]);
  const names = new Map<T, string>();
  for (const request of requests.toSorted(byPrecedence)) {
    let name = request.wanted;
    while (used.has(name)) name += `$${createHash('sha256').update(request.origin).digest('hex').slice(0, 6)}`;
    used.add(name);
    names.set(request, name);
  }
  return names;
}

function byPrecedence(a: NameRequest, b: NameRequest): number {
  const isOdd = ({ origin }: NameRequest): number => Number(/[A-Z_]/.test(origin));
  return a.rank - b.rank || isOdd(a) - isOdd(b) || compareText(a.origin, b.origin);
}

/** By code units, so that the order is the same in every locale. */
export function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}
