import { isDeepStrictEqual } from 'node:util';
import type { SecretBox } from '../access/secret-box.ts';
import type { Datastore } from '../data/datastore.ts';
import { absentAt } from '../data/errors.ts';
import { type Path, startsWith } from '../data/path.ts';
import { type DataNode, stepOf } from '../data/tree.ts';
import { Mount } from '../mount/mount.ts';
import type { Schemas } from '../mount/schemas.ts';
import type { Aftermath } from '../mount/transactions.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { pacer } from '../runtime/pace.ts';
import { decodeRecord, recordKey } from '../store/records.ts';
import type { Change, Store } from '../store/store.ts';
import type { Collection } from '../store/stored-datastore.ts';
import type { Schema } from '../yang/schema.ts';
import { nodePath } from './model.ts';
import { storedPin } from './pins.ts';
import { NodePreparer } from './prepare.ts';
import { settingsOf } from './settings.ts';
import { withState } from './state.ts';

export interface TopologyContext {
  /** That of the gateway's own data. */
  readonly schema: Schema;
  readonly store: Store;
  readonly secrets: SecretBox;
  readonly schemas: Schemas;
  readonly maxReplyBytes: number;
  readonly log: Log;
}

/** Keeps one mount running for each stored node, by following the store. */
export class Topology implements Collection {
  readonly path: Path;
  private readonly preparer: NodePreparer;
  /** These three are by the node's key in the store. */
  private readonly mounts = new Map<string, Mount>();
  private readonly stopping = new Map<string, Promise<void>>();
  private readonly aftermaths = new Map<string, Aftermath>();
  private unwatch: () => void = () => {};

  constructor(private readonly context: TopologyContext) {
    this.path = nodePath(context.schema);
    this.preparer = new NodePreparer(context.schema, context.secrets);
  }

  /** Call it before the nodes can be written. The mounts go on to connect in the background. */
  async start(): Promise<void> {
    const { store } = this.context;
    const pause = pacer();
    this.unwatch = store.watch(recordKey(this.path), (change) => this.follow(change));
    for (const entry of await store.list(recordKey(this.path))) {
      this.follow(entry);
      await pause();
    }
  }

  /** Finishes the edits under way, and closes every session. */
  async stop(): Promise<void> {
    this.unwatch();
    await Promise.all([...this.stopping.values(), ...[...this.mounts.values()].map((mount) => mount.stop())]);
  }

  /** The device mounted at a node's path. */
  mountAt(path: Path): Datastore {
    const isNode = path.length === this.path.length && startsWith(path, this.path);
    const mount = isNode ? this.mounts.get(recordKey(path)) : undefined;
    if (!mount)
      throw absentAt(
        path,
        isNode ? 'there is no such node' : 'nothing is mounted here; only nodes of topology-netconf are',
      );
    return mount.datastore();
  }

  prepare(entry: DataNode, before: DataNode | undefined, path: Path): DataNode {
    return this.preparer.prepare(entry, before, path);
  }

  withState(entry: DataNode): DataNode {
    const mount = this.mounts.get(recordKey([...this.path.slice(0, -1), stepOf(entry)]));
    return withState(this.context.schema, entry, mount?.state ?? { status: 'connecting', message: undefined });
  }

  private follow({ key, value }: Change): void {
    try {
      if (value !== undefined) this.mount(key, decodeRecord(this.context.schema, this.path, value));
      else {
        this.unmount(key);
        this.aftermaths.delete(key);
      }
    } catch (error) {
      this.context.log.error({ key }, `a stored node cannot be mounted: ${messageOf(error)}`);
    }
  }

  private mount(key: string, entry: DataNode): void {
    const { store, secrets, schemas, maxReplyBytes, log } = this.context;
    const settings = settingsOf(entry, secrets);
    const running = this.mounts.get(key);
    // Writing a node again leaves a working session alone, and is the way to retry at once for any other.
    if (running?.state.status === 'connected' && isDeepStrictEqual(running.settings, settings)) return;
    this.unmount(key);
    const isSameDevice = running?.settings.host === settings.host && running.settings.port === settings.port;
    const aftermath = (isSameDevice && this.aftermaths.get(key)) || { candidateIsDirty: false };
    this.aftermaths.set(key, aftermath);
    const id = stepOf(entry).keys?.[0]?.text ?? '';
    const pin = storedPin(store, key, settings, () => this.mounts.get(key) === mount);
    const context = { schemas, maxReplyBytes, log: log.child({ node: id }), pin, aftermath };
    const mount: Mount = new Mount(id, settings, context, this.stopping.get(key));
    this.mounts.set(key, mount);
  }

  private unmount(key: string): void {
    const stopped = this.mounts.get(key)?.stop();
    if (!stopped) return;
    this.mounts.delete(key);
    this.stopping.set(key, stopped);
    void stopped.then(() => this.stopping.get(key) === stopped && this.stopping.delete(key));
  }
}
