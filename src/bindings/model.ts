import type { DraftNode } from '../yang/draft.ts';
import type { Declarations } from './declarations.ts';
import { commentOf, formatShape, NodeTypes } from './node-types.ts';
import { declaredIn, lineageOf, memberNameOf, pathOf } from './nodes.ts';
import { literal, objectType, propertyName } from './text.ts';

/** The types that describe a whole device, which is what the client takes. */
export function writeModel(root: DraftNode, declarations: Declarations): string {
  const nodeTypes = new NodeTypes(declarations);
  const { branches } = declarations;
  const keys = branches
    .filter((node) => node.keys.length > 0)
    .map((list) => `${literal(pathOf(list))}: [${list.keys.map(({ name }) => literal(name)).join(', ')}];`);
  const operations = branches
    .filter(({ kind }) => kind === 'rpc' || kind === 'action')
    .map((operation) => {
      const parts = operation.declared.map((part) => {
        const isVoid = part.children.length === 0;
        return `${part.name}: ${isVoid ? 'undefined' : nodeTypes.reference(part)}`;
      });
      return `${commentOf(operation)}${literal(pathOf(operation))}: { ${parts.join('; ')} };`;
    });
  return `/** The top of the datastore. */
export type Data = ${formatShape(nodeTypes.objectOf(declaredIn(root)))};

/** The names of each list's keys, in the order of a URL. */
export interface Keys ${objectType(keys)}

/** RPCs and actions, by path. */
export interface Operations ${objectType(operations)}

/** By the name at the top of the event. One that is defined inside data comes inside its ancestors. */
export interface Notifications ${objectType(notificationMembers(root, branches, nodeTypes))}

/** The type argument of ofgate/client. */
export interface Model {
  data: Data;
  keys: Keys;
  operations: Operations;
  notifications: Notifications;
}`;
}

/** RFC 7950 §7.16.2. */
function notificationMembers(root: DraftNode, branches: readonly DraftNode[], nodeTypes: NodeTypes): string[] {
  const ways = new Map<DraftNode | undefined, Set<DraftNode>>();
  for (const node of branches.filter(({ kind }) => kind === 'notification').flatMap(lineageOf)) {
    ways.set(node.parent, (ways.get(node.parent) ?? new Set<DraftNode>()).add(node));
  }
  const membersOf = (parent: DraftNode): string[] =>
    [...(ways.get(parent) ?? [])].map((node) => {
      const name = `${propertyName(memberNameOf(node))}${parent === root ? '' : '?'}`;
      if (node.kind === 'notification') return `${commentOf(node)}${name}: ${nodeTypes.reference(node)};`;
      const members = [...node.keys.map((key) => nodeTypes.member(key, true)), ...membersOf(node)];
      return `${name}: ${objectType(members)}${node.kind === 'list' ? '[]' : ''};`;
    });
  return membersOf(root);
}
