import type { Path } from '../../data/path/path.ts';
import { type Query, type Selection, selectionOf, unite } from '../../data/query.ts';
import type { Readable } from '../../data/read/readable.ts';
import type { DataSink } from '../../data/sink.ts';
import { type DataNode, TreeSink } from '../../data/tree/tree.ts';
import type { Schema, SchemaNode } from '../../yang/schema.ts';

/** Part of a device's running configuration, as a tree from the root. */
export interface Snapshot {
  readonly tree: DataNode;
  /** The device sent data that no loaded module describes, which the tree therefore lacks. */
  readonly missesData: boolean;
  /** A node that has such data inside it. Undefined if all of that data is at the top level. */
  readonly holderOfMissed: SchemaNode | undefined;
}

/** `onUnknown` is called for each element that is left out. */
type Read = (query: Query, sink: DataSink, onUnknown?: (parent: SchemaNode) => void) => Promise<void>;

/** The reads of a transaction. They bypass the limit on waiting requests, which must not break an edit off. */
export class ConfigReader implements Readable {
  constructor(
    readonly schema: Schema,
    readonly read: Read,
  ) {}

  async snapshot(paths: readonly Path[]): Promise<Snapshot> {
    const sink = new TreeSink(this.schema.root);
    let missesData = false;
    let holderOfMissed: SchemaNode | undefined;
    await this.read({ path: [], content: 'config', fields: selectionOfPaths(paths) }, sink, (parent) => {
      missesData = true;
      if (parent.kind !== 'root') holderOfMissed ??= parent;
    });
    return { tree: sink.tree, missesData, holderOfMissed };
  }

  async treeAt(paths: readonly Path[]): Promise<DataNode> {
    return (await this.snapshot(paths)).tree;
  }
}

function selectionOfPaths(paths: readonly Path[]): Selection[] | undefined {
  return paths.some((path) => path.length === 0)
    ? undefined
    : unite(paths.flatMap((path) => selectionOf({ path }) ?? []));
}
