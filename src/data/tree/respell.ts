import { type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import { isLeaf, type LeafNode, namingLeafOf } from '../../yang/schema.ts';
import { keyLeavesOf, type Path, type PathStep } from '../path/path.ts';
import { hasSpellings, keyHasSpellings, type Value } from '../value.ts';
import type { Edit } from './edit.ts';
import { type DataNode, someNode, stepOf } from './tree.ts';

/** Gives the same value in some spelling. `path` is that of the leaf, or of the leaf-list entry. */
export type Respell = (value: Value, path: Path) => Value;

/** Passes each value that has several spellings through `respell`: in the path, the insertion point and the data. */
export function* respellEdit(edit: Edit, respell: Respell): Interruptible<Edit> {
  const path = edit.path.map((step, depth) => respellKeys(step, edit.path.slice(0, depth), respell));
  if (!edit.data) return { ...edit, path };
  const { position } = edit;
  const point =
    position?.point && respellKeys({ node: edit.data.schema, keys: position.point }, path.slice(0, -1), respell).keys;
  return {
    ...edit,
    path,
    data: yield* respellData(edit.data, path, respell),
    position: point ? { ...position, point } : position,
  };
}

function respellKeys(step: PathStep, parent: Path, respell: Respell): PathStep {
  const { node, keys } = step;
  if (!keys?.some(keyHasSpellings)) return step;
  const pathOf = (index: number): Path =>
    isLeaf(node) ? [...parent, step] : [...parent, step, { node: keyLeavesOf(node)[index] as LeafNode }];
  return { node, keys: keys.map((key, index) => (keyHasSpellings(key) ? respell(key, pathOf(index)) : key)) };
}

function* respellData(data: DataNode, path: Path, respell: Respell): Interruptible<DataNode> {
  if (shouldYield()) yield;
  if (!(yield* someNode(data, holdsSpellings))) return data;
  if (data.value) return { ...data, value: respell(data.value, path) };
  const children = new Map<string, DataNode>();
  for (const [id, member] of data.children)
    children.set(id, yield* respellData(member, [...path, stepOf(member)], respell));
  return { ...data, children };
}

function holdsSpellings({ schema, value }: DataNode): boolean {
  return value !== undefined && (namingLeafOf(schema) ? keyHasSpellings(value) : hasSpellings(value));
}
