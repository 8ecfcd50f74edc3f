import type { IRequestOp } from 'etcd3';
import { type Log, messageOf } from '../runtime/log.ts';
import { pause } from '../runtime/timer.ts';
import { etcdKey } from '../store/etcd/replica.ts';
import { type EtcdStore, operationOf } from '../store/etcd/store.ts';

export interface Member {
  /** That of its lease, so a member that comes back is a new one. */
  readonly id: string;
  readonly url: string;
  /** It takes no more devices. */
  readonly isLeaving?: boolean;
}

const MEMBERS = 'cluster/members/';
const LEASE_SECONDS = 5;
const RENEW_MILLIS = 500;
/** For clocks that run apart, and for an RPC that is on its way. */
const MARGIN_MILLIS = 750;

/** This process's lease, and who else has one. */
export class Membership {
  readonly members = new Map<string, Member>();
  /** Undefined between losing a lease and getting the next. */
  id: string | undefined;
  /** Called when the members, or this one's id, have changed. */
  onChange: () => void = () => {};
  /** When the last renewal that succeeded was asked for. Of two clocks, one goes on in a suspend and one cannot be set back. */
  private renewedAt = { steady: 0, wall: 0 };
  private readonly stopped = new AbortController();

  constructor(
    private readonly store: EtcdStore,
    readonly url: string,
    private readonly log: Log,
  ) {}

  async join(): Promise<void> {
    this.store.replica.follow(MEMBERS, (id, value) => {
      if (value === undefined) this.members.delete(id);
      else this.members.set(id, { id, ...JSON.parse(value) });
      if (value === undefined && id === this.id) this.lose();
      this.onChange();
    });
    await this.enrol();
    void this.keep();
  }

  /** Whether that lease is surely still in force. */
  holds(id: string): boolean {
    const age = Math.max(performance.now() - this.renewedAt.steady, Date.now() - this.renewedAt.wall);
    return id === this.id && age < LEASE_SECONDS * 1000 - MARGIN_MILLIS;
  }

  /** Makes the operations if the lease is still in force, and waits until the replica has them. */
  async write(id: string, success: readonly IRequestOp[]): Promise<void> {
    const compare = [{ key: etcdKey(MEMBERS + id), target: 'Version', result: 'Greater', version: 0 } as const];
    // Whatever the operations come to, this one gives the replica a revision to wait for.
    const mark = operationOf({ key: `cluster/marks/${id}`, value: '' }, id);
    const { succeeded, header } = await this.store.etcd.call((client, options) =>
      client.kv.txn({ compare, success: [...success, mark] }, options),
    );
    if (!succeeded) throw new Error('this member has lost its lease');
    if (!(await this.store.replica.reach(Number(header.revision)))) throw new Error('etcd does not report its changes');
  }

  async announceLeaving(): Promise<void> {
    if (this.id)
      await this.write(this.id, [
        operationOf({ key: MEMBERS + this.id, value: JSON.stringify({ url: this.url, isLeaving: true }) }, this.id),
      ]);
  }

  async resign(): Promise<void> {
    const { id } = this;
    this.stopped.abort();
    this.id = undefined;
    if (id)
      await this.store.etcd
        .call((client, options) => client.leaseClient.leaseRevoke({ ID: id }, options), 0)
        .catch(() => {});
  }

  private async enrol(): Promise<void> {
    const asked = now();
    const { ID: id } = await this.store.etcd.call((client, options) =>
      client.leaseClient.leaseGrant({ TTL: LEASE_SECONDS }, options),
    );
    const put = operationOf({ key: MEMBERS + id, value: JSON.stringify({ url: this.url }) }, id);
    const { header } = await this.store.etcd.call((client, options) => client.kv.txn({ success: [put] }, options));
    await this.store.replica.reach(Number(header.revision));
    [this.id, this.renewedAt] = [id, asked];
    this.log.info({ member: id }, 'joined the cluster');
    this.onChange();
  }

  private async keep(): Promise<void> {
    const { signal } = this.stopped;
    for (let wasDown = false; !signal.aborted; await pause(RENEW_MILLIS, signal)) {
      try {
        await (this.id === undefined ? this.enrol() : this.renew(this.id));
        if (wasDown) this.log.info({}, 'etcd answers again');
        wasDown = false;
      } catch (error) {
        if (!wasDown && !signal.aborted) this.log.warn({}, `the lease cannot be renewed: ${messageOf(error)}`);
        wasDown = true;
      }
    }
  }

  private async renew(id: string): Promise<void> {
    const [asked, seconds] = await this.store.etcd.call(async (client, options) => {
      const time = now();
      const stream = await client.leaseClient.leaseKeepAlive(options);
      const left = new Promise<number>((resolve, reject) =>
        stream.on('error', reject).on('data', ({ TTL }) => resolve(Number(TTL))),
      );
      stream.write({ ID: id });
      stream.end();
      return [time, await left] as const;
    });
    if (id !== this.id) return;
    if (seconds > 0) this.renewedAt = asked;
    else {
      this.lose();
      this.onChange();
    }
    // A watch can fall silent, and nothing else might show that this member's devices were to move.
    const { kvs } = await this.store.etcd.call((client, options) =>
      client.kv.range({ key: etcdKey(MEMBERS), range_end: etcdKey(`${MEMBERS}~`), keys_only: true }, options),
    );
    const isBehind =
      kvs.length !== this.members.size ||
      kvs.some(({ mod_revision: revision }) => Number(revision) > this.store.replica.revision);
    if (isBehind) void this.store.replica.reach(this.store.replica.revision + 1, 1);
  }

  private lose(): void {
    this.log.warn({ member: this.id }, 'this member has lost its lease, and with it its devices');
    this.id = undefined;
  }
}

function now(): { steady: number; wall: number } {
  return { steady: performance.now(), wall: Date.now() };
}
