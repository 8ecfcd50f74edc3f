import { isWholeList, type Path } from '../../data/path/path.ts';
import { checkDefaultsInUse, hasDefaultTags, taggedPaths, withoutTagged } from '../../data/tree/default-tags.ts';
import { isVacant } from '../../data/tree/diff.ts';
import { type Edit, instancesAt, TreeEditor } from '../../data/tree/edit.ts';
import { type DataNode, find, stepOf } from '../../data/tree/tree.ts';
import type { Omission } from '../../data/xml/omission.ts';
import type { WireEdit } from '../../netconf/client/edit-config.ts';
import { filtering, type Interruptible, mapping } from '../../runtime/interruptible.ts';
import type { SchemaNode } from '../../yang/schema.ts';
import { hasAncestors, hasSecretKey, hidesSecretAt, mayBeLeftOut } from './hidden-secrets.ts';
import { sparingUnmodelled } from './unmodelled.ts';

/** An edit that `edit-config` can express, and the number of the user's edit that it is part of. */
export interface PlannedEdit {
  readonly edit: WireEdit;
  readonly index: number | undefined;
  /** The number of the `edit-config` that is to carry the edit, where a profile decides that. */
  readonly batch?: number;
  /** Set for a deletion whose target may not exist, so that `data-missing` is as good as `ok`. */
  readonly mayBeAbsent?: boolean;
}

/** Whether `planEdits` must know what the device holds now. */
export function needsSnapshot({ operation, path, mustExist, data }: Edit): boolean {
  return (
    operation === 'remove' ||
    hasDefaultTags(data) ||
    mustExist === true ||
    isWholeList(path) ||
    (path.length === 0 && operation !== 'merge')
  );
}

/** Whether the edit removes something that the device could have without showing it. */
export function removesSecret({ operation, path }: Edit): boolean {
  return (
    operation === 'remove' && !isWholeList(path) && (mayBeLeftOut(path.at(-1)?.node) || hasSecretKey(path.slice(-1)))
  );
}

/**
 * Rewrites edits in the terms that every device has. `remove` becomes `delete` or nothing: NETCONF 1.0 lacks it, and
 * it would create the missing ancestors of its target. The root is replaced node by node, so that data of modules
 * that did not load is left alone.
 */
export function* planEdits(
  edits: readonly Edit[],
  snapshot: DataNode | undefined,
  omissions: readonly Omission[] = [],
): Interruptible<PlannedEdit[]> {
  const editor = snapshot && (omissions.length > 0 || edits.some(needsSnapshot)) ? new TreeEditor(snapshot) : undefined;
  const planned: PlannedEdit[] = [];
  for (const [index, edit] of edits.entries()) {
    yield;
    // Only a replacement that is taken apart needs the entries in their order.
    const before =
      edit.operation === 'replace' && (edit.path.length === 0 || omissions.length > 0)
        ? editor?.finish()
        : editor?.current;
    for (const part of yield* planEdit(edit, index, before, snapshot, omissions)) planned.push(part);
    if (editor) yield* editor.applying(edit, index);
    if (editor && edit.data && hasDefaultTags(edit.data))
      yield* checkDefaultsInUse(edit.data, edit.path, editor.current);
  }
  return planned;
}

/** `before` is `snapshot` with the earlier edits made. */
function* planEdit(
  edit: Edit,
  index: number,
  before: DataNode | undefined,
  snapshot: DataNode | undefined,
  omissions: readonly Omission[],
): Interruptible<PlannedEdit[]> {
  const { path } = edit;
  // Only the device can tell whether it has a secret that it does not show.
  if (
    before &&
    removesSecret(edit) &&
    instancesAt(before, path).every(isVacant) &&
    (hidesSecretAt([path], before, snapshot) || (hasSecretKey(path.slice(-1)) && hasAncestors(path, before)))
  )
    return [{ edit: { operation: 'delete', path }, index, mayBeAbsent: true }];
  const planned: PlannedEdit[] = [];
  for (const whole of yield* expand(edit, before))
    for (const part of yield* sparingUnmodelled(whole, before, omissions)) {
      yield;
      for (const sent of yield* withDefaultsUnset(part, before)) planned.push({ edit: sent, index });
    }
  return planned;
}

function* expand(edit: Edit, before: DataNode | undefined): Interruptible<Edit[]> {
  const { path, data } = edit;
  const deletion = (parent: Path, member: DataNode): Edit => ({
    operation: 'delete',
    path: [...parent, stepOf(member)],
  });
  if (path.length === 0) {
    // Replacing an entry leaves it where it is, so those that are out of place are deleted, and come again at the end.
    const moved = edit.operation === 'merge' ? new Set() : outOfPlace(before, data);
    const dropped =
      edit.operation === 'merge'
        ? []
        : [...(before?.children ?? [])].filter(([id]) => !data?.children.has(id) || moved.has(id));
    const operation = edit.operation === 'merge' ? 'merge' : 'replace';
    return [
      ...(yield* mapping(
        dropped.filter(([, member]) => !isVacant(member)),
        ([, member]) => deletion([], member),
      )),
      ...(yield* mapping(
        data?.children.values() ?? [],
        (member): Edit => ({ operation, path: [stepOf(member)], data: member }),
      )),
    ];
  }
  if (data || !before || !needsSnapshot(edit)) return [edit];
  return yield* mapping(instancesAt(before, path), (member) => deletion(path.slice(0, -1), member));
}

/** Few devices take the tag of a default in an edit, so a tagged leaf is left out, and deleted if it is set. */
function* withDefaultsUnset(edit: Edit, before: DataNode | undefined): Interruptible<Edit[]> {
  if (!edit.data || !hasDefaultTags(edit.data)) return [edit];
  const { operation, path } = edit;
  const data = yield* withoutTagged(edit.data);
  const unset = operation === 'merge' ? yield* taggedPaths(edit.data, path) : data ? [] : [path];
  const set = yield* filtering(unset, (at) => !isVacant(find(before, at)));
  const deletions = set.map((at): Edit => ({ operation: 'delete', path: at }));
  return data ? [...deletions, { ...edit, data }] : deletions;
}

/** The ids of the user-ordered children of `after`, from the first of each list that `before` does not have in its place. */
function outOfPlace(before: DataNode | undefined, after: DataNode | undefined): Set<string> {
  const idsIn = (parent: DataNode | undefined, node: SchemaNode): string[] =>
    [...(parent?.children ?? [])]
      .filter(([id, { schema }]) => schema === node && after?.children.has(id))
      .map(([id]) => id);
  const lists = after?.schema.children.filter(({ orderedByUser }) => orderedByUser) ?? [];
  return new Set(
    lists.flatMap((node) => {
      const [present, wanted] = [idsIn(before, node), idsIn(after, node)];
      const first = wanted.findIndex((id, index) => id !== present[index]);
      return first < 0 ? [] : wanted.slice(first);
    }),
  );
}
