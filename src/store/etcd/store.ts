import { randomUUID } from 'node:crypto';
import type { ICompare, IRequestOp, ITxnRequest } from 'etcd3';
import { RpcError, rpcError } from '../../data/errors.ts';
import { outcomeUnknown, UNAVAILABLE } from '../../netconf/unanswered.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { settlesWithin } from '../../runtime/timer.ts';
import {
  checkFormat,
  type Expectation,
  FORMAT_KEY,
  FORMAT_VERSION,
  MAX_KEY_BYTES,
  REVISION_KEY,
  type Store,
  type StoreChange,
  type StoreEntry,
} from '../store.ts';
import { EtcdConnection, EtcdDown, type EtcdSettings } from './connection.ts';
import { etcdKey, Replica } from './replica.ts';

/** How long a write waits for an etcd that is known to be down. */
const RECOVERY_MILLIS = 1000;
const RETRY_MILLIS = 50;
/** etcd takes 128 operations by default, less those of the transactions around them. */
const GROUP = 64;
const MAX_CHANGES = GROUP * (GROUP - 1);

export const TOO_LARGE: RegExp = /too large|larger than max/;

export function unchanged({ key, revision = 0 }: Expectation): ICompare {
  return { key: etcdKey(key), target: 'Mod', result: 'Equal', mod_revision: revision };
}

/** A put with a `lease` ends with it. */
export function operationOf({ key, value }: StoreChange, lease?: string): IRequestOp {
  return value === undefined
    ? { request_delete_range: { key: etcdKey(key) } }
    : { request_put: { key: etcdKey(key), value: Buffer.from(value), lease } };
}

export async function openEtcdStore(settings: EtcdSettings, log: Log): Promise<EtcdStore> {
  const store = new EtcdStore(new EtcdConnection(settings), log);
  try {
    await store.replica.start();
    const format = store.replica.entries.get(FORMAT_KEY);
    checkFormat(format?.value, 'etcd');
    if (!format)
      await store.commit(
        [{ key: FORMAT_KEY, value: String(FORMAT_VERSION) }],
        [{ key: FORMAT_KEY, revision: undefined }],
      );
    return store;
  } catch (error) {
    await store.close();
    throw /^etcd /.test(messageOf(error)) ? error : new Error(`etcd refuses: ${messageOf(error)}`);
  }
}

/**
 * The store of a cluster. Every commit also writes one key, so a read need only ask for that key's revision, and
 * wait until the replica has it. While etcd is down, reads give what was last known.
 */
export class EtcdStore implements Store {
  readonly replica: Replica;
  private failure: string | undefined;
  private retry: NodeJS.Timeout | undefined;
  private isClosed = false;
  private syncing: Promise<void> | undefined;
  private nextSync: Promise<void> | undefined;

  constructor(
    readonly etcd: EtcdConnection,
    log: Log,
  ) {
    this.replica = new Replica(etcd, log);
  }

  async get(key: string): Promise<StoreEntry | undefined> {
    await this.sync();
    return this.replica.entries.get(key);
  }

  async list(prefix: string): Promise<StoreEntry[]> {
    await this.sync();
    return [...this.replica.entries.values()]
      .filter(({ key }) => key.startsWith(prefix))
      .sort((a, b) => (a.key < b.key ? -1 : 1));
  }

  async commit(changes: readonly StoreChange[], expected: readonly Expectation[]): Promise<boolean> {
    if (changes.some(({ key }) => Buffer.byteLength(key) > MAX_KEY_BYTES))
      throw new Error(`a key is longer than ${MAX_KEY_BYTES} bytes`);
    if (changes.length > MAX_CHANGES)
      throw tooBig(`it changes ${changes.length} keys, and one transaction takes ${MAX_CHANGES} (etcd's max-txn-ops)`);
    for (;;) {
      await (this.failure ? settlesWithin(this.freshSync(), RECOVERY_MILLIS) : this.freshSync());
      if (this.failure) throw rpcError('transport', UNAVAILABLE, `${this.failure}, so nothing was changed`);
      const { entries } = this.replica;
      if (!expected.every(({ key, revision }) => entries.get(key)?.revision === revision)) return false;
      // Too many to compare one by one hold as long as nothing at all has been committed since they were checked.
      const compared =
        expected.length > 0 && expected.length <= GROUP
          ? expected
          : [{ key: REVISION_KEY, revision: entries.get(REVISION_KEY)?.revision }];
      if (await this.transact(changes, compared)) return true;
    }
  }

  watch(prefix: string, listener: (change: StoreChange) => void): () => void {
    return this.replica.watch(prefix, listener);
  }

  async sync(): Promise<void> {
    const syncing = this.freshSync();
    if (!this.failure) await syncing;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.replica.close();
    this.etcd.close();
  }

  /** One that is under way may have asked too early, so all who come meanwhile share the next. It never rejects. */
  private freshSync(): Promise<void> {
    if (!this.syncing) {
      this.syncing = this.catchUp().finally(() => {
        this.syncing = undefined;
      });
      return this.syncing;
    }
    this.nextSync ??= this.syncing.then(() => {
      this.nextSync = undefined;
      return this.freshSync();
    });
    return this.nextSync;
  }

  private async catchUp(): Promise<void> {
    try {
      const { kvs } = await this.etcd.call((client, options) =>
        client.kv.range({ key: etcdKey(REVISION_KEY), keys_only: true }, options),
      );
      this.failure = (await this.replica.reach(Number(kvs[0]?.mod_revision ?? 0)))
        ? undefined
        : 'etcd does not report its changes';
    } catch (error) {
      this.failure = error instanceof EtcdDown ? error.message : `etcd refuses: ${messageOf(error)}`;
    }
    // Reads do not wait while it is down, so its coming back must be seen without them.
    clearTimeout(this.retry);
    if (this.failure && !this.isClosed) this.retry = setTimeout(() => this.freshSync(), RETRY_MILLIS).unref();
  }

  /** A second attempt fails its comparison if the first took effect, which the mark that it wrote then shows. */
  private async transact(changes: readonly StoreChange[], compared: readonly Expectation[]): Promise<boolean> {
    const mark = randomUUID();
    const groups = Array.from({ length: Math.ceil(changes.length / GROUP) }, (_, index) =>
      changes.slice(index * GROUP, (index + 1) * GROUP),
    );
    const request: ITxnRequest = {
      compare: compared.map(unchanged),
      success: [
        ...groups.map((group) => ({ request_txn: { success: group.map((change) => operationOf(change)) } })),
        operationOf({ key: REVISION_KEY, value: mark }),
      ],
    };
    let isSeen = false;
    let attempts = 0;
    const unwatch = this.replica.watch(REVISION_KEY, ({ value }) => {
      isSeen ||= value === mark;
    });
    try {
      const { succeeded, header } = await this.etcd.call((client, options) => {
        attempts++;
        return client.kv.txn(request, options);
      });
      if (succeeded) await this.replica.reach(Number(header.revision));
      else if (attempts > 1) await this.freshSync();
      if (!succeeded && !isSeen && attempts > 1 && this.failure) throw new EtcdDown(this.failure);
      return succeeded || isSeen;
    } catch (error) {
      if (isSeen) return true;
      throw explain(error);
    } finally {
      unwatch();
    }
  }
}

function tooBig(problem: string): RpcError {
  return rpcError('application', 'too-big', `the edit is too large for etcd, so nothing was changed: ${problem}`);
}

function explain(error: unknown): RpcError {
  const message = messageOf(error);
  if (/too many operations/.test(message)) return tooBig('its max-txn-ops is below 128');
  if (TOO_LARGE.test(message)) return tooBig('it passes max-request-bytes, which is 1.5 MiB by default');
  if (!(error instanceof EtcdDown))
    return rpcError('application', 'operation-failed', `etcd refuses the edit, so nothing was changed: ${message}`);
  const [detail] = outcomeUnknown(rpcError('transport', UNAVAILABLE, message), 'the edit was stored').details;
  return new RpcError([{ ...detail, tag: UNAVAILABLE, message: detail.message.replace('the device', 'it') }]);
}
