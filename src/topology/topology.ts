import { isDeepStrictEqual } from 'node:util';
import type { SecretBox } from '../access/secret-box.ts';
import type { Datastore } from '../data/datastore.ts';
import { mergeTrees } from '../data/edit.ts';
import { absentAt } from '../data/errors.ts';
import { dataOf } from '../data/json/syntax.ts';
import { type Path, startsWith } from '../data/path.ts';
import { type DataNode, stepOf, textOf } from '../data/tree.ts';
import { type Dialer, type Keys, OutboundDialer } from '../mount/dialer.ts';
import type { Aftermath } from '../mount/editor.ts';
import type { CatalogueEntry } from '../mount/folder.ts';
import { Mount } from '../mount/mount.ts';
import { ConnectPace } from '../mount/pace.ts';
import type { Schemas } from '../mount/schemas.ts';
import type { MountSettings } from '../mount/settings.ts';
import type { Address } from '../netconf/link.ts';
import type { Networks } from '../netconf/networks.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import type { Meters } from '../runtime/meters.ts';
import { pacer } from '../runtime/pace.ts';
import type { Collection } from '../store/collection.ts';
import { decodeRecord, nameInKey, recordKey } from '../store/records.ts';
import type { Change, Store } from '../store/store.ts';
import type { Schema, SchemaNode } from '../yang/schema.ts';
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
  readonly keys: Keys;
  /** Where it may connect, if that is limited. */
  readonly allowed: Networks | undefined;
  readonly maxReplyBytes: number;
  readonly meters: Meters;
  readonly log: Log;
}

/** Keeps one mount running for each stored node, by following the store; and holds those of devices that have called. */
export class Topology {
  /** The nodes, and the lock switches that OpenDaylight 4 kept apart from them. */
  readonly collections: readonly Collection[];
  readonly pace = new ConnectPace();
  private readonly path: Path;
  private readonly switchesPath: Path;
  /** These are by the node's key in the store. */
  private readonly mounts = new Map<string, Mount>();
  private readonly stopping = new Map<string, Promise<void>>();
  private readonly aftermaths = new Map<string, Aftermath>();
  private readonly entries = new Map<string, string>();
  private readonly called = new Map<string, () => DataNode>();
  private readonly keys = new WeakMap<Path, string>();
  private isStopped = false;
  private hasLoaded = false;
  private readonly unlocked = new Set<string>();
  private readonly watchers = new Set<(id: string) => void>();
  private unwatch: (() => void)[] = [];

  constructor(private readonly context: TopologyContext) {
    this.path = nodePath(context.schema);
    this.switchesPath = nodePath(context.schema, undefined, 'netconf-node-fields-optional');
    const preparer = new NodePreparer(context.schema, context.secrets);
    this.collections = [
      {
        path: this.path,
        isAlwaysThere: true,
        unstored: this.called,
        prepare: ({ entry, amended, path }) => preparer.prepare(entry, amended, path),
        withState: (entry) => this.withState(entry),
      },
      { path: this.switchesPath },
    ];
  }

  /** Call it before the nodes can be written. The mounts connect once `pace` is opened. */
  async start(): Promise<void> {
    const { store } = this.context;
    const pause = pacer();
    for (const [path, follow] of [
      [this.switchesPath, this.followSwitch],
      [this.path, this.follow],
    ] as const) {
      this.unwatch.push(store.watch(recordKey(path), follow));
      for (const entry of await store.list(recordKey(path))) {
        follow(entry);
        await pause();
      }
    }
    this.hasLoaded = true;
  }

  /** Finishes the edits under way, and closes every session. */
  async stop(): Promise<void> {
    this.isStopped = true;
    for (const unwatch of this.unwatch) unwatch();
    await Promise.all([...this.stopping.values(), ...[...this.mounts.values()].map((mount) => mount.stop())]);
  }

  /** The device mounted at a node's path. `builtIn` stands in for a node of its name that is not stored. */
  mountAt(path: Path, builtIn?: Datastore & { readonly id: string }): Datastore {
    const known = this.mounts.get(this.keys.get(path) ?? '');
    if (known) return known.connected().device;
    const isNode = path.length === this.path.length && startsWith(path, this.path);
    if (!isNode) throw absentAt(path, 'nothing is mounted here; only nodes of topology-netconf are');
    const key = recordKey(path);
    this.keys.set(path, key);
    const mount = this.mounts.get(key);
    if (mount) return mount.connected().device;
    if (builtIn && builtIn.id === path.at(-1)?.keys?.[0]?.text) return builtIn;
    throw absentAt(path, 'there is no such node');
  }

  mountOf(id: string): Mount | undefined {
    return this.mounts.get(recordKey(nodePath(this.context.schema, id)));
  }

  get allMounts(): Mount[] {
    return [...this.mounts.values()];
  }

  /** Mounts a device that has called home, in place of its last call. */
  adopt(id: string, { host, port }: Address, dialer: Dialer): Mount {
    const { schema, secrets } = this.context;
    const key = recordKey(nodePath(schema, id));
    if (this.entries.has(key)) throw new Error('a stored node has its id');
    if (this.isStopped) throw new Error('the gateway is stopping');
    // Nobody wrote it, so it has both shapes: scripts for any OpenDaylight find their leaves.
    const [flat, nested] = [{ host, port }, { 'netconf-node': { host, port } }].map((leaves) =>
      dataOf(schema, this.path.at(-1)?.node as SchemaNode, { 'node-id': id, ...leaves }),
    ) as [DataNode, DataNode];
    this.called.set(key, () => mergeTrees(this.withState(flat), this.withState(nested)));
    const mount = this.run(key, settingsOf(flat, secrets, !this.unlocked.has(key)), dialer, true);
    this.announce(key);
    return mount;
  }

  calledMount(id: string): Mount | undefined {
    const key = recordKey(nodePath(this.context.schema, id));
    return this.called.has(key) ? this.mounts.get(key) : undefined;
  }

  /** Unmounts a device that has called home. */
  dismiss(id: string): void {
    const key = recordKey(nodePath(this.context.schema, id));
    if (this.called.delete(key)) this.follow({ key, value: undefined });
  }

  /** Has the nodes that need the keystore and are not connected try again at once. */
  retryWithKeys(): void {
    const waiting = [...this.mounts].filter(
      ([key, { state, settings }]) =>
        this.entries.has(key) && state.status !== 'connected' && (settings.tls || settings.keyLogin),
    );
    for (const [key] of this.isStopped ? [] : waiting) this.follow({ key, value: this.entries.get(key) });
  }

  /** Tells of each node that is written, is deleted or changes its state, until the returned function is called. */
  watch(listener: (id: string) => void): () => void {
    this.watchers.add(listener);
    return () => void this.watchers.delete(listener);
  }

  /** Every module that can be served. */
  catalogue(): Promise<CatalogueEntry[]> {
    return this.context.schemas.catalogue([...this.mounts.values()].flatMap(({ modules }) => modules ?? []));
  }

  private withState(entry: DataNode): DataNode {
    const mount = this.mounts.get(recordKey([...this.path.slice(0, -1), stepOf(entry)]));
    return withState(this.context.schema, entry, mount?.state ?? { status: 'connecting', message: undefined });
  }

  private readonly follow = ({ key, value }: Change): void => {
    try {
      if (value !== undefined) {
        this.entries.set(key, value);
        this.mount(key, decodeRecord(this.context.schema, this.path, value));
      } else {
        this.unmount(key);
        this.entries.delete(key);
        this.aftermaths.delete(key);
      }
    } catch (error) {
      this.context.log.error({ key }, `a stored node cannot be mounted: ${messageOf(error)}`);
    }
    this.announce(key);
  };

  private announce(key: string): void {
    const id = nameInKey(key);
    for (const watcher of this.watchers) watcher(id);
  }

  private readonly followSwitch = (change: Change): void => {
    const key = recordKey(this.path) + change.key.slice(recordKey(this.switchesPath).length);
    const entry =
      change.value === undefined ? undefined : decodeRecord(this.context.schema, this.switchesPath, change.value);
    if (textOf(entry, 'datastore-lock', 'datastore-lock-allowed') === 'false') this.unlocked.add(key);
    else this.unlocked.delete(key);
    if (this.entries.has(key)) this.follow({ key, value: this.entries.get(key) });
    else this.announce(key);
  };

  private mount(key: string, entry: DataNode): void {
    const { store, secrets, keys, allowed } = this.context;
    const settings = settingsOf(entry, secrets, !this.unlocked.has(key));
    const running = this.called.delete(key) ? undefined : this.mounts.get(key);
    // Writing a node again leaves a working session alone, and is the way to retry at once for any other.
    if (running?.state.status === 'connected' && isDeepStrictEqual(running.settings, settings)) return;
    const isSameDevice = running?.settings.host === settings.host && running.settings.port === settings.port;
    const pin = storedPin(store, key, settings, () => this.mounts.get(key) === mount);
    const mount: Mount = this.run(key, settings, new OutboundDialer(settings, { pin, keys, allowed }), isSameDevice);
  }

  private run(key: string, settings: MountSettings, dialer: Dialer, isSameDevice: boolean): Mount {
    const { schemas, maxReplyBytes, meters, log } = this.context;
    this.unmount(key);
    const isInherited = !this.hasLoaded || dialer.hasCalled;
    const aftermath = (isSameDevice && this.aftermaths.get(key)) || { candidateIsDirty: false, isInherited };
    this.aftermaths.set(key, aftermath);
    const id = nameInKey(key);
    const changed = (): void => {
      if (this.mounts.get(key) === mount) this.announce(key);
    };
    const context = {
      schemas,
      maxReplyBytes,
      log: log.child({ node: id }),
      dialer,
      pace: this.pace,
      meters,
      aftermath,
      changed,
    };
    const mount: Mount = new Mount(id, settings, context, this.stopping.get(key));
    this.mounts.set(key, mount);
    return mount;
  }

  private unmount(key: string): void {
    const mount = this.mounts.get(key);
    if (!mount) return;
    this.mounts.delete(key);
    const stopped = mount.stop();
    this.stopping.set(key, stopped);
    void stopped.then(() => this.stopping.get(key) === stopped && this.stopping.delete(key));
  }
}
