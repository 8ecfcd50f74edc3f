import type { DraftNode } from '../yang/draft.ts';
import { isData, memberName, type SchemaNode } from '../yang/schema.ts';

// The bindings read drafts and not schema nodes, since only a draft knows the statement that it came from.

/** What a node, a choice or a case declares. If a name is defined twice, the second is left out, as in the schema. */
export function declaredIn(owner: DraftNode): DraftNode[] {
  return owner.declared.filter((node) => node.isTransparent || node.parent?.named.get(node.name)?.includes(node));
}

/** True for data nodes, choices and cases; false for operations and notifications. */
export function holdsData(node: DraftNode): boolean {
  return isData(node as SchemaNode);
}

/** The node itself or, for a choice or a case, all the data nodes that it may bring. */
export function dataNodesOf(node: DraftNode): DraftNode[] {
  return node.isTransparent ? declaredIn(node).filter(holdsData).flatMap(dataNodesOf) : [node];
}

export function memberNameOf(node: DraftNode): string {
  return memberName(node as SchemaNode);
}

/** The node and its ancestors in data, outermost first. */
export function lineageOf(node: DraftNode): DraftNode[] {
  return node.parent ? [...lineageOf(node.parent), node] : [];
}

/** A node's path as in a URL, with no keys. */
export function pathOf(node: DraftNode): string {
  return lineageOf(node).map(memberNameOf).join('/');
}
