import type { Path } from '../../data/path/path.ts';
import { differences } from '../../data/tree/diff.ts';
import type { Edit } from '../../data/tree/edit.ts';
import { type DataNode, stepOf } from '../../data/tree/tree.ts';
import { isMultiple, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { placeIn, topmost } from './plan.ts';

// A device deletes a node whose `when` an edit has made false (RFC 7950 §8.2), however far from the edit it stands.
// Undoing the edit does not bring it back.

/** A reading of all the configuration that is under a `when`. */
export interface Dependents {
  readonly scopes: readonly Path[];
  readonly tree: DataNode;
}

const scopesBySchema = new WeakMap<Schema, readonly Path[]>();

/** The nodes that are under a `when`, or the lists that hold them. */
export function dependentScopes(schema: Schema): readonly Path[] {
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

/** The edits that bring back those that `actual` lacks. */
export function revivals({ tree }: Dependents, actual: DataNode): Edit[] {
  return [...differences(tree, actual)].flatMap(({ path, before, after }) =>
    before && !after ? revivalsIn(tree, before, path) : [],
  );
}

function revivalsIn(tree: DataNode, data: DataNode, path: Path): Edit[] {
  if (path.some(({ node }) => isConditional(node)))
    return [{ operation: 'merge', path, data, position: placeIn(tree, path) }];
  // A container without `presence` vanishes with its last member.
  if (data.schema.kind !== 'container' || data.schema.presence) return [];
  return [...data.children.values()].flatMap((member) => revivalsIn(tree, member, [...path, stepOf(member)]));
}

function isConditional({ conditional, cases }: SchemaNode): boolean {
  return conditional || cases.some(({ choice, branch }) => choice.conditional || branch.conditional);
}
