import { createHash } from 'node:crypto';

/** A type or namespace that needs a name in a scope. */
export interface NameRequest {
  readonly wanted: string;
  /** The definition in YANG, which tells this request from others for the same name. */
  readonly origin: string;
  /** Among the requests for one name, the lowest rank gets it. */
  readonly rank: number;
}

/** The standard types and those of the prelude. Keywords need no entry: no generated name is in lower case. */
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
 * A distinct name for each request, whatever their order. A name that is taken gets "$" and a digest of the request's
 * origin. A counter would not do: it would shift whenever another request came or went.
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
