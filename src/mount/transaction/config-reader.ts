import { type PendingRequest, type Requester, readWhenRoom } from '../../data/caller.ts';
import type { Path } from '../../data/path/path.ts';
import { type Query, type Selection, selectionOf, unite } from '../../data/query.ts';
import type { DataSink } from '../../data/sink.ts';
import type { SettledConfig } from '../../data/staging.ts';
import { type DataNode, emitting, TreeSink } from '../../data/tree/tree.ts';
import type { Warn } from '../../data/warnings.ts';
import { describeOmission, type Omission } from '../../data/xml/omission.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import type { Schema } from '../../yang/schema.ts';
import type { KeyedReader } from '../keyed-read.ts';
import type { Profile } from '../profiles/profile.ts';
import { withoutStamps } from './stamps.ts';

/** Part of a device's running configuration, as a tree from the root. */
export interface Snapshot {
  readonly tree: DataNode;
  /** The device sent data that no loaded module describes, which the tree therefore lacks. */
  readonly missesData: boolean;
  /** That data, once for each place in the model. */
  readonly omissions: readonly Omission[];
}

/** `onOmit` is told of whatever the query asks for and the model cannot hold. */
type Read = (
  query: Query,
  sink: DataSink,
  requester: Requester,
  onOmit?: (omission: Omission) => void,
) => Promise<void>;

/** A reply that has become a tree, and been compared with the edited tree, takes about this many times its bytes. */
const TREE_WEIGHT = 8;

/** The reads of a transaction. They bypass the limit on waiting requests, which must not break an edit off. */
export class ConfigReader implements SettledConfig {
  private request: PendingRequest | undefined;
  private isForced = false;
  /** An edit that has begun goes on though its client has gone. */
  private readonly requester: Requester = {
    isAbandoned: false,
    take: (bytes) => this.request?.take(bytes * TREE_WEIGHT, this.isForced),
  };

  constructor(
    readonly schema: Schema,
    private readonly profile: Pick<Profile, 'isStamp'>,
    readonly keys: Pick<KeyedReader, 'isCanonical' | 'doubt'>,
    private readonly readDevice: Read,
  ) {}

  /** Counts later reads against the memory of `request`. Once the device may have changed, they must be `isForced`. */
  countAgainst(request: PendingRequest | undefined, isForced = false): void {
    [this.request, this.isForced] = [request, isForced];
  }

  read(query: Query, sink: DataSink): Promise<void> {
    return this.readDevice(query, sink, this.requester);
  }

  snapshot(paths: readonly Path[]): Promise<Snapshot> {
    return readWhenRoom(this.request, () => this.readSnapshot(paths));
  }

  async treeAt(paths: readonly Path[]): Promise<DataNode> {
    return (await this.snapshot(paths)).tree;
  }

  async readAll(sink: DataSink, warn: Warn): Promise<void> {
    if (!this.profile.isStamp) return this.read({ path: [], content: 'config', warn }, sink);
    const { tree, omissions } = await this.snapshot([[]]);
    for (const omission of omissions) warn(describeOmission(omission));
    await runPaced(emitting(tree, sink));
  }

  private async readSnapshot(paths: readonly Path[]): Promise<Snapshot> {
    const sink = new TreeSink(this.schema.root);
    const omitted = new Map<string, Omission>();
    const query: Query = { path: [], content: 'config', fields: selectionOfPaths(paths) };
    await this.readDevice(query, sink, this.requester, (omission) => {
      omitted.set(describeOmission(omission), omission);
    });
    return {
      tree: await runPaced(withoutStamps(sink.tree, this.profile)),
      missesData: omitted.size > 0,
      omissions: [...omitted.values()],
    };
  }
}

function selectionOfPaths(paths: readonly Path[]): Selection[] | undefined {
  return paths.some((path) => path.length === 0)
    ? undefined
    : unite(paths.flatMap((path) => selectionOf({ path }) ?? []));
}
