import { type Log, messageOf } from '../runtime/log.ts';
import { pause } from '../runtime/timer.ts';
import { Watchers } from '../runtime/watchers.ts';
import { type Coordinator, type LeasedChange, type Moment, now } from './coordinator.ts';

export interface Member {
  /** The id of the member's lease, so a member that comes back counts as a new one. */
  readonly id: string;
  readonly url: string;
  /** The member is shutting down, and takes no more devices. */
  readonly isLeaving?: boolean;
}

const MEMBERS = 'cluster/members/';
const LEASE_SECONDS = 5;
const RENEW_MILLIS = 500;
/** Edits stop this long before the lease could end, to allow for clock drift and for an RPC that is on its way. */
const MARGIN_MILLIS = 750;

/** This process's lease, and the other members that hold one. */
export class Membership {
  readonly members = new Map<string, Member>();
  /** Undefined between losing a lease and getting the next. */
  id: string | undefined;
  /** When the last successful renewal was sent. */
  private renewedAt: Moment = { steady: 0, wall: 0 };
  private readonly watchers = new Watchers();
  private readonly stopped = new AbortController();

  constructor(
    private readonly coordinator: Coordinator,
    readonly url: string,
    private readonly log: Log,
  ) {}

  async join(): Promise<void> {
    this.coordinator.follow(MEMBERS, (id, value) => {
      if (value === undefined) this.members.delete(id);
      else this.members.set(id, { id, ...JSON.parse(value) });
      if (value === undefined && id === this.id) this.loseLease();
      this.watchers.notify();
    });
    await this.acquireLease();
    void this.keepLease();
  }

  /** Tells whenever the members or this member's id have changed, until the returned function is called. */
  watch(listener: () => void): () => void {
    return this.watchers.add(listener);
  }

  /** Whether that lease is this member's, and surely still in force. */
  holds(id: string): boolean {
    const age = Math.max(performance.now() - this.renewedAt.steady, Date.now() - this.renewedAt.wall);
    return id === this.id && age < LEASE_SECONDS * 1000 - MARGIN_MILLIS;
  }

  /** Makes the changes if the lease `id` is still in force, and throws otherwise. */
  write(id: string, changes: readonly LeasedChange[]): Promise<void> {
    return this.coordinator.writeUnderLease(id, MEMBERS, changes);
  }

  async announceLeaving(): Promise<void> {
    const value = JSON.stringify({ url: this.url, isLeaving: true });
    if (this.id) await this.write(this.id, [{ key: MEMBERS + this.id, value, endsWithLease: true }]);
  }

  async resign(): Promise<void> {
    const { id } = this;
    this.stopped.abort();
    this.id = undefined;
    // A lease that cannot be revoked runs out by itself.
    if (id) await this.coordinator.revokeLease(id).catch(() => {});
  }

  private async acquireLease(): Promise<void> {
    const sentAt = now();
    const id = await this.coordinator.acquireLease(LEASE_SECONDS, MEMBERS, JSON.stringify({ url: this.url }));
    [this.id, this.renewedAt] = [id, sentAt];
    this.log.info({ member: id }, 'joined the cluster');
    this.watchers.notify();
  }

  private async keepLease(): Promise<void> {
    const { signal } = this.stopped;
    for (let wasDown = false; !signal.aborted; await pause(RENEW_MILLIS, signal)) {
      try {
        await (this.id === undefined ? this.acquireLease() : this.renewLease(this.id));
        if (wasDown) this.log.info({}, `${this.coordinator.name} answers again`);
        wasDown = false;
      } catch (error) {
        if (!wasDown && !signal.aborted) this.log.warn({}, `the lease cannot be renewed: ${messageOf(error)}`);
        wasDown = true;
      }
    }
  }

  private async renewLease(id: string): Promise<void> {
    const renewedAt = await this.coordinator.renewLease(id);
    if (id !== this.id) return;
    if (renewedAt) this.renewedAt = renewedAt;
    else {
      this.loseLease();
      this.watchers.notify();
    }
    // A watch can fall silent, and then this member would never hear that its devices should move.
    await this.coordinator.checkCopy(MEMBERS, this.members);
  }

  private loseLease(): void {
    this.log.warn({ member: this.id }, 'this member has lost its lease, and with it its devices');
    this.id = undefined;
  }
}
