import type { Role } from '../../data/caller.ts';
import type { SubscriptionRequest } from '../../netconf/client/operations.ts';

export interface NodeSubscription {
  request: SubscriptionRequest;
  /** A read-only caller may not change what others get, so the last read-only request applies to that role alone. */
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
 * What `create-subscription` last asked of each node. An expired subscription is not listed, but its request is kept
 * until the node is deleted, so that a late listener still gets the stream that was asked for.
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

  /**
   * Restarts the subscription's expiry. Without `request`, the last request is kept, or the default stream is used if
   * there was none.
   */
  async renew(id: string, request?: SubscriptionRequest, role?: Role): Promise<void> {
    const entry = this.entries.get(id);
    const asked = request && (role === 'read-only' ? { ofReaders: request } : { request, ofReaders: undefined });
    const requests = { request: entry?.request ?? {}, ofReaders: entry?.ofReaders, ...asked };
    await this.share(id, requests);
    this.learn(id, requests);
  }

  /** Records a request that was made here or at another member. */
  learn(id: string, { request, ofReaders }: NodeSubscription): void {
    this.entries.set(
      id,
      Object.assign(this.entries.get(id) ?? { listeners: 0 }, { request, ofReaders, usedAt: performance.now() }),
    );
  }

  /** Keeps the subscription from expiring until the returned function is called. */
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
