import { randomUUID } from 'node:crypto';
import type { ICompare, IRequestOp, ITxnRequest } from 'etcd3';
import { type RpcError, rpcError } from '../../data/errors.ts';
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
import { EtcdConnection, EtcdDown, type EtcdSettings, hadNoEffect } from './connection.ts';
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

/** A key that is put with a `lease` is deleted when the lease ends. */
export function operationOf({ key, value }: StoreChange, lease?: string): IRequestOp {
  return value === undefined
    ? { request_delete_range: { key: etcdKey(key) } }
    : { request_put: { key: etcdKey(key), value: Buffer.from(value), lease } };
}

export async function openEtcdStore(settings: EtcdSettings, log: Log, onlyReads = false): Promise<EtcdStore> {
  const store = new EtcdStore(new EtcdConnection(settings), log);
  try {
    await store.replica.start();
    const format = store.replica.entries.get(FORMAT_KEY);
    checkFormat(format?.value, 'etcd');
    if (!format && !onlyReads)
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
      if (this.failure) throw unavailable(this.failure);
      const { entries } = this.replica;
      if (!expected.every(({ key, revision }) => entries.get(key)?.revision === revision)) return false;
      // With too many expectations to compare one by one, the transaction demands that nothing has been committed since.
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

  /** A sync that is under way may have asked etcd too early, so callers who come meanwhile share the next. Never rejects. */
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
    // Reads do not wait for etcd while it is down, so this timer has to notice when it is back.
    clearTimeout(this.retry);
    if (this.failure && !this.isClosed) this.retry = setTimeout(() => this.freshSync(), RETRY_MILLIS).unref();
  }

  /**
   * Gives whether the changes were made. An attempt whose answer is lost is repeated, and the repeat fails its comparison
   * if the first took effect. The random mark in `REVISION_KEY` tells that case from a conflict with another writer.
   */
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
    /** The attempts that may have reached etcd, and have had no verdict. */
    let unanswered = 0;
    const { reloads } = this.replica;
    const unwatch = this.replica.watch(REVISION_KEY, ({ value }) => {
      isSeen ||= value === mark;
    });
    try {
      const { succeeded, header } = await this.etcd.call(async (client, options) => {
        unanswered++;
        try {
          const response = await client.kv.txn(request, options);
          // A success stays counted, since `call` discards an answer that comes after its deadline.
          if (!response.succeeded) unanswered--;
          return response;
        } catch (error) {
          if (hadNoEffect(error)) unanswered--;
          throw error;
        }
      });
      if (succeeded) await this.replica.reach(Number(header.revision));
      if (succeeded || unanswered === 0) return succeeded;
      await this.freshSync();
      if (this.failure) throw new EtcdDown(this.failure);
      if (this.replica.reloads !== reloads) throw new EtcdDown('etcd has compacted its history');
      return isSeen;
    } catch (error) {
      if (isSeen) return true;
      throw unanswered > 0 ? inDoubt(error) : notStored(error);
    } finally {
      unwatch();
    }
  }
}

function tooBig(problem: string): RpcError {
  const message = `the edit is too large for etcd, so nothing was changed: ${problem}; make it in smaller parts`;
  return rpcError('application', 'too-big', message);
}

function inDoubt(error: unknown): RpcError {
  const problem = `etcd did not confirm the edit: ${messageOf(error)}`;
  return outcomeUnknown(rpcError('transport', 'operation-failed', problem), 'the edit was stored', 'it back');
}

function notStored(error: unknown): RpcError {
  const message = messageOf(error);
  if (error instanceof EtcdDown) return unavailable(message);
  if (/too many operations/.test(message)) return tooBig('its max-txn-ops is below 128');
  if (TOO_LARGE.test(message)) return tooBig('it passes max-request-bytes, which is 1.5 MiB by default');
  return rpcError('application', 'operation-failed', `etcd refuses the edit, so nothing was changed: ${message}`);
}

function unavailable(problem: string): RpcError {
  return rpcError('transport', UNAVAILABLE, `${problem}, so nothing was changed`);
}
