import type { SchemaNode } from '../yang/schema.ts';
import type { Caller } from './caller.ts';
import { type Path, type PathStep, sameValues } from './path/path.ts';
import type { Value } from './value.ts';
import type { Warn } from './warnings.ts';

/** A node to read. `keys` narrows it to one entry, and `children` to those children and the keys. */
export interface Selection extends PathStep {
  readonly children?: readonly Selection[] | undefined;
}

/** RFC 6243 §3. */
export const DEFAULTS_MODES = ['report-all', 'report-all-tagged', 'trim', 'explicit'] as const;
export type DefaultsMode = (typeof DEFAULTS_MODES)[number];

/** How a client reaches the gateway, for data that holds URLs. */
export interface BaseUrl {
  /** Scheme and authority. */
  readonly origin: string;
  /** `/rests` or `/restconf`. */
  readonly root: string;
}

export interface Query {
  readonly path: Path;
  /** `state` reads state data, along with the ancestors and keys that locate it. */
  readonly content: 'config' | 'state' | 'all';
  /** The parts of the target to read; undefined for all. */
  readonly fields?: readonly Selection[] | undefined;
  /** Levels to return, where the target and all that `fields` names are level 1 (RFC 8040 §4.8.2). */
  readonly depth?: number | undefined;
  /** Set only if the datastore lists the mode in `defaultsModes`. */
  readonly defaults?: DefaultsMode | undefined;
  readonly baseUrl?: BaseUrl | undefined;
  /** Set by the access check. */
  readonly by?: Caller | undefined;
  /** Is told of whatever the query asks for and the reply leaves out. */
  readonly warn?: Warn | undefined;
}

/** A path, and what is wanted below it, as one selection from the root. Undefined selects everything. */
export function selectionOf({ path, fields }: Pick<Query, 'path' | 'fields'>): readonly Selection[] | undefined {
  return path.reduceRight((children, { node, keys }) => [{ node, keys, children }], fields);
}

/** The union of `selections`, in which each node and entry appears once. */
export function unite(selections: readonly Selection[]): Selection[] {
  const groups = new Map<SchemaNode, Map<string | undefined, Selection[]>>();
  for (const selection of selections) {
    const byKeys = groups.get(selection.node) ?? new Map<string | undefined, Selection[]>();
    groups.set(selection.node, byKeys);
    const id = selection.keys?.map(({ text }) => text).join('\0');
    const group = byKeys.get(id) ?? [];
    byKeys.set(id, group);
    group.push(selection);
  }
  return [...groups.values()].flatMap((byKeys) => {
    // A list selected both with keys and without would come back with some entries twice.
    const merged = byKeys.has(undefined)
      ? [[...(byKeys.get(undefined) ?? []), ...[...byKeys.values()].flat()]]
      : byKeys.values();
    return [...merged].map((group) => ({
      ...(group[0] as Selection),
      children: group.every(({ children }) => children)
        ? unite(group.flatMap(({ children }) => children ?? []))
        : undefined,
    }));
  });
}

export function selected(among: readonly Selection[], node: SchemaNode, keys: readonly Value[]): Selection | undefined {
  for (const selection of among) {
    if (selection.node === node && (!selection.keys || sameValues(selection.keys, keys))) return selection;
  }
  return undefined;
}
