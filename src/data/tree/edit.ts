import { descendant, isKey, isLeaf, type SchemaNode, TEXT } from '../../yang/schema.ts';
import { isTaggedDefault, mergeAnnotations, withAnnotations } from '../annotations.ts';
import { absentAt, errorAt, ofEdit } from '../errors.ts';
import { isWholeList, type Path, type PathStep } from '../path/path.ts';
import type { Value } from '../value.ts';
import { branchOf, type DataNode, find, idOf, instanceOf, leafOf, stepOf, walk } from './tree.ts';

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

/** The tree after all of the edits. */
export function applyEdits(root: DataNode, edits: readonly Edit[]): DataNode {
  return edits.reduce((tree, edit, index) => {
    try {
      return applyEdit(tree, edit);
    } catch (error) {
      throw ofEdit(error, index);
    }
  }, root);
}

export function applyEdit(root: DataNode, edit: Edit): DataNode {
  const { path } = edit;
  const existing = instancesAt(root, path);
  if (existing.length === 0 && (edit.operation === 'delete' || edit.mustExist)) throw absentAt(path);
  if (existing.length > 0 && edit.operation === 'create') throw errorAt(path, 'data-exists', 'exists already');
  if (existing.length === 0 && !edit.data) return root;
  const last = path.at(-1);
  if (!last)
    return mergeTrees(edit.operation === 'merge' ? root : undefined, edit.data ?? instanceOf({ node: root.schema }));
  return updateAt(root, path.slice(0, -1), (parent) => {
    if (!edit.data) return withoutChildren(parent, existing);
    const changed = withChild(parent, mergeTrees(edit.operation === 'merge' ? existing[0] : undefined, edit.data));
    return edit.position ? withPosition(changed, path, last, edit.position) : changed;
  });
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
  const { schema, value } = addition;
  if (value && base?.value?.annotations)
    return leafOf(schema, withAnnotations(value, mergeAnnotations(base.value.annotations, value.annotations)));
  if (isLeaf(schema) || addition.any) return addition;
  const children = new Map(base?.children);
  for (const [id, member] of addition.children) put(children, id, mergeTrees(children.get(id), member));
  const annotations = mergeAnnotations(base?.annotations, addition.annotations);
  return annotations ? { schema, children, annotations } : { schema, children };
}

export function withChild(parent: DataNode, member: DataNode): DataNode {
  const children = new Map(parent.children);
  put(children, idOf(stepOf(member)), member);
  return { ...parent, children };
}

export function withoutChildren(parent: DataNode, members: readonly (DataNode | undefined)[]): DataNode {
  const gone = new Set(members);
  return { ...parent, children: new Map([...parent.children].filter(([, member]) => !gone.has(member))) };
}

function put(children: Map<string, DataNode>, id: string, member: DataNode): void {
  const { schema } = member;
  // A container without `presence` has no meaning of its own, and exists only while it holds something.
  // A leaf that is tagged as a default is not set.
  const isEmpty = schema.kind === 'container' && !schema.presence && member.children.size === 0 && !member.annotations;
  if (isEmpty || isTaggedDefault(member.value)) {
    children.delete(id);
    return;
  }
  if (schema.cases.length > 0 && !children.has(id)) {
    for (const [otherId, other] of children) if (rivalChoice(schema, other.schema)) children.delete(otherId);
  }
  children.set(id, member);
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

/** The choice in which the two siblings stand in different cases, if there is one. */
export function rivalChoice(a: SchemaNode, b: SchemaNode): SchemaNode | undefined {
  return a.cases.find(
    ({ choice, branch }, index) => b.cases[index]?.choice === choice && b.cases[index]?.branch !== branch,
  )?.choice;
}

function withPosition(parent: DataNode, path: Path, step: PathStep, { where, point }: InsertPosition): DataNode {
  const id = idOf(step);
  const pointStep = { node: step.node, keys: point };
  if (point && idOf(pointStep) === id) return parent;
  const entries = [...parent.children].filter(([otherId]) => otherId !== id);
  const pointAt = entries.findIndex(([otherId]) => otherId === idOf(pointStep));
  if (point && pointAt < 0) {
    const missing = [...path.slice(0, -1), pointStep];
    throw errorAt(missing, 'bad-attribute', 'this insertion point does not exist', { appTag: 'missing-instance' });
  }
  const index = { first: 0, last: entries.length, before: pointAt, after: pointAt + 1 }[where];
  return {
    ...parent,
    children: new Map(entries.toSpliced(index, 0, [id, parent.children.get(id) as DataNode])),
  };
}

/** The path of the first state data that an edit touches, if there is any. */
export function stateDataIn({ path, data }: Edit): Path | undefined {
  if (path.at(-1)?.node.config === false) return path;
  if (data) for (const [{ schema }, at] of walk(data, path)) if (!schema.config) return at;
  return undefined;
}

/** Refuses an edit that would take a list entry's key away or change it. */
export function checkNotKey({ path }: Pick<Edit, 'path'>): void {
  const last = path.at(-1);
  if (last && isKey(last.node)) {
    throw errorAt(path, 'invalid-value', 'a key cannot be edited; write the new entry and delete the old one');
  }
}
