import { runPaced, sequence } from '../runtime/interruptible.ts';
import { descendant, type Schema, type SchemaNode } from '../yang/schema.ts';
import type { Call, Datastore } from './datastore.ts';
import { errorAt } from './errors.ts';
import { decodingPlain } from './json/syntax.ts';
import { refuseAnnotations } from './patch/annotation-checks.ts';
import { type Query, selectionOf } from './query.ts';
import { queryingTree } from './tree/query-tree.ts';
import { branchOf, emitting, inOrder } from './tree/tree.ts';

/** A top-level node of state data that is worked out whenever it is read. */
export interface View {
  readonly node: SchemaNode;
  /** Gives the node's content as a plain object in the shape of its JSON, or undefined to leave the node out. */
  build(query: Query): Promise<object | undefined> | object;
}

/** An RPC that the gateway carries out itself. */
export interface Procedure {
  readonly node: SchemaNode;
  /** Gives the output, if there is any, as a plain object in the shape of its JSON. */
  run(call: Call): Promise<object | undefined>;
}

export interface Extensions {
  readonly views: readonly View[];
  readonly procedures: readonly Procedure[];
}

/** A datastore with the views and procedures added to the data of `base`. */
export function extended(
  schema: Schema,
  { views, procedures }: Extensions,
  base?: Omit<Datastore, 'invoke'>,
): Datastore {
  return {
    schema,
    async read(query, sink) {
      const selection = selectionOf(query);
      const wanted = views.filter((view) => selection?.some(({ node }) => node === view.node) ?? true);
      if (wanted.length === 0 || query.path.length === 0) await base?.read(query, sink);
      for (const { node, build } of query.content === 'config' ? [] : wanted) {
        const content = await build(query);
        if (!content) continue;
        const data = await runPaced(decodingPlain(schema, node, content));
        await runPaced(queryingTree(branchOf(schema.root, [data]), query, sink));
      }
    },
    async edit(edits, options) {
      if (!base) throw errorAt([], 'operation-not-supported', 'this data is read-only');
      return base.edit(edits, options);
    },
    async invoke(call, sink) {
      const procedure = procedures.find(({ node }) => node === call.path.at(-1)?.node);
      if (!procedure) throw errorAt(call.path, 'operation-not-supported', 'is not implemented');
      refuseAnnotations(call.input, call.path, 'the gateway');
      const output = await procedure.run(call);
      if (!output) return;
      const node = descendant(procedure.node, 'output');
      const tree = await runPaced(decodingPlain(schema, node, output, call.encoding ?? 'xml'));
      await runPaced(sequence(inOrder(tree), (member) => emitting(member, sink)));
    },
  };
}
