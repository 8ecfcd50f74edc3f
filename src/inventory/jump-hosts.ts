import { missingElement } from '../data/errors.ts';
import { entryPath, pathTo } from '../data/path/path.ts';
import { type DataNode, settingOf, textOf } from '../data/tree/tree.ts';
import { JumpHost, type JumpHostSettings } from '../mount/connection/jump-host.ts';
import type { Networks } from '../netconf/transport/networks.ts';
import type { Log } from '../runtime/log.ts';
import { quote } from '../runtime/suggest.ts';
import { Watchers } from '../runtime/watchers.ts';
import type { Collection, WrittenEntry } from '../store/collection.ts';
import { Mirror } from '../store/mirror.ts';
import { recordKey } from '../store/records.ts';
import type { Store } from '../store/store.ts';
import type { Schema } from '../yang/schema.ts';
import type { SharedCredentials } from './credentials.ts';
import { storedPin } from './pins.ts';
import { withHostKey } from './prepare.ts';

export interface JumpHostsContext {
  readonly schema: Schema;
  readonly store: Store;
  readonly credentials: SharedCredentials;
  readonly allowed: Networks | undefined;
  readonly log: Log;
}

/** The stored jump hosts, and this process's connections to them. */
export class JumpHosts {
  readonly collections: readonly Collection[];
  private readonly mirror: Mirror;
  private readonly running = new Map<string, JumpHost>();
  private readonly watchers = new Watchers<[name: string]>();

  constructor(private readonly context: JumpHostsContext) {
    const { schema, credentials } = context;
    this.mirror = new Mirror(schema, pathTo(schema, 'jump-hosts', 'jump-host'), (name) => this.changed(name));
    this.collections = [{ path: this.mirror.path, prepare }];
    credentials.watch((credential) => {
      for (const name of this.running.keys()) if (this.credentialOf(name) === credential) this.changed(name);
    });
  }

  /** Loads the jump hosts, and follows their changes. */
  start(): Promise<void> {
    return this.mirror.follow(this.context.store);
  }

  stop(): void {
    for (const jumpHost of this.running.values()) jumpHost.stop();
  }

  /** Tells of each jump host that is written, or whose credential is, until the returned function is called. */
  watch(listener: (name: string) => void): () => void {
    return this.watchers.add(listener);
  }

  named(name: string): JumpHost {
    const { allowed, log } = this.context;
    const jumpHost =
      this.running.get(name) ?? new JumpHost(name, { settings: () => this.settingsOf(name), allowed, log });
    this.running.set(name, jumpHost);
    return jumpHost;
  }

  /** The names of a jump host and of those on the way to it. */
  chainOf(name: string | undefined): string[] {
    // The store has no circles, but the mirror takes an edit entry by entry, and may have one in between.
    const chain = new Set<string>();
    for (let hop = name; hop !== undefined && !chain.has(hop); hop = textOf(this.mirror.entries.get(hop), 'via'))
      chain.add(hop);
    return [...chain];
  }

  credentialOf(name: string): string | undefined {
    return textOf(this.mirror.entries.get(name), 'credential');
  }

  private changed(name: string): void {
    for (const [other, jumpHost] of this.running) if (this.chainOf(other).includes(name)) jumpHost.settingsChanged();
    this.watchers.notify(name);
  }

  private settingsOf(name: string): JumpHostSettings {
    const { store, credentials } = this.context;
    const entry = this.mirror.entries.get(name);
    if (!entry) throw new Error(`there is no jump host ${quote(name)}`);
    const address = { host: settingOf(entry, 'host'), port: Number(settingOf(entry, 'port')) };
    const chain = this.chainOf(name);
    const via = chain[1];
    const route = chain.map((hop) =>
      ['host', 'port', 'host-key'].map((leaf) => textOf(this.mirror.entries.get(hop), leaf)),
    );
    return {
      ...address,
      algorithms: { isLegacy: settingOf(entry, 'legacy-algorithms') === 'true' },
      hostKey: textOf(entry, 'host-key'),
      pin: storedPin(store, recordKey(entryPath(this.mirror.path, name)), address, () => this.mirror.entries.has(name)),
      logins: () => credentials.loginsOf(settingOf(entry, 'credential')),
      via: via === undefined ? undefined : this.named(via),
      route: JSON.stringify(route),
      hops: chain.length,
    };
  }
}

function prepare({ entry, path }: WrittenEntry): DataNode {
  const missing = ['host', 'credential'].find((leaf) => !textOf(entry, leaf));
  if (missing) throw missingElement(path, missing, `a jump host needs a ${missing}`);
  return withHostKey(entry, path);
}
