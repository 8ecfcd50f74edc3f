import type { IRequestOp } from 'etcd3';
import { messageOf } from '../runtime/log.ts';
import { etcdKey } from '../store/etcd/replica.ts';
import { type EtcdStore, operationOf, TOO_LARGE, unchanged } from '../store/etcd/store.ts';
import type { Expectation, StoreChange } from '../store/store.ts';
import { type Coordinator, type LeasedChange, type Moment, now, WriteTooLarge } from './coordinator.ts';

/** etcd as the cluster's coordinator. The connection and the copy of the keys are those of the store. */
export class EtcdCoordinator implements Coordinator {
  readonly name = 'etcd';

  constructor(private readonly store: EtcdStore) {}

  commit(changes: readonly StoreChange[], expected: readonly Expectation[]): Promise<boolean> {
    return this.store.commit(changes, expected);
  }

  watch(prefix: string, listener: (change: StoreChange) => void): () => void {
    return this.store.watch(prefix, listener);
  }

  sync(): Promise<void> {
    return this.store.sync();
  }

  peek(key: string): string | undefined {
    return this.store.replica.entries.get(key)?.value;
  }

  follow(prefix: string, listener: (name: string, value: string | undefined) => void): void {
    const tell = ({ key, value }: StoreChange): void => listener(key.slice(prefix.length), value);
    this.store.watch(prefix, tell);
    for (const entry of this.store.replica.entries.values()) if (entry.key.startsWith(prefix)) tell(entry);
  }

  async checkCopy(prefix: string, known: ReadonlyMap<string, unknown>): Promise<void> {
    const { etcd, replica } = this.store;
    const { kvs } = await etcd.call((client, options) =>
      client.kv.range({ key: etcdKey(prefix), range_end: etcdKey(`${prefix}~`), keys_only: true }, options),
    );
    const isBehind =
      kvs.length !== known.size || kvs.some(({ mod_revision: revision }) => Number(revision) > replica.revision);
    if (isBehind) void replica.reach(replica.revision + 1, 1);
  }

  async acquireLease(seconds: number, prefix: string, value: string): Promise<string> {
    const { etcd, replica } = this.store;
    const { ID: id } = await etcd.call((client, options) => client.leaseClient.leaseGrant({ TTL: seconds }, options));
    const put = operationOf({ key: prefix + id, value }, id);
    const { header } = await etcd.call((client, options) => client.kv.txn({ success: [put] }, options));
    await replica.reach(Number(header.revision));
    return id;
  }

  renewLease(id: string): Promise<Moment | undefined> {
    return this.store.etcd.call(async (client, options) => {
      const sentAt = now();
      const stream = await client.leaseClient.leaseKeepAlive(options);
      const secondsLeft = new Promise<number>((resolve, reject) =>
        stream.on('error', reject).on('data', ({ TTL }) => resolve(Number(TTL))),
      );
      stream.write({ ID: id });
      stream.end();
      return (await secondsLeft) > 0 ? sentAt : undefined;
    });
  }

  async revokeLease(id: string): Promise<void> {
    await this.store.etcd.call((client, options) => client.leaseClient.leaseRevoke({ ID: id }, options), 0);
  }

  async writeUnderLease(id: string, prefix: string, changes: readonly LeasedChange[]): Promise<void> {
    const compare = [{ key: etcdKey(prefix + id), target: 'Version', result: 'Greater', version: 0 } as const];
    // The changes may all be skipped. This extra key always gives the replica a revision to wait for.
    const mark = operationOf({ key: `cluster/marks/${id}`, value: '' }, id);
    const success = [...changes.map((change) => this.operationFor(change, id)), mark];
    const { succeeded, header } = await this.store.etcd
      .call((client, options) => client.kv.txn({ compare, success }, options))
      .catch((error) => Promise.reject(TOO_LARGE.test(messageOf(error)) ? new WriteTooLarge(messageOf(error)) : error));
    if (!succeeded) throw new Error('this member has lost its lease');
    if (!(await this.store.replica.reach(Number(header.revision)))) throw new Error('etcd does not report its changes');
  }

  private operationFor(change: LeasedChange, lease: string): IRequestOp {
    const { key, endsWithLease, ifUnchanged } = change;
    const operation = operationOf(change, endsWithLease ? lease : undefined);
    if (!ifUnchanged) return operation;
    const revision = this.store.replica.entries.get(key)?.revision;
    return { request_txn: { compare: [unchanged({ key, revision })], success: [operation] } };
  }
}
