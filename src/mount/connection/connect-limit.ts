const SLOTS = 64;
/** An address that has not answered by then costs nothing more to wait for. */
const UNANSWERED_MILLIS = 100;
const LONGEST_MILLIS = 2000;

/** A place among those that are connecting. */
export interface Turn {
  /** The device has answered, so the real work starts. */
  answered(): void;
  end(): void;
}

/**
 * Bounds how many sessions are being opened at once, so that a restart with thousands neither stalls requests nor runs into its
 * own time-outs. A slow device keeps its attempt, but loses its place to the next.
 */
export class ConnectLimit {
  private free = 0;
  /** A node's first attempt goes ahead of the others, so that dead devices and streams do not hold up a new node. */
  private readonly lanes = [new Set<() => void>(), new Set<() => void>()] as const;

  /** Nobody connects until this is called, so that the gateway first gets to answer. */
  open(): void {
    for (let slot = 0; slot < SLOTS; slot++) this.release();
  }

  /** Waits for a place, unless `signal` is aborted first. */
  turn(canWait: boolean, signal: AbortSignal): Promise<Turn> {
    const lane = this.lanes[canWait ? 1 : 0];
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        lane.delete(start);
        reject(signal.reason);
      };
      const start = (): void => {
        signal.removeEventListener('abort', leave);
        resolve(this.take());
      };
      signal.addEventListener('abort', leave);
      if (this.free > 0) start();
      else lane.add(start);
    });
  }

  private release(): void {
    this.free++;
    const lane = this.lanes.find(({ size }) => size > 0);
    const [next] = lane ?? [];
    if (next && lane?.delete(next)) next();
  }

  private take(): Turn {
    this.free--;
    let timer: NodeJS.Timeout | undefined;
    const end = (): void => {
      if (!timer) return;
      clearTimeout(timer);
      timer = undefined;
      this.release();
    };
    // A busy process runs timers before it sees that a socket has connected, so this waits for one more poll.
    let hasAnswered = false;
    timer = setTimeout(() => setImmediate(() => hasAnswered || end()), UNANSWERED_MILLIS);
    const answered = (): void => {
      hasAnswered = true;
      clearTimeout(timer);
      timer &&= setTimeout(end, LONGEST_MILLIS);
    };
    return { answered, end };
  }
}
