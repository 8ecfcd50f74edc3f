import { type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import { type Annotations, filterAnnotations, withAnnotations } from '../annotations.ts';
import type { Annotation } from '../value.ts';
import type { DataNode } from './tree.ts';

/**
 * The tree with each instance, parents first, replaced by what `change` makes of it, or left out for undefined. Whatever
 * stays the same is shared. `change` must leave an entry's keys their values.
 */
export function* rewriting<T extends DataNode | undefined>(
  data: DataNode,
  change: (data: DataNode) => T,
): Interruptible<T | DataNode> {
  const own = change(data);
  if (!own || own.children.size === 0) return own;
  const children = new Map<string, DataNode>();
  let isSame = true;
  for (const [id, member] of own.children) {
    const changed = member.children.size === 0 ? change(member) : yield* rewriting(member, change);
    if (changed) children.set(id, changed);
    isSame &&= changed === member;
    if (shouldYield()) yield;
  }
  return isSame ? own : { ...own, children };
}

/** The tree without the annotations that pass the test. Those of anydata are part of its content, and stay. */
export function withoutAnnotations(data: DataNode, test: (annotation: Annotation) => boolean): Interruptible<DataNode> {
  const kept = (annotations: Annotations): Annotations => filterAnnotations(annotations, (each) => !test(each));
  return rewriting(data, (node): DataNode => {
    const { value, annotations } = node;
    if (value?.annotations) return { ...node, value: withAnnotations(value, kept(value.annotations)) };
    return annotations ? { ...node, annotations: kept(annotations) } : node;
  });
}
