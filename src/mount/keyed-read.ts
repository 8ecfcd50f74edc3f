import { type Selection, unite } from '../data/query.ts';
import type { DataSink } from '../data/sink.ts';
import { type DataNode, emitting, idOf, keysOf, TreeSink } from '../data/tree/tree.ts';
import { spellingOf } from '../data/value.ts';
import { mayMiss } from '../netconf/client/subtree-filter.ts';
import { runPaced } from '../runtime/interruptible.ts';
import type { Schema } from '../yang/schema.ts';

/** Reads with the subtree filter for a selection. */
type FilteredRead = (selection: readonly Selection[], sink: DataSink) => Promise<void>;

/**
 * Reads a selection, however the device spells its keys. Many devices compare a filter's keys as text. So if an entry
 * does not come, the keys of its list are read, and the entry is asked for again if it is there in another spelling.
 */
export function readByAnySpelling(
  schema: Schema,
  selection: readonly Selection[],
  read: FilteredRead,
  sink: DataSink,
): Promise<void> {
  return keysToList(selection, undefined).length === 0 ? read(selection, sink) : search(schema, selection, read, sink);
}

async function search(
  schema: Schema,
  selection: readonly Selection[],
  read: FilteredRead,
  sink: DataSink,
): Promise<void> {
  const treeOf = async (wanted: readonly Selection[]): Promise<DataNode> => {
    const collected = new TreeSink(schema.root);
    await read(wanted, collected);
    return collected.tree;
  };
  const found = await treeOf(selection);
  const missed = keysToList(selection, found);
  const respelt = missed.length > 0 ? speltAsIn(await treeOf(missed), selection) : selection;
  return respelt === selection ? runPaced(emitting(found, sink)) : read(respelt, sink);
}

/** Selects the keys of each list in which a filter may have missed an entry that `parent` lacks. */
function keysToList(selection: readonly Selection[], parent: DataNode | undefined): Selection[] {
  const lists: Selection[] = [];
  for (const step of selection) {
    const { node, keys, children = [] } = step;
    if (node.kind === 'leaf-list' || (node.kind === 'list' && !keys)) continue;
    const found = parent?.children.get(idOf(step));
    const below = keysToList(children, found);
    if (!found && keys?.some(mayMiss)) lists.push({ node, children: below });
    else if (below.length > 0) lists.push({ node, keys, children: below });
  }
  return lists.length > 1 ? unite(lists) : lists;
}

/** The same array if `parent` spells no key otherwise. */
function speltAsIn(parent: DataNode, selection: readonly Selection[]): readonly Selection[] {
  const respelt = selection.map((step) => {
    const found = parent.children.get(idOf(step));
    if (!found) return step;
    const keys = step.keys && keysOf(found);
    const children = step.children && speltAsIn(found, step.children);
    const isSame = keys?.map(spellingOf).join('\0') === step.keys?.map(spellingOf).join('\0');
    return isSame && children === step.children ? step : { node: step.node, keys, children };
  });
  return respelt.every((step, index) => step === selection[index]) ? selection : respelt;
}
