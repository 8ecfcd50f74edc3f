import { isDeepStrictEqual } from 'node:util';
import type { SecretBox } from '../access/secret-box.ts';
import type { Datastore } from '../data/datastore.ts';
import { absentAt } from '../data/errors.ts';
import { dataOf } from '../data/json/syntax.ts';
import { entryPath, type Path, startsWith } from '../data/path/path.ts';
import { mergeTrees } from '../data/tree/edit.ts';
import { type DataNode, textOf } from '../data/tree/tree.ts';
import { ConnectPace } from '../mount/connection/connect-limit.ts';
import { type Dialer, type Keys, OutboundDialer } from '../mount/connection/dialer.ts';
import { Mount } from '../mount/mount.ts';
import type { CatalogueEntry } from '../mount/schema/folder.ts';
import type { Schemas } from '../mount/schema/schemas.ts';
import type { MountSettings } from '../mount/settings.ts';
import type { RecoveryState } from '../mount/transaction/editor.ts';
import type { Address } from '../netconf/transport/link.ts';
import type { Networks } from '../netconf/transport/networks.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import type { Meters } from '../runtime/meters.ts';
import { pacer } from '../runtime/pace.ts';
import type { Collection } from '../store/collection.ts';
import { decodeRecord, nameInKey, recordKey } from '../store/records.ts';
import type { Change, Store } from '../store/store.ts';
import type { Schema, SchemaNode } from '../yang/schema.ts';
import { nodePath } from './model.ts';
import { storedPin } from './pins.ts';
import { Elsewhere, type Placement } from './placement.ts';
import { NodePreparer } from './prepare.ts';
import { settingsOf } from './settings.ts';
import { type NodeSummary, stateOf, summaryOf, withState } from './state.ts';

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

const CONNECTING: NodeSummary = { status: 'connecting' };

/** Keeps one mount running for each stored node, by following the store; and holds those of devices that have called. */
export class Topology {
  /** The nodes, and the lock switches that OpenDaylight 4 kept apart from them. */
  readonly collections: readonly Collection[];
  readonly pace = new ConnectPace();
  /** Set it before `start`. Without one, every node is mounted here. */
  placement: Placement | undefined;
  private readonly path: Path;
  private readonly switchesPath: Path;
  /** These are by the node's key in the store. */
  private readonly mounts = new Map<string, Mount>();
  private readonly stopping = new Map<string, Promise<void>>();
  private readonly recoveryStates = new Map<string, RecoveryState>();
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
      // What the watch brings meanwhile is newer than the list.
      const newer = new Set<string>();
      const unwatch = store.watch(recordKey(path), ({ key }) => newer.add(key));
      for (const entry of await store.list(recordKey(path))) {
        if (!newer.has(entry.key)) follow(entry);
        await pause();
      }
      unwatch();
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
    const key = this.keys.get(path) ?? this.keyOfMount(path);
    const mount = this.mounts.get(key);
    if (mount) return mount.connected().device;
    if (this.placement && (this.entries.has(key) || this.called.has(key))) throw new Elsewhere(nameInKey(key));
    if (builtIn && builtIn.id === path.at(-1)?.keys?.[0]?.text) return builtIn;
    throw absentAt(path, 'there is no such node');
  }

  mountOf(id: string): Mount | undefined {
    return this.mounts.get(this.keyOf(id));
  }

  /** Whether there is such a node, here or at another member. */
  has(id: string): boolean {
    const key = this.keyOf(id);
    return this.entries.has(key) || this.called.has(key);
  }

  /** Its record in the store; undefined for a node that has none. */
  recordOf(id: string): string | undefined {
    return this.entries.get(this.keyOf(id));
  }

  /** Of every node, wherever it is mounted. */
  get ids(): string[] {
    return [...new Set([...this.entries.keys(), ...this.called.keys()])].map(nameInKey);
  }

  summaryOf(id: string): NodeSummary | undefined {
    const mount = this.mountOf(id);
    if (mount) return summaryOf(mount);
    return this.has(id) ? (this.placement?.stateOf(id) ?? CONNECTING) : undefined;
  }

  /** Starts or stops a node's mount, as the placement now has it. It settles once a mount that goes has finished its edits. */
  async place(id: string): Promise<void> {
    const key = this.keyOf(id);
    const isWanted = !this.isStopped && this.placement?.tenureOf(id) !== undefined;
    if (!isWanted) {
      this.unmount(key);
      this.recoveryStates.delete(key);
    }
    if (isWanted && !this.mounts.has(key) && this.entries.has(key)) this.follow({ key, value: this.entries.get(key) });
    else this.announce(key);
    await this.stopping.get(key);
  }

  /** Shows a device that has called another member or, without an address, no more. */
  showCalled(id: string, address: Address | undefined): void {
    const key = this.keyOf(id);
    if (address) this.listCalled(id, address);
    else if (!this.mounts.has(key)) this.called.delete(key);
  }

  get allMounts(): Mount[] {
    return [...this.mounts.values()];
  }

  /** Mounts a device that has called home, in place of its last call. */
  async adopt(id: string, address: Address, dialer: Dialer): Promise<Mount> {
    const key = this.keyOf(id);
    if (!this.entries.has(key)) await this.placement?.claimCall(id);
    if (this.entries.has(key)) throw new Error('a stored node has its id');
    if (this.isStopped) throw new Error('the gateway is stopping');
    const mount = this.run(
      key,
      settingsOf(this.listCalled(id, address), this.context.secrets, !this.unlocked.has(key)),
      dialer,
      true,
    );
    this.announce(key);
    return mount;
  }

  calledMount(id: string): Mount | undefined {
    const key = this.keyOf(id);
    return this.called.has(key) ? this.mounts.get(key) : undefined;
  }

  /** Unmounts a device that has called home. */
  dismiss(id: string): void {
    const key = this.keyOf(id);
    if (this.mounts.has(key) && this.called.delete(key)) this.follow({ key, value: undefined });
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

  private keyOf(id: string): string {
    return recordKey(entryPath(this.path, id));
  }

  private keyOfMount(path: Path): string {
    const isNode = path.length === this.path.length && startsWith(path, this.path);
    if (!isNode) throw absentAt(path, 'nothing is mounted here; only nodes of topology-netconf are');
    const key = recordKey(path);
    this.keys.set(path, key);
    return key;
  }

  /** Nobody wrote its node, so that has both shapes: scripts for any OpenDaylight find their leaves. Gives the flat one. */
  private listCalled(id: string, { host, port }: Address): DataNode {
    const [flat, nested] = [{ host, port }, { 'netconf-node': { host, port } }].map((leaves) =>
      dataOf(this.context.schema, this.path.at(-1)?.node as SchemaNode, { 'node-id': id, ...leaves }),
    ) as [DataNode, DataNode];
    this.called.set(this.keyOf(id), () => mergeTrees(this.withState(flat), this.withState(nested)));
    return flat;
  }

  private withState(entry: DataNode): DataNode {
    const id = textOf(entry, 'node-id') ?? '';
    const mount = this.mountOf(id);
    const state = mount ? stateOf(mount) : (this.placement?.stateOf(id) ?? CONNECTING);
    return withState(this.context.schema, entry, state, this.placement?.ownerOf(id));
  }

  private readonly follow = ({ key, value }: Change): void => {
    try {
      if (value !== undefined) {
        this.entries.set(key, value);
        const isHere = !this.placement || this.placement.tenureOf(nameInKey(key));
        if (isHere) this.mount(key, decodeRecord(this.context.schema, this.path, value));
        else this.called.delete(key);
      } else {
        this.unmount(key);
        this.entries.delete(key);
        this.recoveryStates.delete(key);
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
    const tenure = this.placement?.tenureOf(nameInKey(key));
    const isInherited = !this.hasLoaded || dialer.hasCalled;
    const recovery = (isSameDevice && this.recoveryStates.get(key)) ||
      tenure?.inherited || { candidateIsDirty: false, isInherited };
    this.recoveryStates.set(key, recovery);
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
      mayChange: tenure?.mayChange,
      meters,
      recovery,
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
