import { ofEdit } from '../../data/errors.ts';
import { encodePath, isWholeList, overlaps, type Path, startsWith } from '../../data/path/path.ts';
import { type Selection, selectionOf, unite } from '../../data/query.ts';
import { differences, isVacant } from '../../data/tree/diff.ts';
import { applyEdit, type Edit, type InsertPosition, instancesAt, rivalChoice } from '../../data/tree/edit.ts';
import { type DataNode, find, instanceOf, keysOf, stepOf } from '../../data/tree/tree.ts';
import type { WireEdit } from '../../netconf/client/edit-config.ts';
import type { SchemaNode } from '../../yang/schema.ts';

/** An edit that `edit-config` can express, and the number of the user's edit that it is part of. */
export interface Step {
  readonly edit: WireEdit;
  readonly index: number | undefined;
}

/** Whether `planSteps` must know what the device holds now. */
export function needsSnapshot({ operation, path, mustExist }: Edit): boolean {
  return (
    operation === 'remove' || mustExist === true || isWholeList(path) || (path.length === 0 && operation !== 'merge')
  );
}

/**
 * Rewrites edits in the terms that every device has. `remove` becomes `delete` or nothing: NETCONF 1.0 lacks it, and
 * it would create the missing ancestors of its target. The root is replaced node by node, so that data of modules
 * that did not load is left alone.
 */
export function planSteps(edits: readonly Edit[], snapshot: DataNode | undefined): Step[] {
  let tree = edits.some(needsSnapshot) ? snapshot : undefined;
  return edits.flatMap((edit, index) => {
    const before = tree;
    try {
      tree &&= applyEdit(tree, edit);
    } catch (error) {
      throw ofEdit(error, index);
    }
    return expand(edit, before).map((part) => ({ edit: part, index }));
  });
}

function expand(edit: Edit, before: DataNode | undefined): Edit[] {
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
      ...dropped.filter(([, member]) => !isVacant(member)).map(([, member]) => deletion([], member)),
      ...[...(data?.children.values() ?? [])].map(
        (member): Edit => ({ operation, path: [stepOf(member)], data: member }),
      ),
    ];
  }
  // The two mean the same for an entry of a leaf-list, and netconfd refuses to replace one that exists.
  if (edit.operation === 'replace' && data?.schema.kind === 'leaf-list') return [{ ...edit, operation: 'merge' }];
  if (data || !before || !needsSnapshot(edit)) return [edit];
  return instancesAt(before, path).map((member) => deletion(path.slice(0, -1), member));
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

/**
 * The same edits, with a list entry that is deleted and then created again replaced in one step. In a candidate,
 * netconfd refuses to create an entry that running still has.
 */
export function withoutRecreations(edits: readonly Edit[]): Edit[] {
  const result = [...edits];
  // The deletions that no later edit has touched, by their paths; and all that lies above them.
  const [deletions, above] = [new Map<string, number>(), new Set<string>([''])];
  for (const [index, edit] of edits.entries()) {
    const { path } = edit;
    const [id, step] = [encodePath(path), path.at(-1)];
    const ancestors = path.map((_, depth) => encodePath(path.slice(0, depth)));
    if (above.has(id) || isWholeList(path)) deletions.clear();
    const deletedAt = deletions.get(id);
    for (const touched of [...ancestors, id]) deletions.delete(touched);
    // An ordered list at the top has no holder by which a device that mishandles `insert` could be given its order.
    if (step?.node.kind !== 'list' || !step.keys || (step.node.orderedByUser && path.length === 1)) continue;
    if (edit.operation === 'delete') {
      deletions.set(id, index);
      for (const ancestor of ancestors) above.add(ancestor);
    } else if (edit.operation === 'create' && deletedAt !== undefined) {
      const position = step.node.orderedByUser ? (edit.position ?? { where: 'last' }) : undefined;
      result[deletedAt] = { operation: 'merge', path, data: instanceOf(step), mustExist: true };
      result[index] = { ...edit, operation: 'replace', position };
    }
  }
  return result;
}

export function selectionOfPaths(paths: readonly Path[]): Selection[] | undefined {
  return paths.some((path) => path.length === 0)
    ? undefined
    : unite(paths.flatMap((path) => selectionOf({ path }) ?? []));
}

/**
 * The subtrees that the edits can change. An edit may create the list entries above its target, switch a choice's
 * case or move an entry among its siblings, so these reach up to cover all of that.
 */
export function scopesOf(edits: readonly Edit[]): Path[] {
  const scopes = edits.map(({ path }) => {
    const at = path.findIndex(
      ({ node }) => node.kind === 'list' || node.kind === 'leaf-list' || node.presence || node.cases.length > 0,
    );
    const step = path[at];
    if (!step) return path;
    const reachesSiblings = step.node.orderedByUser || step.node.cases.length > 0 || isWholeList(path.slice(0, at + 1));
    return path.slice(0, reachesSiblings ? at : at + 1);
  });
  return topmost(scopes);
}

/** The paths that lie below no other, each once. */
export function topmost(paths: readonly Path[]): Path[] {
  const ids = new Map(paths.map((path) => [encodePath(path), path]));
  return [...ids.values()].filter((path) => path.every((_, depth) => !ids.has(encodePath(path.slice(0, depth)))));
}

/** The edits that take `after` back to `before` inside the scopes; with `only`, just where those edits reached. */
export function undoEdits(
  before: DataNode,
  after: DataNode,
  scopes: readonly Path[],
  only?: readonly WireEdit[],
): Edit[] {
  const changes = scopes.flatMap((scope) => [...differences(find(before, scope), find(after, scope), scope)]);
  // Deletions go first: writing one case of a choice deletes the other, which could then not be deleted again.
  return changes
    .sort((a, b) => Number(a.before !== undefined) - Number(b.before !== undefined))
    .filter(({ path }) => only?.some((edit) => overlaps(edit.path, path) || ousts(edit.path, path)) ?? true)
    .map(
      ({ path, before: data }): Edit =>
        data ? { operation: 'replace', path, data, position: placeIn(before, path) } : { operation: 'delete', path },
    );
}

/** Whether writing at one path deletes what is at the other, which stands in another case of a choice. */
function ousts(written: Path, other: Path): boolean {
  return written.some(({ node }, level) => {
    const rival = other[level]?.node;
    return rival && rivalChoice(node, rival) && startsWith(other, written.slice(0, level));
  });
}

/** Where an entry stood, if its list has an order to keep. */
export function placeIn(tree: DataNode, path: Path): InsertPosition | undefined {
  const node = path.at(-1)?.node;
  if (!node?.orderedByUser) return undefined;
  const entries = instancesAt(tree, [...path.slice(0, -1), { node }]);
  const previous = entries[entries.indexOf(find(tree, path) as DataNode) - 1];
  return previous ? { where: 'after', point: keysOf(previous) } : { where: 'first' };
}
