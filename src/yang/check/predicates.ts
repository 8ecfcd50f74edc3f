import { splitPrefix } from '../library.ts';
import { isLeaf, type LeafNode, type SchemaNode } from '../schema.ts';

/** Checks the predicates of a leafref path that is known to lead from `leaf` to `target` (RFC 7950 §9.9.2). */
export function problemWithPredicates(leaf: LeafNode, path: string, target: LeafNode): string | undefined {
  const steps = path.replace(/\s+/g, '').match(/[^/[]+(?:\[[^\]]*\])*/g) ?? [];
  let node: SchemaNode | undefined = target;
  for (const step of steps.reverse()) {
    for (const [, key = '', source = ''] of step.matchAll(/\[([^=\]]+)=current\(\)\/([^\]]*)\]/g)) {
      if (!node?.keys.some(({ name }) => name === splitPrefix(key)[1])) return `${key} is not a key of ${node?.name}`;
      if (!follow(leaf, source.split('/')).some(isLeaf)) return `current()/${source} leads to no leaf`;
    }
    node = node?.parent;
  }
  return undefined;
}

function follow(leaf: LeafNode, steps: readonly string[]): readonly SchemaNode[] {
  let nodes: readonly SchemaNode[] = [leaf];
  for (const step of steps) {
    nodes = nodes.flatMap((node) => {
      if (step !== '..') return node.named.get(splitPrefix(step)[1]) ?? [];
      // Input and output stand for their operation (§6.4.1).
      return (node.kind === 'input' || node.kind === 'output' ? node.parent?.parent : node.parent) ?? [];
    });
  }
  return nodes;
}
