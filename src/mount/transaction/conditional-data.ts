import type { Path } from '../../data/path/path.ts';
import { differences } from '../../data/tree/diff.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { positionIn } from '../../data/tree/edits-between.ts';
import { type DataNode, stepOf, walk } from '../../data/tree/tree.ts';
import { type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import { isMultiple, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { findingAlterations } from '../profiles/changes.ts';
import type { ConfigReader } from './config-reader.ts';
import { topmost } from './scopes.ts';

// A device deletes a node whose `when` an edit has made false (RFC 7950 §8.2), however far from the edit it stands.
// Undoing the edit does not bring it back.

/** A reading of all the configuration that is under a `when`. */
export interface ConditionalData {
  readonly scopes: readonly Path[];
  readonly tree: DataNode;
}

const scopesBySchema = new WeakMap<Schema, readonly Path[]>();
const namesBySchema = new WeakMap<Schema, ReadonlySet<string>>();

/** Undefined, and with no RPC, if the model has no such configuration. */
export async function readConditionalData(config: ConfigReader): Promise<ConditionalData | undefined> {
  const scopes = conditionalScopes(config.schema);
  return scopes.length > 0 ? { scopes, tree: await config.treeAt(scopes) } : undefined;
}

/** The nodes that are under a `when`, or the lists that hold them. */
export function conditionalScopes(schema: Schema): readonly Path[] {
  const below = (parent: SchemaNode, above: Path): Path[] =>
    parent.children.flatMap((node) => {
      if (!node.config) return [];
      const path = [...above, { node }];
      const found = isConditional(node) ? [path] : below(node, path);
      return isMultiple(node) && found.length > 0 ? [path] : found;
    });
  const scopes = scopesBySchema.get(schema) ?? topmost(below(schema.root, []));
  scopesBySchema.set(schema, scopes);
  return scopes;
}

/** Whether the change alters a node whose name is in some `when`. */
export function* mayAlterConditions(schema: Schema, old: DataNode, changed: DataNode): Interruptible<boolean> {
  const names = namesInConditions(schema);
  if (names.size === 0) return false;
  for (const { path, before, after } of yield* findingAlterations(old, changed)) {
    for (const data of [before, after])
      for (const [member] of data ? walk(data, path) : []) {
        if (names.has(member.schema.name)) return true;
        if (shouldYield()) yield;
      }
  }
  return false;
}

function namesInConditions(schema: Schema): ReadonlySet<string> {
  const known = namesBySchema.get(schema);
  if (known) return known;
  const names = new Set<string>();
  const visit = (node: SchemaNode): void => {
    for (const text of node.conditions)
      for (const name of text.replace(/'[^']*'|"[^"]*"/g, '').match(/[A-Za-z_][\w.-]*/g) ?? []) names.add(name);
    for (const member of node.declared) if (member.config) visit(member);
  };
  visit(schema.root);
  namesBySchema.set(schema, names);
  return names;
}

/** The edits that bring back the conditional nodes that `actual` lacks. */
export function restoringEdits({ tree }: ConditionalData, actual: DataNode): Edit[] {
  return differences(tree, actual).flatMap(({ path, before, after }) =>
    before && !after ? restoring(tree, before, path) : [],
  );
}

function restoring(tree: DataNode, data: DataNode, path: Path): Edit[] {
  if (path.some(({ node }) => isConditional(node)))
    return [{ operation: 'merge', path, data, position: positionIn(tree, path) }];
  // A container without `presence` vanishes with its last member.
  if (data.schema.kind !== 'container' || data.schema.presence) return [];
  return [...data.children.values()].flatMap((member) => restoring(tree, member, [...path, stepOf(member)]));
}

function isConditional({ conditional, cases }: SchemaNode): boolean {
  return conditional || cases.some(({ choice, branch }) => choice.conditional || branch.conditional);
}
