import { formatOf, type Module, type ScalarType } from '../yang/schema.ts';

/** A leaf's value. Values are kept as text, so that a 64-bit number never passes through a double. */
export interface Value {
  /** The canonical form, with module names for prefixes as in JSON. Values are compared by this. */
  readonly text: string;
  /** The built-in type that the value matched; `TEXT` for a device's value that breaks its model. */
  readonly type: ScalarType;
  /** How the value was written, if that differs from `text`. A device may know it by no other spelling. */
  readonly spelling?: string | undefined;
  /**
   * Set if `spelling` is shown and sent in place of `text`, which would lose a time zone or a prefix's host bits, or
   * break a pattern of the type.
   */
  readonly keepsSpelling?: boolean | undefined;
  /** The module of an identity. */
  readonly module?: Module | undefined;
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

/** The text for a reply. */
export function shownText(value: Value): string {
  return value.keepsSpelling ? spellingOf(value) : value.text;
}

/** The text for an edit or a filter. */
export function spellingOf(value: Value): string {
  return value.spelling ?? value.text;
}

export function withSpelling(value: Value, { spelling, keepsSpelling }: Partial<Value>): Value {
  return { ...value, spelling, keepsSpelling };
}

/** Whether a device may have the same value in another spelling that matters. */
export function hasSpellings({ type, text }: Value): boolean {
  if (type.kind === 'instance-identifier') return text.includes('[');
  return type.kind === 'decimal64' || type.kind === 'bits' || (formatOf(type) ?? 'xpath') !== 'xpath';
}

/** The same for a key, or an entry of a leaf-list. A device that keeps one as `007` may not know it as `7`. */
export function keyHasSpellings(key: Value): boolean {
  return key.type.kind === 'integer' || hasSpellings(key);
}

/** The kind of JSON token that a value was written as, which picks among a union's members (RFC 7951 §6.10). */
export type JsonForm = 'number' | 'boolean' | 'empty' | 'string';

export function jsonFormOf(type: ScalarType): JsonForm {
  if (type.kind === 'integer') return type.wide ? 'string' : 'number';
  return type.kind === 'boolean' || type.kind === 'empty' ? type.kind : 'string';
}
