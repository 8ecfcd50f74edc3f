import { encodePath, type Path } from '../data/path/path.ts';
import type { Edit } from '../data/tree/edit.ts';
import { findingEditsBetween, positionIn, takingApart } from '../data/tree/edits-between.ts';
import { isMove } from '../data/tree/replay.ts';
import { type DataNode, find, stepOf } from '../data/tree/tree.ts';
import { isSameInEffect } from '../mount/profiles/changes.ts';
import { filtering, type Interruptible, mapping, sequence, shouldYield } from '../runtime/interruptible.ts';
import { isMereGrouping } from '../yang/schema.ts';

/** The way from one configuration to another, and back. Each edit is a replacement, a removal or a move. */
export interface Delta {
  readonly redo: readonly Edit[];
  readonly undo: readonly Edit[];
}

/** One line of a delta. A move has `position`, and neither `before` nor `after`. */
export interface DeltaItem extends Pick<Edit, 'path' | 'position'> {
  readonly before?: DataNode | undefined;
  readonly after?: DataNode | undefined;
}

export function* deltaBetween(before: DataNode, after: DataNode): Interruptible<Delta> {
  const redo = yield* smallestEdits(before, after);
  return { redo: yield* withoutLastPlaces(redo, before, after), undo: yield* smallestEdits(after, before) };
}

/** The same, but a default that only one side spells out is no difference. Many devices add those by themselves. */
export function* deltaInEffect(before: DataNode, after: DataNode): Interruptible<Delta> {
  const { redo, undo } = yield* deltaBetween(before, after);
  const matters = ({ path }: Edit): boolean =>
    !isSameInEffect({ path, before: find(before, path), after: find(after, path) });
  return { redo: yield* filtering(redo, matters), undo: yield* filtering(undo, matters) };
}

/** Edits that touch only what differs, so that they leave alone whatever is written beside it later. */
export function* smallestEdits(from: DataNode, to: DataNode): Interruptible<Edit[]> {
  const parts = yield* sequence(yield* findingEditsBetween(from, to), (edit) => takingApart(edit, from, to));
  const edits: Edit[] = [];
  for (const own of parts) for (const edit of own) yield* withoutContainers(edit, from, to, edits);
  return edits;
}

export function* itemsOf({ redo, undo }: Delta): Interruptible<DeltaItem[]> {
  const before = new Map(
    yield* mapping(
      undo.filter((edit) => !isMove(edit)),
      ({ path, data }) => [encodePath(path), data] as const,
    ),
  );
  return yield* mapping(redo, (edit) =>
    isMove(edit)
      ? { path: edit.path, position: edit.position }
      : { path: edit.path, before: before.get(encodePath(edit.path)), after: edit.data },
  );
}

/** A plain container that comes or goes means nothing by itself, so the edit is made on its members. */
function* withoutContainers(edit: Edit, from: DataNode, to: DataNode, into: Edit[]): Interruptible {
  if (shouldYield()) yield;
  const [old, { path, data }] = [find(from, edit.path), edit];
  const { schema, annotations, children } = (old ?? data) as DataNode;
  if (!isMereGrouping(schema) || annotations || (old && data)) into.push(data ? edit : { operation: 'remove', path });
  else
    for (const member of children.values()) {
      const at: Path = path.concat(stepOf(member));
      const part: Edit = data
        ? { operation: 'replace', path: at, data: member, position: positionIn(to, at) }
        : { operation: 'remove', path: at };
      yield* withoutContainers(part, from, to, into);
    }
}

/** A new entry that no old one follows is simply appended. The trees may lack the entries before it. */
function* withoutLastPlaces(edits: readonly Edit[], before: DataNode, after: DataNode): Interruptible<Edit[]> {
  const appended = new Map<DataNode | undefined, Set<DataNode>>();
  return yield* mapping(edits, (edit): Edit => {
    if (!edit.position || isMove(edit)) return edit;
    const [old, parent] = [find(before, edit.path.slice(0, -1)), find(after, edit.path.slice(0, -1))];
    const tail = appended.get(parent) ?? newTail(old, parent as DataNode);
    appended.set(parent, tail);
    return tail.has(edit.data) ? { ...edit, position: undefined } : edit;
  });
}

function newTail(before: DataNode | undefined, after: DataNode): Set<DataNode> {
  const [tail, ended] = [new Set<DataNode>(), new Set<DataNode['schema']>()];
  for (const [id, entry] of [...after.children].reverse()) {
    if (before?.children.has(id)) ended.add(entry.schema);
    else if (!ended.has(entry.schema)) tail.add(entry);
  }
  return tail;
}
