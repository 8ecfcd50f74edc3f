import type { Interruptible } from '../../runtime/interruptible.ts';
import { isMultiple } from '../../yang/schema.ts';
import { rewriting } from './rewrite.ts';
import type { DataNode } from './tree.ts';

/** The tree with each list that the system orders sorted by its keys' text, so that equal data is written equally. */
export function sorting(tree: DataNode): Interruptible<DataNode> {
  const isUnordered = ({ schema }: DataNode): boolean => isMultiple(schema) && !schema.orderedByUser;
  return rewriting(tree, (data): DataNode => {
    const ids = [...data.children].flatMap(([id, child]) => (isUnordered(child) ? id : []));
    if (ids.length < 2) return data;
    const others = [...data.children].filter(([, child]) => !isUnordered(child));
    const sorted = ids.sort().map((id) => [id, data.children.get(id) as DataNode] as const);
    return { ...data, children: new Map([...others, ...sorted]) };
  });
}
