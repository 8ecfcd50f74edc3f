import type { Value } from '../src/data/value.ts';
import { readValue } from '../src/data/value-parser.ts';
import { formatScaled, inRanges } from '../src/yang/ranges.ts';
import {
  type Identity,
  isDerivedFrom,
  isKey,
  type LeafNode,
  qualifiedName,
  type Range,
  type ScalarType,
  type Schema,
  TEXT,
} from '../src/yang/schema.ts';
import { fitsString, MAX_SAMPLE_LENGTH, sampleTexts } from './sample-texts.ts';

/** The sample port name has a slash, as real ones do, so that people see how such a key is sent. */
const PORT_NAME = 'eth1/3';
const MAX_REFERENCES = 16;

/** Values that a schema's leaves allow. */
export class SampleValues {
  private readonly found = new Map<ScalarType, { readonly texts: string[]; readonly rest: Iterator<string> }>();
  private readonly derived = new Map<string, string[]>();

  constructor(private readonly schema: Schema) {}

  /**
   * Each `index` gives another value, while there is one. A leafref takes its target's value, so that the two agree.
   */
  of(leaf: LeafNode, index = 0): Value | undefined {
    let source = leaf;
    for (let hops = 0; source.type.kind === 'leafref' && source.type.target && hops < MAX_REFERENCES; hops++) {
      source = source.type.target;
    }
    const preferred = this.preferredFor(source);
    if (preferred && index === 0) return preferred;
    for (const type of source.scalars) {
      const isShifted = preferred && [...Array(index).keys()].some((at) => this.textOf(type, at) === preferred.text);
      const text = this.textOf(type, preferred && !isShifted ? index - 1 : index);
      if (text !== undefined) return { text, type };
    }
    return undefined;
  }

  /** The qualified names that an identityref with these bases may have. */
  identitiesFrom(bases: readonly Identity[]): string[] {
    const key = bases.map(qualifiedName).join(' ');
    const names =
      this.derived.get(key) ??
      [...this.schema.modules.values()]
        .flatMap(({ identities }) => [...identities.values()])
        .filter((identity) => bases.every((base) => isDerivedFrom(identity, base)))
        .map(qualifiedName);
    this.derived.set(key, names);
    return names;
  }

  private preferredFor(leaf: LeafNode): Value | undefined {
    const [written] = leaf.defaults;
    const value = written === undefined ? undefined : readValue(leaf, written, { schema: this.schema });
    if (value && (value.type !== TEXT || leaf.scalars.includes(TEXT))) return value;
    // OpenConfig keeps the key's value one level down, in `config`.
    const list = isKey(leaf) ? leaf.parent : leaf.parent?.parent;
    if (!list?.keys.some(({ name }) => name === leaf.name) || !/^(port|interface)$/.test(list.name)) return undefined;
    const type = leaf.scalars.find((scalar) => scalar.kind === 'string' && fitsString(scalar, PORT_NAME));
    return type && { text: PORT_NAME, type };
  }

  private textOf(type: ScalarType, index: number): string | undefined {
    const known = this.found.get(type) ?? { texts: [], rest: this.textsOf(type) };
    this.found.set(type, known);
    while (known.texts.length <= index) {
      const next = known.rest.next();
      if (next.done) break;
      if (!known.texts.includes(next.value)) known.texts.push(next.value);
    }
    return known.texts[index];
  }

  private *textsOf(type: ScalarType): Iterator<string> {
    switch (type.kind) {
      case 'integer':
      case 'decimal64': {
        const digits = type.kind === 'integer' ? 0 : type.fractionDigits;
        for (const number of numbersIn(type.ranges, 10n ** BigInt(digits))) yield formatScaled(number, digits);
        return;
      }
      case 'string':
        return yield* sampleTexts(type);
      case 'binary': {
        const [length = 0n] = numbersIn(type.lengths, 6n);
        for (let byte = 1; byte < 256 && length <= MAX_SAMPLE_LENGTH; byte++) {
          yield Buffer.alloc(Number(length), byte).toString('base64');
        }
        return;
      }
      case 'enumeration':
      case 'bits':
        return yield* type.members.keys();
      case 'identityref':
        return yield* this.identitiesFrom(type.bases).filter((name) => this.isImplemented(name));
      case 'boolean':
        return yield* ['true', 'false'];
      case 'empty':
        return yield '';
      case 'instance-identifier':
        for (const node of this.schema.root.children) if (node.kind === 'container') yield `/${qualifiedName(node)}`;
    }
  }

  /** RFC 7950 §9.10.2. */
  private isImplemented(identity: string): boolean {
    return this.schema.modules.get(identity.slice(0, identity.indexOf(':')))?.implemented === true;
  }
}

/** Yields `preferred` if the ranges allow it, then the positive numbers in them, then the others. */
function* numbersIn(ranges: readonly Range[], preferred: bigint): Iterable<bigint> {
  if (inRanges(preferred, ranges)) yield preferred;
  for (const { min, max } of ranges) for (let number = min > 0n ? min : 1n; number <= max; number++) yield number;
  for (const { min, max } of ranges) for (let number = max < 0n ? max : 0n; number >= min; number--) yield number;
}
