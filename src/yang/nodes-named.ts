import type { DraftNode } from './draft.ts';

/** A list up to this length is searched; a longer one gets an index. */
const MAX_SEARCHED = 32;

interface NameIndex {
  readonly byName: Map<string, DraftNode[]>;
  size: number;
}

const INDEXES = new WeakMap<readonly DraftNode[], NameIndex>();

/** The nodes of that name in a list, which may grow between calls but not otherwise change. */
export function nodesNamed(nodes: readonly DraftNode[], name: string): readonly DraftNode[] {
  if (nodes.length <= MAX_SEARCHED) return nodes.filter((node) => node.name === name);
  const index = INDEXES.get(nodes) ?? { byName: new Map<string, DraftNode[]>(), size: 0 };
  INDEXES.set(nodes, index);
  for (; index.size < nodes.length; index.size++) {
    const node = nodes[index.size] as DraftNode;
    const namesakes = index.byName.get(node.name);
    if (namesakes) namesakes.push(node);
    else index.byName.set(node.name, [node]);
  }
  return index.byName.get(name) ?? [];
}
