import type { Schema, SchemaNode } from '../yang/schema.ts';
import { type Datastore, queryTree } from './datastore.ts';
import { errorAt } from './errors.ts';
import { dataOf } from './json/syntax.ts';
import { type Query, selectionOf } from './query.ts';
import { branchOf } from './tree.ts';

/** A top-level node of state data that is worked out whenever it is read. */
export interface View {
  readonly node: SchemaNode;
  /** Its content, as the plain object that its JSON would be. */
  build(query: Query): Promise<object> | object;
}

/** A datastore that has the views, beside all that `base` has. */
export function withViews(schema: Schema, views: readonly View[], base?: Datastore): Datastore {
  const refuse = (): never => {
    throw errorAt([], 'operation-not-supported', 'this data is read-only');
  };
  return {
    schema,
    async read(query, sink) {
      const selection = selectionOf(query);
      const wanted = views.filter((view) => selection?.some(({ node }) => node === view.node) ?? true);
      if (wanted.length === 0 || query.path.length === 0) await base?.read(query, sink);
      for (const { node, build } of query.content === 'config' ? [] : wanted) {
        queryTree(branchOf(schema.root, [dataOf(schema, node, await build(query))]), query, sink);
      }
    },
    edit: async (edits, options) => base?.edit(edits, options) ?? refuse(),
    invoke: async (call, sink) => (base ?? refuse()).invoke(call, sink),
  };
}
