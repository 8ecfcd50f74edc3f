import type { SchemaNode } from '../../yang/schema.ts';
import { type Annotations, isTaggedDefault } from '../annotations.ts';
import { ChildOrder } from './child-order.ts';
import type { DataNode } from './tree.ts';

/** A container or a list entry that is being edited. Its children are copied once, and then changed in place. */
export class DraftBranch implements DataNode {
  readonly schema: SchemaNode;
  readonly children: Map<string, DataNode>;
  annotations: Annotations;
  /** Set once a child has been moved. From then on, the order of `children` does not count. */
  private order: ChildOrder | undefined;
  /** The nodes whose rivals in a choice are known to be absent. */
  private unrivalled: Set<SchemaNode> | undefined;

  constructor({ schema, children, annotations }: DataNode) {
    this.schema = schema;
    this.children = new Map(children);
    this.annotations = annotations;
  }

  /** Sets a child, and deletes those in other cases of its choices. */
  put(id: string, member: DataNode): void {
    const { schema } = member;
    // A container without `presence` has no meaning of its own, and exists only while it holds something.
    const isEmpty =
      schema.kind === 'container' && !schema.presence && member.children.size === 0 && !member.annotations;
    // A leaf that is tagged as a default is not set.
    if (isEmpty || isTaggedDefault(member.value)) {
      this.delete(id);
      return;
    }
    if (schema.cases.length > 0 && !this.children.has(id)) this.deleteRivalsOf(schema);
    this.children.set(id, member);
    this.order?.add(id);
  }

  delete(id: string): void {
    this.children.delete(id);
    this.order?.delete(id);
  }

  move(id: string, where: 'first' | 'last' | 'before' | 'after', point: string | undefined): void {
    this.order ??= new ChildOrder(this.children.keys());
    this.order.move(id, where, point);
  }

  /** An ordinary node, with no draft in it. The draft must not be used afterwards. */
  finish(): DataNode {
    const { schema, annotations, order } = this;
    const children = order ? new Map([...order].map((id) => [id, this.children.get(id) as DataNode])) : this.children;
    for (const [id, member] of children) if (member instanceof DraftBranch) children.set(id, member.finish());
    return annotations ? { schema, children, annotations } : { schema, children };
  }

  private deleteRivalsOf(node: SchemaNode): void {
    this.unrivalled ??= new Set();
    if (this.unrivalled.has(node)) return;
    for (const other of this.unrivalled) if (rivalChoice(node, other)) this.unrivalled.delete(other);
    this.unrivalled.add(node);
    for (const [id, { schema }] of this.children) if (rivalChoice(node, schema)) this.delete(id);
  }
}

/** The choice in which the two siblings stand in different cases, if there is one. */
export function rivalChoice(a: SchemaNode, b: SchemaNode): SchemaNode | undefined {
  return a.cases.find(
    ({ choice, branch }, index) => b.cases[index]?.choice === choice && b.cases[index]?.branch !== branch,
  )?.choice;
}
