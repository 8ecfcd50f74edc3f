import { filtering, type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import { isTaggedDefault } from '../annotations.ts';
import { errorAt } from '../errors.ts';
import type { Path } from '../path/path.ts';
import { isVacant } from './diff.ts';
import { rivalChoice } from './draft-branch.ts';
import { type DataNode, find, walk } from './tree.ts';

// A leaf that is written with the tag of `report-all-tagged` is not set: it returns to its default (RFC 6243 §4.5.2).

export function hasDefaultTags(data: DataNode | undefined): boolean {
  if (!data || data.value) return isTaggedDefault(data?.value);
  for (const member of data.children.values()) if (hasDefaultTags(member)) return true;
  return false;
}

/** The paths of the tagged leaves at or below `data`. */
export function* taggedPaths(data: DataNode, path: Path): Interruptible<Path[]> {
  return (yield* filtering(walk(data, path), ([{ value }]) => isTaggedDefault(value))).map(([, at]) => at);
}

/** Refuses a tagged leaf whose default is not in use in `after`, since its leaf-list has entries or another case is set. */
export function* checkDefaultsInUse(data: DataNode, path: Path, after: DataNode): Interruptible {
  for (const [{ schema, value }, at] of walk(data, path)) {
    if (shouldYield()) yield;
    if (!isTaggedDefault(value) || (schema.kind === 'leaf' && schema.cases.length === 0)) continue;
    for (const other of find(after, at.slice(0, -1))?.children.values() ?? []) {
      if (isVacant(other) || (other.schema !== schema && !rivalChoice(schema, other.schema))) continue;
      const cause = other.schema === schema ? 'the leaf-list has other entries' : `"${other.schema.name}" is set`;
      throw errorAt(
        at,
        'invalid-value',
        `is tagged as its default, which is not in use while ${cause}; leave the tag out to set the value`,
      );
    }
  }
}

/** The data without its tagged leaves, and without the containers that held nothing else. Undefined if nothing is left. */
export function* withoutTagged(data: DataNode): Interruptible<DataNode | undefined> {
  if (shouldYield()) yield;
  if (!hasDefaultTags(data)) return data;
  if (data.value) return undefined;
  const children = new Map<string, DataNode>();
  for (const [id, member] of data.children) {
    const kept = yield* withoutTagged(member);
    if (kept) children.set(id, kept);
  }
  const { kind, presence } = data.schema;
  return children.size === 0 && kind === 'container' && !presence && !data.annotations
    ? undefined
    : { ...data, children };
}
