import type { Path } from '../../data/path/path.ts';
import { type Query, type Selection, selectionOf, unite } from '../../data/query.ts';
import type { Readable } from '../../data/read/readable.ts';
import type { DataSink } from '../../data/sink.ts';
import { type DataNode, TreeSink } from '../../data/tree/tree.ts';
import type { Schema } from '../../yang/schema.ts';

/** Part of a device's running configuration, as a tree from the root. */
export interface Snapshot {
  readonly tree: DataNode;
  /** The device sent data that no loaded module describes, which the tree therefore lacks. */
  readonly missesData: boolean;
}

/** `onUnknown` is called for each element that is left out. */
type Read = (query: Query, sink: DataSink, onUnknown?: () => void) => Promise<void>;

/** The reads of a transaction. They bypass the limit on waiting requests, which must not break an edit off. */
export class ConfigReader implements Readable {
  constructor(
    readonly schema: Schema,
    readonly read: Read,
  ) {}

  async snapshot(paths: readonly Path[]): Promise<Snapshot> {
    const sink = new TreeSink(this.schema.root);
    let missesData = false;
    await this.read({ path: [], content: 'config', fields: selectionOfPaths(paths) }, sink, () => {
      missesData = true;
    });
    return { tree: sink.tree, missesData };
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
