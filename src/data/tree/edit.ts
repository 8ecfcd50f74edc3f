import { type Interruptible, runAtOnce, shouldYield } from '../../runtime/interruptible.ts';
import { descendant, isKey, isLeaf, TEXT } from '../../yang/schema.ts';
import { mergeAnnotations, withAnnotations } from '../annotations.ts';
import { absentAt, errorAt, ofEdit } from '../errors.ts';
import { isWholeList, type Path, type PathStep } from '../path/path.ts';
import type { Value } from '../value.ts';
import { DraftBranch } from './draft-branch.ts';
import { branchOf, type DataNode, find, idOf, instanceOf, leafOf, pathToFirst, stepOf } from './tree.ts';

/** Where an entry of a list that is `ordered-by user` goes (RFC 7950 §7.8.6). */
export interface InsertPosition {
  readonly where: 'first' | 'last' | 'before' | 'after';
  /** The keys of the entry to go before or after. */
  readonly point?: readonly Value[] | undefined;
}

/** One change, in NETCONF's terms (RFC 6241 §7.2). Missing ancestors of its target are created. */
export type Edit =
  | {
      readonly operation: 'create' | 'merge' | 'replace';
      readonly path: Path;
      /** The instance at `path`. */
      readonly data: DataNode;
      readonly position?: InsertPosition | undefined;
      /** If nothing exists at `path`, the edit fails instead of creating it. */
      readonly mustExist?: boolean | undefined;
    }
  | {
      readonly operation: 'delete' | 'remove';
      /** The path may name a whole list. */
      readonly path: Path;
      readonly data?: undefined;
      readonly position?: undefined;
      readonly mustExist?: undefined;
    };

export function applyEdits(root: DataNode, edits: readonly Edit[]): DataNode {
  return runAtOnce(applyingEdits(root, edits));
}

/** The tree after all of the edits. */
export function* applyingEdits(root: DataNode, edits: readonly Edit[]): Interruptible<DataNode> {
  const editor = new TreeEditor(root);
  for (const [index, edit] of edits.entries()) yield* editor.applying(edit, index);
  return editor.finish();
}

/** Makes edits on a tree, which stays as it is. Each node is copied at most once, so an edit costs only its own size. */
export class TreeEditor {
  /** `current` is the tree so far. Until `finish`, its entries may be out of order, and the next edit may change it. */
  constructor(public current: DataNode) {}

  apply(edit: Edit, index?: number): void {
    runAtOnce(this.applying(edit, index));
  }

  /** An error names the edit by `index`. */
  *applying(edit: Edit, index?: number): Interruptible {
    try {
      yield* this.making(edit);
      yield;
    } catch (error) {
      throw ofEdit(error, index);
    }
  }

  finish(): DataNode {
    this.current = finished(this.current);
    return this.current;
  }

  private *making({ operation, path, data, position, mustExist }: Edit): Interruptible {
    const existing = instancesAt(this.current, path);
    if (existing.length === 0 && (operation === 'delete' || mustExist)) throw absentAt(path);
    if (existing.length > 0 && operation === 'create') throw errorAt(path, 'data-exists', 'exists already');
    if (existing.length === 0 && !data) return;
    const base = operation === 'merge' ? existing[0] : undefined;
    const last = path.at(-1);
    if (!last) {
      this.current = yield* merging(base, data ?? instanceOf({ node: this.current.schema }));
      return;
    }
    const result = data && (yield* merging(base, data));
    this.current = within(this.current, path.slice(0, -1), (parent) => {
      if (data && result) parent.put(idOf(stepOf(data)), result);
      else if (isWholeList(path)) {
        for (const [id, { schema }] of parent.children) if (schema === last.node) parent.delete(id);
      } else parent.delete(idOf(last));
      if (position) place(parent, path, last, position);
    });
  }
}

function draftOf(node: DataNode): DraftBranch {
  return node instanceof DraftBranch ? node : new DraftBranch(node);
}

function finished(node: DataNode): DataNode {
  return node instanceof DraftBranch ? node.finish() : node;
}

/** Changes the instance at `path`, creating it first if need be. */
function within(node: DataNode, path: Path, change: (parent: DraftBranch) => void, level = 0): DraftBranch {
  const [draft, step] = [draftOf(node), path[level]];
  if (!step) change(draft);
  else draft.put(idOf(step), within(draft.children.get(idOf(step)) ?? instanceOf(step), path, change, level + 1));
  return draft;
}

/** With a `base`, the result is a draft. */
export function* merging(base: DataNode | undefined, addition: DataNode): Interruptible<DataNode> {
  const { schema, value } = addition;
  if (value && base?.value?.annotations)
    return leafOf(schema, withAnnotations(value, mergeAnnotations(base.value.annotations, value.annotations)));
  if (isLeaf(schema) || addition.any) return addition;
  const draft = draftOf(base ?? branchOf(schema));
  draft.annotations = mergeAnnotations(draft.annotations, addition.annotations);
  for (const [id, member] of addition.children) {
    draft.put(id, yield* merging(draft.children.get(id), member));
    if (shouldYield()) yield;
  }
  // What is new is finished at once, so that a large body is not held as drafts.
  return base ? draft : draft.finish();
}

function place(parent: DraftBranch, path: Path, step: PathStep, { where, point }: InsertPosition): void {
  const pointStep = { node: step.node, keys: point };
  const [id, pointId] = [idOf(step), point && idOf(pointStep)];
  if (pointId === id || !parent.children.has(id)) return;
  if (pointId && !parent.children.has(pointId)) {
    const missing = [...path.slice(0, -1), pointStep];
    throw errorAt(missing, 'bad-attribute', 'this insertion point does not exist', {
      appTag: 'missing-instance',
      bad: { attribute: pointStep.node.kind === 'list' ? 'key' : 'value' },
    });
  }
  parent.move(id, where, pointId);
}

/** The instance at `path`, or the entries of the list that it names. */
export function instancesAt(root: DataNode, path: Path): DataNode[] {
  if (!isWholeList(path)) {
    const found = find(root, path);
    return found ? [found] : [];
  }
  const siblings = find(root, path.slice(0, -1))?.children.values() ?? [];
  return [...siblings].filter(({ schema }) => schema === path.at(-1)?.node);
}

/** Replaces the instance at `path` with what `change` makes of it, creating it first if need be. */
export function updateAt(node: DataNode, path: Path, change: (node: DataNode) => DataNode): DataNode {
  const [step, ...rest] = path;
  if (!step) return change(node);
  return withChild(node, updateAt(node.children.get(idOf(step)) ?? instanceOf(step), rest, change));
}

export function mergeTrees(base: DataNode | undefined, addition: DataNode): DataNode {
  return finished(runAtOnce(merging(base, addition)));
}

export function withChild(parent: DataNode, member: DataNode): DataNode {
  const draft = new DraftBranch(parent);
  draft.put(idOf(stepOf(member)), member);
  return draft.finish();
}

export function withoutChildren(parent: DataNode, members: readonly (DataNode | undefined)[]): DataNode {
  const gone = new Set(members);
  return { ...parent, children: new Map([...parent.children].filter(([, member]) => !gone.has(member))) };
}

/** `parent` with the named leaves set to the given strings. A value of undefined removes the leaf. */
export function withTexts(parent: DataNode, texts: Readonly<Record<string, string | undefined>>): DataNode {
  const given = Object.entries(texts).map(([name, text]) => [descendant(parent.schema, name), text] as const);
  const kept = [...parent.children.values()].filter(({ schema }) => !given.some(([node]) => node === schema));
  return branchOf(parent.schema, [
    ...kept,
    ...given.flatMap(([node, text]) => (text === undefined ? [] : leafOf(node, { text, type: TEXT }))),
  ]);
}

/** `parent` with the entries of the leaf-list `name` replaced by `texts`, less any duplicates. */
export function withEntries(parent: DataNode, name: string, texts: readonly string[]): DataNode {
  const node = descendant(parent.schema, name);
  const kept = [...parent.children.values()].filter(({ schema }) => schema !== node);
  return branchOf(parent.schema, [...kept, ...[...new Set(texts)].map((text) => leafOf(node, { text, type: TEXT }))]);
}

/** The path of the first state data that an edit touches, if there is any. */
export function stateDataIn({ path, data }: Edit): Path | undefined {
  if (path.at(-1)?.node.config === false) return path;
  const below = data && pathToFirst(data, ({ schema }) => !schema.config);
  return below && [...path, ...below];
}

/** Refuses an edit that would take a list entry's key away or change it. */
export function checkNotKey({ path }: Pick<Edit, 'path'>): void {
  const last = path.at(-1);
  if (last && isKey(last.node)) {
    throw errorAt(path, 'invalid-value', 'a key cannot be edited; write the new entry and delete the old one');
  }
}
