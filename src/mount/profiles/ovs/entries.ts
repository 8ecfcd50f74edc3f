import type { Path } from '../../../data/path/path.ts';
import { childNamed, childrenNamed, type DataNode, keysOf, stepOf } from '../../../data/tree/tree.ts';
import { descendant, type SchemaNode } from '../../../yang/schema.ts';

/** An entry of a list or of a leaf-list, with its place. */
export interface Entry {
  /** The entry's one key. */
  readonly name: string;
  readonly path: Path;
  readonly data: DataNode;
}

export type Entries = ReadonlyMap<string, Entry>;

/** What OVSDB keeps only while a bridge lists it. */
export const HELD = ['port', 'flow-table'] as const;
export const CERTIFICATES = ['owned-certificate', 'external-certificate'] as const;
export const TOP = 'capable-switch';

export type ResourceKind = (typeof HELD | typeof CERTIFICATES)[number] | 'queue';

const TUNNELS = ['tunnel', 'ipgre-tunnel', 'vxlan-tunnel'];

export function resourcesOf(root: DataNode, kind: ResourceKind): Entries {
  return entriesBelow({ path: [], data: root }, [TOP, 'resources'], kind);
}

export function bridgesOf(root: DataNode): Entries {
  return entriesBelow({ path: [], data: root }, [TOP, 'logical-switches'], 'switch');
}

export function controllersOf(bridge: Entry | undefined): Entries {
  return bridge ? entriesBelow(bridge, ['controllers'], 'controller') : new Map();
}

export function referencesOf(bridge: Entry | undefined, kind: ResourceKind): Entries {
  return bridge ? entriesBelow(bridge, ['resources'], kind) : new Map();
}

/** The bridges that list each resource of a kind, by the resource's name. */
export function usersOf(root: DataNode, kind: ResourceKind): ReadonlyMap<string, readonly Entry[]> {
  const users = new Map<string, Entry[]>();
  for (const bridge of bridgesOf(root).values()) {
    for (const name of referencesOf(bridge, kind).keys()) users.set(name, [...(users.get(name) ?? []), bridge]);
  }
  return users;
}

/** The entries of `these` whose names `those` lacks. */
export function onlyIn(these: Entries, those: Pick<ReadonlySet<string>, 'has'>): Entry[] {
  return [...these.values()].filter(({ name }) => !those.has(name));
}

export function tunnelOf(port: Entry | undefined): DataNode | undefined {
  return TUNNELS.map((name) => childNamed(port?.data, name)).find(Boolean);
}

export function pathBelow(path: Path, ...names: string[]): Path {
  const parent = path.at(-1)?.node as SchemaNode;
  return [...path, ...names.map((_, index) => ({ node: descendant(parent, ...names.slice(0, index + 1)) }))];
}

function entriesBelow({ path, data }: Omit<Entry, 'name'>, containers: readonly string[], list: string): Entries {
  const parent = childNamed(data, ...containers);
  if (!parent) return new Map();
  const steps = containers.map((_, index) => stepOf(childNamed(data, ...containers.slice(0, index + 1)) as DataNode));
  return new Map(
    childrenNamed(parent, list).map((entry) => {
      const name = keysOf(entry)[0]?.text ?? '';
      return [name, { name, path: [...path, ...steps, stepOf(entry)], data: entry }];
    }),
  );
}
