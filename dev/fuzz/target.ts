/** Makes an input that grows with `size`, in a way that costs a careless parser more than linear time. */
export type Shape = (size: number) => string;

/** A parser under test. */
export interface FuzzTarget {
  /** Valid inputs, to mutate. */
  readonly seeds: readonly string[];
  /** Pieces of the parser's grammar, to insert. */
  readonly tokens: readonly string[];
  readonly shapes: Readonly<Record<string, Shape>>;
  /** Throws if the input is refused, or if what was read breaks a promise of the parser. */
  run(input: string): void;
  /** Whether `error` is the parser's way to refuse bad input. Any other error is a crash. */
  isRefusal(error: unknown): boolean;
}

export function times(count: number, piece: (index: number) => string, separator = ''): string {
  return Array.from({ length: count }, (_, index) => piece(index)).join(separator);
}

/** Cuts an input as a network might, and always in the same places, so that a finding can be replayed. */
export function* piecesOf(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; ) {
    const length = 1 + (((bytes[at] as number) + at) % 23);
    yield bytes.subarray(at, at + length);
    at += length;
  }
}
