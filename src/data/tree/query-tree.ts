import { pacer } from '../../runtime/pace.ts';
import type { SchemaNode } from '../../yang/schema.ts';
import { type Query, type Selection, selectionOf } from '../query.ts';
import { Pruner } from '../read/pruner.ts';
import type { DataSink } from '../sink.ts';
import { type DataNode, emit, idOf, inOrder, keysOf } from './tree.ts';

/** The selected children; undefined for all. */
type Wanted = readonly Selection[] | undefined;

/** Answers a query from an in-memory tree, visiting only what it selects. */
export function queryTree(root: DataNode, query: Query, sink: DataSink): void {
  const pruner = new Pruner(query, sink);
  for (const [member, wanted] of membersAmong(root, selectionOf(query))) emitSelected(member, wanted, pruner);
}

/**
 * Like `queryTree`, for a large tree. It yields to other requests between the children of each node in `holders`, whose
 * ancestors must be in `holders` too.
 */
export function queryTreePaced(
  root: DataNode,
  query: Query,
  sink: DataSink,
  holders: ReadonlySet<SchemaNode>,
): Promise<void> {
  const [pruner, pause] = [new Pruner(query, sink), pacer()];
  const below = async (parent: DataNode, among: Wanted): Promise<void> => {
    for (const [member, wanted] of membersAmong(parent, among)) {
      if (holders.has(member.schema)) {
        pruner.enter(member.schema, keysOf(member), member.annotations);
        await below(member, wanted);
        pruner.leave();
      } else emitSelected(member, wanted, pruner);
      await pause();
    }
  };
  return below(root, selectionOf(query));
}

function emitSelected(data: DataNode, among: Wanted, sink: DataSink): void {
  if (!among) {
    emit(data, sink);
    return;
  }
  sink.enter(data.schema, keysOf(data), data.annotations);
  for (const [member, wanted] of membersAmong(data, among)) emitSelected(member, wanted, sink);
  sink.leave();
}

/**
 * The children that may be selected, in the model's order, each with what is wanted of it. The pruner drops any excess.
 */
function membersAmong(parent: DataNode, among: Wanted): [DataNode, Wanted][] {
  if (!among) return inOrder(parent).map((member) => [member, undefined]);
  const [only] = among;
  const direct = among.length === 1 && only?.keys ? parent.children.get(idOf(only)) : undefined;
  const members: [DataNode, Wanted][] = [];
  for (const member of direct ? [direct] : inOrder(parent)) {
    const [selection, another] = among.filter(({ node }) => node === member.schema);
    if (selection) members.push([member, another ? undefined : selection.children]);
  }
  return members;
}
