import { setTimeout as sleep } from 'node:timers/promises';
import type { IKeyValue, IWatchResponse } from 'etcd3';
import { type Log, messageOf } from '../../runtime/log.ts';
import { settlesWithin } from '../../runtime/timer.ts';
import type { StoreChange, StoreEntry } from '../store.ts';
import type { EtcdConnection } from './connection.ts';

const ROOT = 'ofgate/';
const END = Buffer.from('ofgate0');
const PAGE = 2000;
const STALL_MILLIS = 1000;
const REWATCH_MILLIS = 100;

export function etcdKey(key: string): Buffer {
  return Buffer.from(ROOT + key);
}

/** All of the gateway's keys in etcd, kept in memory by one watch. */
export class Replica {
  readonly entries = new Map<string, StoreEntry>();
  /** Every change up to this revision has been applied. */
  revision = 0;
  /** How often the keys have been read afresh. Watchers miss the values that were overwritten before such a reload. */
  reloads = 0;
  private readonly watchers = new Set<{ readonly prefix: string; readonly listener: (change: StoreChange) => void }>();
  private readonly waiting = new Set<() => void>();
  private interrupt: () => void = () => {};
  private isStale = false;
  private isClosed = false;

  constructor(
    private readonly etcd: EtcdConnection,
    private readonly log: Log,
  ) {}

  async start(): Promise<void> {
    await this.load();
    void this.keepWatching();
  }

  watch(prefix: string, listener: (change: StoreChange) => void): () => void {
    const watcher = { prefix, listener };
    this.watchers.add(watcher);
    return () => void this.watchers.delete(watcher);
  }

  /** Waits for a revision in which a key of the gateway changed, and gives whether it came. A stalled watch is replaced. */
  async reach(revision: number, attempts = 3): Promise<boolean> {
    for (let attempt = 0; this.revision < revision && attempt < attempts; attempt++) {
      let check = (): void => {};
      const reached = new Promise<void>((resolve) => {
        check = () => this.revision >= revision && resolve();
      });
      this.waiting.add(check);
      if (!(await settlesWithin(reached, STALL_MILLIS))) this.interrupt();
      this.waiting.delete(check);
    }
    return this.revision >= revision;
  }

  close(): void {
    this.isClosed = true;
    this.interrupt();
  }

  private async keepWatching(): Promise<void> {
    while (!this.isClosed) {
      const { client } = this.etcd;
      try {
        if (this.isStale) await this.load();
        // The call renews a login that has lapsed, which a watch does not.
        await this.etcd.call((etcd, options) => etcd.kv.range({ key: etcdKey(''), serializable: true }, options));
        const stream = await this.etcd.client.watchClient.watch();
        await new Promise<void>((resolve, reject) => {
          this.interrupt = resolve;
          stream
            .on('error', reject)
            .on('end', resolve)
            .on('data', (response) => this.take(response));
          stream.write({ create_request: { key: etcdKey(''), range_end: END, start_revision: this.revision + 1 } });
          if (this.isClosed) resolve();
        }).finally(() => stream.cancel());
      } catch (error) {
        this.log.debug({}, `the watch on etcd failed: ${messageOf(error)}`);
      }
      if (!this.isStale) this.etcd.giveUp(client);
      await sleep(REWATCH_MILLIS, undefined, { ref: false });
    }
  }

  private take({ canceled, compact_revision: compacted, events }: IWatchResponse): void {
    if (canceled) {
      this.isStale ||= Number(compacted) > 0;
      this.interrupt();
    }
    const fresh = this.isStale ? [] : events.filter(({ kv }) => Number(kv.mod_revision) > this.revision);
    const last = fresh.at(-1);
    if (last)
      this.apply(
        fresh.map(({ type, kv }) => ({ ...entryOf(kv), isGone: /^del/i.test(String(type)) })),
        Number(last.kv.mod_revision),
      );
  }

  /** Reads every key: at the start, and when missed changes have been compacted away. Watchers are told what differs. */
  private async load(): Promise<void> {
    const found = new Map<string, StoreEntry>();
    let revision = 0;
    for (let [from, more] = [etcdKey(''), true]; more; ) {
      const page = await this.etcd.call((client, options) =>
        client.kv.range({ key: from, range_end: END, limit: PAGE, revision }, options),
      );
      revision ||= Number(page.header.revision);
      for (const entry of page.kvs.map(entryOf)) found.set(entry.key, entry);
      [from, more] = [Buffer.concat([page.kvs.at(-1)?.key ?? from, Buffer.of(0)]), page.more];
    }
    const gone = [...this.entries.values()]
      .filter(({ key }) => !found.has(key))
      .map((entry) => ({ ...entry, isGone: true }));
    const changed = [...found.values()].filter((entry) => this.entries.get(entry.key)?.revision !== entry.revision);
    this.isStale = false;
    this.reloads++;
    this.apply([...gone, ...changed], revision);
  }

  private apply(changes: readonly (StoreEntry & { readonly isGone?: boolean })[], revision: number): void {
    this.revision = revision;
    for (const { key, value, revision: written, isGone } of changes) {
      if (isGone) this.entries.delete(key);
      else this.entries.set(key, { key, value, revision: written });
      for (const { prefix, listener } of this.watchers) {
        try {
          if (key.startsWith(prefix)) listener({ key, value: isGone ? undefined : value });
        } catch (error) {
          this.log.error({ key }, `a change in etcd cannot be followed: ${messageOf(error)}`);
        }
      }
    }
    for (const check of this.waiting) check();
  }
}

function entryOf({ key, value, mod_revision: revision }: IKeyValue): StoreEntry {
  return { key: key.toString().slice(ROOT.length), value: value.toString(), revision: Number(revision) };
}
