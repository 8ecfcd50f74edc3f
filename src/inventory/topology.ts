import { isDeepStrictEqual } from 'node:util';
import type { SecretBox } from '../access/secret-box.ts';
import { dataOf } from '../data/json/syntax.ts';
import { entryPath, type Path } from '../data/path/path.ts';
import { mergeTrees } from '../data/tree/edit.ts';
import { type DataNode, textOf } from '../data/tree/tree.ts';
import { type Dialer, OutboundDialer } from '../mount/connection/dialer.ts';
import type { Mount } from '../mount/mount.ts';
import type { CatalogueEntry } from '../mount/schema/folder.ts';
import type { Address } from '../netconf/transport/link.ts';
import type { Networks } from '../netconf/transport/networks.ts';
import type { SshCredentials } from '../netconf/transport/ssh.ts';
import { messageOf } from '../runtime/log.ts';
import { pacer } from '../runtime/pace.ts';
import { Watchers } from '../runtime/watchers.ts';
import type { Collection } from '../store/collection.ts';
import { decodeRecord, nameInKey, recordKey } from '../store/records.ts';
import type { Store } from '../store/store.ts';
import type { Schema, SchemaNode } from '../yang/schema.ts';
import type { SharedCredentials } from './credentials.ts';
import type { JumpHosts } from './jump-hosts.ts';
import type { Keystore } from './keystore.ts';
import { listingOf, NO_LABELS, type NodeListing } from './listing.ts';
import { nodePath } from './model.ts';
import { storedPin } from './pins.ts';
import type { Placement } from './placement.ts';
import { NodePreparer } from './prepare.ts';
import { RunningMounts, type RunningMountsContext } from './running-mounts.ts';
import { settingsOf } from './settings.ts';
import { type NodeState, type NodeSummary, stateOf, summaryOf, withState } from './state.ts';

export interface TopologyContext extends RunningMountsContext {
  /** The schema of the gateway's own data. */
  readonly schema: Schema;
  readonly store: Store;
  readonly secrets: SecretBox;
  readonly keystore: Keystore;
  readonly credentials: SharedCredentials;
  readonly jumpHosts: JumpHosts;
  /** The networks that mounts may connect to, if that is limited. */
  readonly allowed: Networks | undefined;
  /** Undefined outside a cluster, where every node is mounted in this process. */
  readonly placement: Placement | undefined;
}

const CONNECTING: NodeSummary = { status: 'connecting' };

/** The nodes that exist, whether stored or known from a call home. Each that belongs in this process is kept mounted. */
export class Topology {
  /** The nodes, and the `datastore-lock` settings that OpenDaylight 4 kept apart from them. */
  readonly collections: readonly Collection[];
  private readonly path: Path;
  private readonly lockSettingsPath: Path;
  private readonly mounts: RunningMounts;
  /** The stored form of each node, by id. */
  private readonly records = new Map<string, string>();
  /** For stored nodes, and for devices that have called home. */
  private readonly listings = new Map<string, NodeListing>();
  /** The nodes of devices that have called home, by the key that each would have in the store. */
  private readonly called = new Map<string, () => DataNode>();
  /** The ids of the nodes whose datastores must not be locked. */
  private readonly unlocked = new Set<string>();
  private readonly watchers = new Watchers<[id: string]>();
  private readonly unwatch: (() => void)[] = [];
  private isStopped = false;
  private hasLoaded = false;

  constructor(private readonly context: TopologyContext) {
    this.path = nodePath(context.schema);
    this.lockSettingsPath = nodePath(context.schema, undefined, 'netconf-node-fields-optional');
    this.mounts = new RunningMounts(context, (id) => this.watchers.notify(id));
    const preparer = new NodePreparer(context.schema, context.secrets);
    this.collections = [
      {
        path: this.path,
        isAlwaysThere: true,
        isAuditedByName: true,
        unstored: this.called,
        prepare: ({ entry, amended, path }) => preparer.prepare(entry, amended, path),
        withState: (entry) => this.withState(entry),
      },
      { path: this.lockSettingsPath },
    ];
  }

  /** Loads the nodes and follows their changes. Call this before they can be written. */
  async start(): Promise<void> {
    const { keystore, credentials, jumpHosts } = this.context;
    this.unwatch.push(
      keystore.watch(() => this.retry(({ settings }) => Boolean(settings.tls || settings.keyLogin))),
      credentials.watch((name) => this.retry(({ id }) => this.listings.get(id)?.credential === name)),
      jumpHosts.watch((name) => this.retry(({ settings }) => jumpHosts.chainOf(settings.via).includes(name))),
    );
    await this.follow(this.lockSettingsPath, (id, record) => this.updateLockSetting(id, record));
    await this.follow(this.path, (id, record) => this.update(id, record));
    this.hasLoaded = true;
  }

  /** No mount connects before this, so that a gateway with many nodes opens its ports first. */
  allowConnections(): void {
    this.mounts.connectLimit.open();
  }

  /** Finishes the edits under way, and closes every session. */
  async stop(): Promise<void> {
    this.isStopped = true;
    for (const unwatch of this.unwatch) unwatch();
    await this.mounts.stopAll();
    this.context.jumpHosts.stop();
  }

  get isClustered(): boolean {
    return this.context.placement !== undefined;
  }

  /** The ids of all nodes, whichever member mounts them. */
  get ids(): string[] {
    return [...new Set([...this.records.keys(), ...[...this.called.keys()].map(nameInKey)])];
  }

  get allMounts(): Mount[] {
    return this.mounts.all;
  }

  /** Undefined unless the node is mounted in this process. Requests reach a device through `Devices` instead. */
  mountOf(id: string): Mount | undefined {
    return this.mounts.get(id);
  }

  /** Whether there is such a node, here or at another member. */
  has(id: string): boolean {
    return this.records.has(id) || this.called.has(this.keyOf(id));
  }

  /** What the store says of the node's connection; undefined for a device that has only called home. */
  recordOf(id: string): string | undefined {
    return this.records.has(id) ? this.listings.get(id)?.connection : undefined;
  }

  listingOf(id: string): NodeListing | undefined {
    return this.listings.get(id);
  }

  /** Has a node that is not connected try again at once, or with `isForced` any node. False unless the node is stored. */
  reconnect(id: string, isForced: boolean): boolean {
    const record = this.records.get(id);
    const { jumpHosts } = this.context;
    for (const hop of jumpHosts.chainOf(this.listings.get(id)?.via)) jumpHosts.named(hop).retrySoon();
    if (record !== undefined) this.update(id, record, isForced);
    return record !== undefined;
  }

  /** In a cluster, the URL of the member that owns the node. */
  ownerOf(id: string): string | undefined {
    return this.context.placement?.ownerOf(id);
  }

  summaryOf(id: string): NodeSummary | undefined {
    const mount = this.mounts.get(id);
    if (mount) return summaryOf(mount);
    return this.has(id) ? this.publishedState(id) : undefined;
  }

  /** Tells of each node that is written, is deleted or changes its state, until the returned function is called. */
  watch(listener: (id: string) => void): () => void {
    return this.watchers.add(listener);
  }

  /** Every module that can be served. */
  catalogue(): Promise<CatalogueEntry[]> {
    return this.context.schemas.catalogue(this.mounts.all.flatMap(({ modules }) => modules ?? []));
  }

  /** Starts or stops a node's mount to match the placement. Settles once a stopped mount has finished its edits. */
  async place(id: string): Promise<void> {
    const isWanted = !this.isStopped && this.context.placement?.ownershipOf(id) !== undefined;
    if (!isWanted) this.mounts.remove(id);
    if (isWanted && !this.mounts.get(id) && this.records.has(id)) this.update(id, this.records.get(id));
    else this.watchers.notify(id);
    await this.mounts.stopped(id);
  }

  /** Mounts a device that has called home, in place of its last call. */
  async mountCalled(id: string, address: Address, dialer: Dialer): Promise<Mount> {
    const { placement, secrets } = this.context;
    if (!this.records.has(id)) await placement?.claimCall(id);
    if (this.records.has(id)) throw new Error('a stored node has its id');
    if (this.isStopped) throw new Error('the gateway is stopping');
    const settings = settingsOf(this.listCalled(id, address), secrets, !this.unlocked.has(id));
    const ownership = placement?.ownershipOf(id);
    const mount = this.mounts.start(id, { settings, dialer, isSameDevice: true, isInherited: true, ownership });
    this.watchers.notify(id);
    return mount;
  }

  calledMount(id: string): Mount | undefined {
    return this.called.has(this.keyOf(id)) ? this.mounts.get(id) : undefined;
  }

  unmountCalled(id: string): void {
    if (this.mounts.get(id) && this.called.delete(this.keyOf(id))) this.update(id, undefined);
  }

  /** Lists a device that has called another member. Without an address, takes it off the list. */
  showCalled(id: string, address: Address | undefined): void {
    if (address) this.listCalled(id, address);
    else if (!this.mounts.get(id) && this.called.delete(this.keyOf(id))) this.listings.delete(id);
    else return;
    this.watchers.notify(id);
  }

  private keyOf(id: string): string {
    return recordKey(entryPath(this.path, id));
  }

  /** Gives `take` each stored entry of a list, and from then on each change. */
  private async follow(list: Path, take: (id: string, record: string | undefined) => void): Promise<void> {
    const { store } = this.context;
    const prefix = recordKey(list);
    this.unwatch.push(store.watch(prefix, ({ key, value }) => take(nameInKey(key), value)));
    // A change that arrives while the list is being read is newer than the list's entry.
    const newer = new Set<string>();
    const unwatch = store.watch(prefix, ({ key }) => newer.add(key));
    const pause = pacer();
    for (const { key, value } of await store.list(prefix)) {
      if (!newer.has(key)) take(nameInKey(key), value);
      await pause();
    }
    unwatch();
  }

  private update(id: string, record: string | undefined, isForced = false): void {
    const { placement, schema, log } = this.context;
    try {
      if (record === undefined) {
        this.mounts.remove(id);
        this.records.delete(id);
        this.listings.delete(id);
      } else {
        const listing = listingOf(record);
        const isRelabelled = record !== this.records.get(id) && listing.connection === this.recordOf(id);
        this.records.set(id, record);
        this.listings.set(id, listing);
        if (placement && !placement.ownershipOf(id)) this.called.delete(this.keyOf(id));
        else if (!isRelabelled) this.mountStored(id, decodeRecord(schema, this.path, record), isForced);
      }
    } catch (error) {
      log.error({ key: this.keyOf(id) }, `a stored node cannot be mounted: ${messageOf(error)}`);
    }
    this.watchers.notify(id);
  }

  private updateLockSetting(id: string, record: string | undefined): void {
    const entry = record === undefined ? undefined : decodeRecord(this.context.schema, this.lockSettingsPath, record);
    if (textOf(entry, 'datastore-lock', 'datastore-lock-allowed') === 'false') this.unlocked.add(id);
    else this.unlocked.delete(id);
    if (this.records.has(id)) this.update(id, this.records.get(id));
    else this.watchers.notify(id);
  }

  private mountStored(id: string, entry: DataNode, isForced: boolean): void {
    const { store, secrets, keystore, credentials, jumpHosts, allowed, placement } = this.context;
    const key = this.keyOf(id);
    const settings = settingsOf(entry, secrets, !this.unlocked.has(id));
    const running = this.called.delete(key) ? undefined : this.mounts.get(id);
    // Writing a node again leaves a working session alone. A node that is not connected retries at once.
    if (!isForced && running?.state.status === 'connected') {
      // The dialer looks up a credential for each login, so a node that is given one needs no new session.
      const ownLogin = textOf(entry, 'credential') ? { credentials: undefined, keyLogin: undefined } : {};
      if (isDeepStrictEqual({ ...running.settings, ...ownLogin }, settings)) return;
    }
    const sharedLogins = (): SshCredentials[] | undefined => {
      const name = this.listings.get(id)?.credential;
      return name === undefined ? undefined : credentials.loginsOf(name);
    };
    const via = settings.via === undefined ? undefined : jumpHosts.named(settings.via);
    const pin = storedPin(store, key, settings, () => this.mounts.get(id) === mount);
    const mount: Mount = this.mounts.start(id, {
      settings,
      dialer: new OutboundDialer(settings, { pin, keys: keystore, allowed, via, sharedLogins }),
      isSameDevice: (['host', 'port', 'via'] as const).every((part) => running?.settings[part] === settings[part]),
      isInherited: !this.hasLoaded,
      ownership: placement?.ownershipOf(id),
    });
  }

  /** A key, a credential or a jump host has changed, and may now be what a node that is not connected was lacking. */
  private async retry(isConcerned: (mount: Mount) => boolean): Promise<void> {
    const pause = pacer();
    for (const mount of this.mounts.all.filter(isConcerned)) {
      const { id, state } = mount;
      if (this.isStopped || state.status === 'connected' || this.mounts.get(id) !== mount) continue;
      if (this.records.has(id)) this.update(id, this.records.get(id));
      await pause();
    }
  }

  /** The node is listed both flat and nested, so that scripts for any OpenDaylight find their leaves. Gives the flat form. */
  private listCalled(id: string, { host, port }: Address): DataNode {
    const [flat, nested] = [{ host, port }, { 'netconf-node': { host, port } }].map((leaves) =>
      dataOf(this.context.schema, this.path.at(-1)?.node as SchemaNode, { 'node-id': id, ...leaves }),
    ) as [DataNode, DataNode];
    this.called.set(this.keyOf(id), () => mergeTrees(this.withState(flat), this.withState(nested)));
    this.listings.set(id, { host, port, labels: NO_LABELS });
    return flat;
  }

  private withState(entry: DataNode): DataNode {
    const id = textOf(entry, 'node-id') ?? '';
    const mount = this.mounts.get(id);
    return withState(this.context.schema, entry, mount ? stateOf(mount) : this.publishedState(id), this.ownerOf(id));
  }

  private publishedState(id: string): NodeState {
    return this.context.placement?.stateOf(id, this.recordOf(id)) ?? CONNECTING;
  }
}
