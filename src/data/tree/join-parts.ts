import { type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import { mergeAnnotations } from '../annotations.ts';
import { addChild, type DataNode, idOf, stepOf } from './tree.ts';

/**
 * The tree of a reply that came in parts, with each instance once. Every part repeats the ancestors of its data, so a
 * list entry that was cut in two has come twice.
 */
export function joiningParts(tree: DataNode): Interruptible<DataNode> {
  return joining([tree]);
}

function* joining(pieces: readonly DataNode[]): Interruptible<DataNode> {
  const first = pieces[0] as DataNode;
  if (first.value ?? first.any) return first;
  const groups = new Map<string | DataNode, DataNode[]>();
  for (const piece of pieces) {
    for (const member of piece.children.values()) {
      const step = stepOf(member);
      // Entries without keys cannot be told apart, and a leaf-list of state data may hold a value twice.
      const standsAlone = step.keys?.length === 0 || (step.node.kind === 'leaf-list' && !step.node.config);
      const id = standsAlone ? member : idOf(step);
      const group = groups.get(id) ?? [];
      groups.set(id, group);
      group.push(member);
      if (shouldYield()) yield;
    }
  }
  const children = new Map<string, DataNode>();
  for (const group of groups.values()) {
    addChild(children, yield* joining(group));
    if (shouldYield()) yield;
  }
  return { ...first, children, annotations: pieces.map(({ annotations }) => annotations).reduce(mergeAnnotations) };
}
