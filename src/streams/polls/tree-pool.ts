import type { DataNode } from '../../data/tree/tree.ts';
import { type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import type { SchemaNode } from '../../yang/schema.ts';

const MAX_FINGERPRINT = 300;
const MAX_KEPT = 2000;

const pools = new WeakMap<SchemaNode, Map<string, DataNode>>();

/**
 * The same tree, with each small subtree replaced by an equal one that is already in memory. Most ports of a fleet read
 * alike, and their own trees would outlive the young heap and make each full collection long.
 */
export function* pooling(data: DataNode): Interruptible<DataNode> {
  if (shouldYield()) yield;
  if (data.children.size === 0) return data;
  const fingerprint = fingerprintOf(data);
  if (fingerprint === undefined) {
    const children = new Map<string, DataNode>();
    for (const [id, member] of data.children) children.set(id, yield* pooling(member));
    return { ...data, children };
  }
  const pool = pools.get(data.schema) ?? new Map<string, DataNode>();
  const known = pool.get(fingerprint);
  if (known) return known;
  if (pool.size >= MAX_KEPT) pool.clear();
  pools.set(data.schema, pool.set(fingerprint, data));
  return data;
}

/** All that is in a subtree, as text. Undefined for one that is large, or holds more than plain values. */
function fingerprintOf({ children, value, any, annotations }: DataNode): string | undefined {
  if (any || annotations || value?.annotations || value?.spelling !== undefined) return undefined;
  // No value can hold NUL.
  if (value) return `=${value.text}\0`;
  let text = '(';
  for (const member of children.values()) {
    const part = fingerprintOf(member);
    if (part === undefined) return undefined;
    text += member.schema.order + part;
    if (text.length > MAX_FINGERPRINT) return undefined;
  }
  return `${text})`;
}
