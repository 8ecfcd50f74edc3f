import { rpcError } from '../../data/errors.ts';

/** Someone who wants a session beside a device's main one. */
export interface SessionClaim {
  /** A replay serves one listener, so replays leave a session free for the stream that all listeners share. */
  readonly isReplay?: boolean;
  /** Takes only a place that is free, and asks no holder to yield. */
  readonly sparesOthers?: boolean;
  /** Asks the holder to end its session if nobody is using it. Gives whether it has. */
  yieldIfIdle?(): boolean;
}

/** Bounds the sessions that the gateway has with one device, since devices allow few and others need them too. */
export class SessionBudget {
  private readonly holders = new Set<{ readonly claim: SessionClaim }>();

  /** `limit` counts the main session too. */
  constructor(
    private readonly nodeId: string,
    private readonly limit: number,
  ) {}

  /** Gives the way to release the place, or throws if there is none. */
  take(claim: SessionClaim): () => void {
    for (const holder of this.holders) {
      if (claim.sparesOthers || this.hasRoomFor(claim)) break;
      if (holder.claim.yieldIfIdle?.()) this.holders.delete(holder);
    }
    if (!this.hasRoomFor(claim)) {
      const problem = `${this.nodeId} has no session to spare: its limit is ${this.limit} (the leaf ofgate:max-sessions)`;
      throw rpcError('protocol', 'resource-denied', problem);
    }
    const holder = { claim };
    this.holders.add(holder);
    return () => void this.holders.delete(holder);
  }

  private hasRoomFor({ isReplay }: SessionClaim): boolean {
    const isSharedKept = isReplay && this.limit > 2 && [...this.holders].every(({ claim }) => claim.isReplay);
    return 1 + this.holders.size + Number(isSharedKept === true) < this.limit;
  }
}
