import type { SubscriptionRequest } from '../mount/subscription.ts';

interface Entry {
  request: SubscriptionRequest;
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

  constructor(private readonly expiryMillis: number) {}

  /** The ids of the nodes whose subscription has not expired. */
  get current(): string[] {
    const oldest = performance.now() - this.expiryMillis;
    return [...this.entries].filter(([, { listeners, usedAt }]) => listeners > 0 || usedAt > oldest).map(([id]) => id);
  }

  /** Starts its time to expire anew. Without a request it keeps the last, or else asks for the default stream. */
  renew(id: string, request?: SubscriptionRequest): void {
    const entry = this.entries.get(id) ?? { request: {}, listeners: 0, usedAt: 0 };
    this.entries.set(id, Object.assign(entry, { request: request ?? entry.request, usedAt: performance.now() }));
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

  requestOf(id: string): SubscriptionRequest | undefined {
    return this.entries.get(id)?.request;
  }

  delete(id: string): void {
    this.entries.delete(id);
  }
}
