import { splitPrefix } from '../yang/library.ts';

/** A container or a list entry, as `JSON.parse` gives it. */
export type JsonObject = Readonly<Record<string, unknown>>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function localName(member: string): string {
  return splitPrefix(member)[1];
}

/** The value at a path of local names. Releases of OpenDaylight differ in which members have a module's name. */
export function valueAt(value: unknown, ...names: string[]): unknown {
  const [name, ...rest] = names;
  if (name === undefined) return value;
  if (!isObject(value)) return undefined;
  return valueAt(Object.entries(value).find(([member]) => localName(member) === name)?.[1], ...rest);
}

/** The entries of a list, or a container as the only one. */
export function objectsAt(value: unknown, ...names: string[]): JsonObject[] {
  return [valueAt(value, ...names)].flat().filter(isObject);
}

export function without(object: JsonObject, ...names: string[]): JsonObject {
  return Object.fromEntries(Object.entries(object).filter(([member]) => !names.includes(localName(member))));
}
