import { jsonFormOf, type Value } from '../src/data/value.ts';
import { readValue } from '../src/data/value-parser.ts';
import { formatRanges } from '../src/yang/ranges.ts';
import type { LeafNode, Range, ScalarType, Schema } from '../src/yang/schema.ts';
import type { Components, OpenApiObject } from './components.ts';
import { escapeLiteral, portablePattern } from './patterns.ts';
import { describe } from './prose.ts';
import type { StringType } from './sample-texts.ts';
import type { SampleValues } from './sample-values.ts';

/** A longer enumeration becomes a component of its own. */
const MAX_INLINE_NAMES = 30;

/** A value as RFC 7951 has it. */
export function jsonOf({ text, type }: Value): unknown {
  const form = jsonFormOf(type);
  return form === 'string' ? text : form === 'empty' ? [null] : JSON.parse(text);
}

/** The JSON Schemas of leaves' values (RFC 7951 §6). */
export class ValueSchemas {
  private readonly known = new Map<ScalarType, OpenApiObject>();

  constructor(
    private readonly schema: Schema,
    private readonly samples: SampleValues,
    private readonly components: Components,
  ) {}

  /** The schema of one value, with no annotations. */
  of({ scalars }: LeafNode): OpenApiObject {
    const members = scalars.map((type) => {
      const part = this.known.get(type) ?? this.build(type);
      this.known.set(type, part);
      return part;
    });
    return either([...new Set(members)]);
  }

  /** The schema of a leaf, or of a leaf-list's entry, with its default and an example. */
  annotated(leaf: LeafNode): OpenApiObject {
    const [written] = leaf.kind === 'leaf' ? leaf.defaults : [];
    const example = this.samples.of(leaf);
    return {
      ...this.of(leaf),
      default: written === undefined ? undefined : jsonOf(readValue(leaf, written, { schema: this.schema })),
      example: example && jsonOf(example),
    };
  }

  private build(type: ScalarType): OpenApiObject {
    switch (type.kind) {
      case 'integer': {
        if (type.wide) return { type: 'string', pattern: '^[-+]?[0-9]+$', 'x-range': formatRanges(type.ranges) };
        const format = type.ranges.some(({ max }) => max >= 2n ** 31n) ? 'int64' : 'int32';
        return {
          type: 'integer',
          format,
          ...either(type.ranges.map(({ min, max }) => ({ minimum: Number(min), maximum: Number(max) }))),
        };
      }
      case 'decimal64': {
        const pattern = `^[-+]?[0-9]+(?:\\.[0-9]{1,${type.fractionDigits}})?$`;
        return { type: 'string', pattern, 'x-range': formatRanges(type.ranges, type.fractionDigits) };
      }
      case 'string':
        return stringSchema(type);
      case 'binary':
        return { type: 'string', format: 'byte', ...lengthsOf(type.lengths, (bytes) => 4 * Math.ceil(bytes / 3)) };
      case 'enumeration':
        return this.oneOfNames('enumeration', [...type.members.keys()]);
      case 'identityref':
        return this.oneOfNames(type.bases[0]?.name ?? 'identity', this.samples.identitiesFrom(type.bases));
      case 'bits':
        return {
          type: 'string',
          pattern: `^(?:(?:${[...type.members.keys()].map(escapeLiteral).join('|')})(?: |$))*$`,
        };
      case 'boolean':
        return { type: 'boolean' };
      case 'empty':
        return { type: 'array', items: { type: 'string', nullable: true, enum: [null] }, minItems: 1, maxItems: 1 };
      case 'instance-identifier':
        return { type: 'string', pattern: '^\\/' };
    }
  }

  private oneOfNames(hint: string, names: readonly string[]): OpenApiObject {
    const part = { type: 'string', enum: names.length > 0 ? names : undefined };
    return names.length > MAX_INLINE_NAMES
      ? { type: 'string', allOf: [this.components.refer('schemas', hint, part)] }
      : part;
  }
}

/** A leaf's description, with what the model says and JSON Schema has no keyword for. */
export function describeLeaf(leaf: LeafNode): string | undefined {
  const ranges = leaf.scalars.flatMap((type) => {
    if (type.kind === 'decimal64') return formatRanges(type.ranges, type.fractionDigits);
    return type.kind === 'integer' && type.wide ? formatRanges(type.ranges) : [];
  });
  return describe(
    leaf.description,
    leaf.mandatory && 'Mandatory.',
    ranges.length > 0 && `Range: ${ranges.join(' | ')}.`,
    leaf.units && `Units: ${leaf.units}.`,
    leaf.type.kind === 'leafref' && `Refers to ${leaf.type.path}`,
  );
}

function either(parts: readonly OpenApiObject[]): OpenApiObject {
  return parts.length === 1 ? (parts[0] as OpenApiObject) : { anyOf: parts };
}

function lengthsOf(lengths: readonly Range[], scale = (length: number): number => length): OpenApiObject {
  return either(
    lengths.map(({ min, max }) => ({
      minLength: min > 0n ? scale(Number(min)) : undefined,
      maxLength: max < 2n ** 30n ? scale(Number(max)) : undefined,
    })),
  );
}

function stringSchema({ lengths, patterns }: StringType): OpenApiObject {
  const rules = patterns.flatMap((rule): OpenApiObject[] => {
    const pattern = portablePattern(rule);
    return pattern === undefined ? [] : [rule.inverted ? { not: { type: 'string', pattern } } : { pattern }];
  });
  const [first, ...more] = rules;
  return { type: 'string', ...lengthsOf(lengths), ...first, allOf: more.length > 0 ? more : undefined };
}
