import type { SchemaNode } from '../../yang/schema.ts';
import type { Path } from '../path/path.ts';
import { type DataNode, find } from './tree.ts';

/** Where an entry stands among those of its list. */
export interface EntryPlace {
  /** From 0. */
  readonly index: number;
  readonly previous: DataNode | undefined;
}

/** By parent. Trees never change, so each list is counted once. */
const PLACES = new WeakMap<DataNode, ReadonlyMap<DataNode, EntryPlace>>();

/** Undefined if there is no such entry. */
export function placeOf(tree: DataNode, path: Path): EntryPlace | undefined {
  const parent = find(tree, path.slice(0, -1));
  const entry = find(parent, path.slice(-1));
  if (!parent || !entry) return undefined;
  const places = PLACES.get(parent) ?? placesIn(parent);
  PLACES.set(parent, places);
  return places.get(entry);
}

function placesIn(parent: DataNode): Map<DataNode, EntryPlace> {
  const places = new Map<DataNode, EntryPlace>();
  const last = new Map<SchemaNode, DataNode>();
  for (const entry of parent.children.values()) {
    const previous = last.get(entry.schema);
    places.set(entry, { index: previous ? (places.get(previous) as EntryPlace).index + 1 : 0, previous });
    last.set(entry.schema, entry);
  }
  return places;
}
