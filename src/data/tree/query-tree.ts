import { type Interruptible, runAtOnce, shouldYield } from '../../runtime/interruptible.ts';
import { type Query, type Selection, selectionOf } from '../query.ts';
import { Pruner } from '../read/pruner.ts';
import type { DataSink } from '../sink.ts';
import { type DataNode, emitting, emittingChildren, idOf, inOrder, keysOf } from './tree.ts';

/** The selected children; undefined for all. */
type Wanted = readonly Selection[] | undefined;

export function queryTree(root: DataNode, query: Query, sink: DataSink): void {
  runAtOnce(queryingTree(root, query, sink));
}

/** Answers a query from an in-memory tree, visiting only what it selects. */
export function queryingTree(root: DataNode, query: Query, sink: DataSink): Interruptible {
  return emittingAmong(root, selectionOf(query), new Pruner(query, sink));
}

/** Gives the children that may be selected, in the model's order. The pruner drops any excess. */
function* emittingAmong(parent: DataNode, among: Wanted, sink: DataSink): Interruptible {
  if (!among) return yield* emittingChildren(parent, sink);
  const [only] = among;
  const direct = among.length === 1 && only?.keys ? parent.children.get(idOf(only)) : undefined;
  for (const member of direct ? [direct] : inOrder(parent)) {
    const [selection, another] = among.filter(({ node }) => node === member.schema);
    if (selection?.children && !another) {
      sink.enter(member.schema, keysOf(member), member.annotations);
      yield* emittingAmong(member, selection.children, sink);
      sink.leave();
    } else if (selection) yield* emitting(member, sink);
    if (among.length > 1 || shouldYield()) yield;
  }
}
