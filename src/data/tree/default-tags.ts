import { isTaggedDefault } from '../annotations.ts';
import type { Path } from '../path/path.ts';
import { type DataNode, walk } from './tree.ts';

// A leaf that is written with the tag of `report-all-tagged` is not set: it returns to its default (RFC 6243 §4.5.2).

export function hasDefaultTags(data: DataNode | undefined): boolean {
  if (!data || data.value) return isTaggedDefault(data?.value);
  for (const member of data.children.values()) if (hasDefaultTags(member)) return true;
  return false;
}

/** The paths of the tagged leaves at or below `data`. */
export function taggedPaths(data: DataNode, path: Path): Path[] {
  return [...walk(data, path)].filter(([{ value }]) => isTaggedDefault(value)).map(([, at]) => at);
}

/** The data without its tagged leaves, and without the containers that held nothing else. Undefined if nothing is left. */
export function withoutTagged(data: DataNode): DataNode | undefined {
  if (!hasDefaultTags(data)) return data;
  if (data.value) return undefined;
  const children = new Map<string, DataNode>();
  for (const [id, member] of data.children) {
    const kept = withoutTagged(member);
    if (kept) children.set(id, kept);
  }
  const { kind, presence } = data.schema;
  return children.size === 0 && kind === 'container' && !presence && !data.annotations
    ? undefined
    : { ...data, children };
}
