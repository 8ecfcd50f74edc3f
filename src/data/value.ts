import type { ScalarType } from '../yang/schema.ts';

/** A leaf's value. Values are kept as text, so that a 64-bit number never passes through a double. */
export interface Value {
  /** The canonical form, with module names for prefixes as in JSON. */
  readonly text: string;
  /** The built-in type that the value matched; `TEXT` for a device's value that breaks its model. */
  readonly type: ScalarType;
  /** The annotations of the leaf that has the value. They travel with it, since keys are passed as bare values. */
  readonly annotations?: readonly Annotation[];
}

/** An attribute of a data node (RFC 7952). See annotations.ts. */
export interface Annotation {
  readonly name: string;
  /** '' for an attribute that has none. */
  readonly namespace: string;
  /** The attribute's prefix in XML, which is used again where possible. */
  readonly prefix?: string;
  readonly value: Value;
}

/** The kind of JSON token that a value was written as, which picks among a union's members (RFC 7951 §6.10). */
export type JsonForm = 'number' | 'boolean' | 'empty' | 'string';

export function jsonFormOf(type: ScalarType): JsonForm {
  if (type.kind === 'integer') return type.wide ? 'string' : 'number';
  return type.kind === 'boolean' || type.kind === 'empty' ? type.kind : 'string';
}
