import type { PathStep } from '../data/path/path.ts';
import { type Query, type Selection, selectionOf, unite } from '../data/query.ts';
import { Pruner } from '../data/read/pruner.ts';
import { type DataSink, tee } from '../data/sink.ts';
import { type DataNode, emitting, idOf, keysOf, TreeSink, walk } from '../data/tree/tree.ts';
import { spellingOf, type Value } from '../data/value.ts';
import { mayMiss } from '../netconf/client/subtree-filter.ts';
import { mapping, runPaced } from '../runtime/interruptible.ts';
import type { Schema, SchemaNode } from '../yang/schema.ts';

/** Reads with the subtree filter for a selection. */
type FilteredRead = (selection: readonly Selection[], sink: DataSink) => Promise<void>;

/** A list with more entries is costly to search, and has shown well enough how it spells integers. */
const SHORT_LIST = 100;

/**
 * Reads entries, however a device spells their keys. Many devices compare a filter's keys as text. So if an entry does
 * not come, the keys of its list are read, and the entry is asked for again if it is there in another spelling.
 */
export class KeyedReader {
  /** The long lists whose integer keys were all found to be canonical. */
  private readonly canonical = new Set<SchemaNode>();

  constructor(private readonly schema: Schema) {}

  /** Whether the device is known to spell this key of that list in no other way. */
  isCanonical(list: SchemaNode | undefined, key: Value): boolean {
    return key.type.kind === 'integer' && list !== undefined && this.canonical.has(list);
  }

  /** Has the list searched again when an entry next does not come. */
  doubt(list: SchemaNode): void {
    this.canonical.delete(list);
  }

  /** `sink` is the pruner of `query`, and `selection` its selection. */
  read(query: Query, selection: readonly Selection[], read: FilteredRead, sink: DataSink): Promise<void> {
    const isSure = this.keysToList(selection, undefined).length === 0;
    return isSure ? read(selection, sink) : this.search(query, selection, read, sink);
  }

  private async search(
    { path, fields = [] }: Query,
    selection: readonly Selection[],
    read: FilteredRead,
    sink: DataSink,
  ): Promise<void> {
    // A reply that misses an entry of the path gives the pruner nothing to pass on, and so need not be held back.
    const isHeldBack = this.keysToList(fields, undefined).length > 0;
    const [found, listed] = [new TreeSink(this.schema.root), new TreeSink(this.schema.root)];
    const entries = path.slice(0, path.findLastIndex(({ keys }) => keys) + 1);
    const outline = new Pruner({ path: [], content: 'all', fields: selectionOf({ path: entries, fields: [] }) }, found);
    await read(selection, isHeldBack ? found : tee(sink, outline));
    const missed = this.keysToList(selection, found.tree);
    if (missed.length > 0) await read(missed, listed).then(() => this.learnFrom(listed.tree));
    const respelt = speltAsIn(listed.tree, selection);
    if (respelt !== selection) await read(respelt, sink);
    else if (isHeldBack) await runPaced(emitting(found.tree, sink));
  }

  /** Selects the keys of each list in which a filter may have missed an entry that `parent` lacks. */
  private keysToList(selection: readonly Selection[], parent: DataNode | undefined): Selection[] {
    const lists: Selection[] = [];
    for (const step of selection) {
      const { node, keys, children = [] } = step;
      if (node.kind === 'leaf-list' || (node.kind === 'list' && !keys)) continue;
      const found = parent?.children.get(idOf(step));
      const below = this.keysToList(children, found);
      if (!found && this.mayMiss(step)) lists.push({ node, children: below });
      else if (below.length > 0) lists.push({ node, keys, children: below });
    }
    return lists.length > 1 ? unite(lists) : lists;
  }

  private mayMiss({ node, keys }: PathStep): boolean {
    return keys?.some((key) => mayMiss(key) && !this.isCanonical(node, key)) === true;
  }

  private async learnFrom(listed: DataNode): Promise<void> {
    const counts = new Map<SchemaNode, number>();
    const respelt = new Set<SchemaNode>();
    await runPaced(
      mapping(walk(listed, []), ([data]) => {
        counts.set(data.schema, (counts.get(data.schema) ?? 0) + 1);
        if (keysOf(data).some(({ type, spelling }) => type.kind === 'integer' && spelling)) respelt.add(data.schema);
      }),
    );
    for (const [node, count] of counts)
      if (node.kind === 'list' && count > SHORT_LIST && !respelt.has(node)) this.canonical.add(node);
  }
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
