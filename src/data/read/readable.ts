import type { Schema } from '../../yang/schema.ts';
import type { Path } from '../path/path.ts';
import type { DefaultsMode, Query, Selection } from '../query.ts';
import type { DataSink } from '../sink.ts';
import { type DataNode, TreeSink } from '../tree/tree.ts';

/** The reading half of a `Datastore`. */
export interface Readable {
  readonly schema: Schema;
  /** The ways of reporting defaults (RFC 6243) that the source has by itself. */
  readonly defaultsModes?: readonly DefaultsMode[];
  /**
   * Feeds `sink` the instances at the query's path, or the top-level nodes for the root. Nothing comes if there are
   * none. After a failure, what the sink was given is worthless.
   */
  read(query: Query, sink: DataSink): Promise<void>;
  /** Throws if the reader's rights leave out all of the path. For work that would take such data for absent. */
  readonly checkReadable?: ((path: Path) => void) | undefined;
}

/** The selected data, as a tree from the root. */
export async function readTree(
  source: Readable,
  content: Query['content'],
  fields: readonly Selection[] | undefined,
  warn?: Query['warn'],
): Promise<DataNode> {
  const sink = new TreeSink(source.schema.root);
  await source.read({ path: [], content, fields, warn }, sink);
  return sink.tree;
}
