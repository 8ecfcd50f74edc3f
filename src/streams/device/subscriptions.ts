import type { Role } from '../../data/caller.ts';
import type { SubscriptionRequest } from '../../mount/connection/subscription.ts';

export interface NodeSubscription {
  request: SubscriptionRequest;
  /** Read-only callers may change nothing for others, so their last request holds for their role alone. */
  ofReaders?: SubscriptionRequest | undefined;
}

/** In a cluster, stores a node's requests for all members; or with undefined, deletes them. */
export type ShareSubscription = (id: string, requests: NodeSubscription | undefined) => Promise<void>;

interface Entry extends NodeSubscription {
  listeners: number;
  /** By `performance.now()`. */
  usedAt: number;
}

/**
 * What `create-subscription` last asked of each node. One that has expired is not listed, but its request stays until
 * the node goes: a late listener must not be given another stream than the one that was asked for.
 */
export class Subscriptions {
  private readonly entries = new Map<string, Entry>();

  constructor(
    private readonly expiryMillis: number,
    private readonly share: ShareSubscription = async () => {},
  ) {}

  /** The ids of the nodes whose subscription has not expired. */
  get current(): string[] {
    const oldest = performance.now() - this.expiryMillis;
    return [...this.entries].filter(([, { listeners, usedAt }]) => listeners > 0 || usedAt > oldest).map(([id]) => id);
  }

  /** Starts its time to expire anew. Without a request it keeps the last, or else asks for the default stream. */
  async renew(id: string, request?: SubscriptionRequest, role?: Role): Promise<void> {
    const entry = this.entries.get(id);
    const asked = request && (role === 'read-only' ? { ofReaders: request } : { request, ofReaders: undefined });
    const requests = { request: entry?.request ?? {}, ofReaders: entry?.ofReaders, ...asked };
    await this.share(id, requests);
    this.learn(id, requests);
  }

  /** What was asked, here or at another member. */
  learn(id: string, { request, ofReaders }: NodeSubscription): void {
    this.entries.set(
      id,
      Object.assign(this.entries.get(id) ?? { listeners: 0 }, { request, ofReaders, usedAt: performance.now() }),
    );
  }

  /** Keeps it from expiring until the returned function is called. */
  retain(id: string): () => void {
    const entry = this.entries.get(id);
    if (!entry) return () => {};
    entry.listeners++;
    return () => {
      entry.listeners--;
      entry.usedAt = performance.now();
    };
  }

  requestOf(id: string, role: Role): SubscriptionRequest | undefined {
    const entry = this.entries.get(id);
    return (role === 'read-only' && entry?.ofReaders) || entry?.request;
  }

  delete(id: string): void {
    if (this.entries.delete(id)) this.share(id, undefined).catch(() => {});
  }
}
