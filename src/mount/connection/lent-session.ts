import { rpcError } from '../../data/errors.ts';
import type { Operation } from '../../netconf/client/operations.ts';
import type { ReplyOptions, Session, SideSession } from '../../netconf/client/session.ts';

/**
 * Lends the main session to listeners, where a device cannot have a second one. A session has one subscription and
 * cannot end it (RFC 5277 §2.1.1), so the first borrower chooses it and later ones may only join.
 */
export class SessionLender {
  private readonly borrowers = new Set<SideSession>();
  private subscription: { readonly wanted: string; readonly made: Promise<void> } | undefined;

  constructor(private readonly session: Session) {
    session.onNotification = (notification) => {
      const work = [...this.borrowers].map((borrower) => borrower.onNotification?.(notification));
      return work.some(Boolean) ? Promise.all(work) : undefined;
    };
    void session.closed.then((reason) => {
      for (const borrower of this.borrowers) borrower.drop(reason);
    });
  }

  lend(signal: AbortSignal): SideSession {
    let end: (reason: string) => void;
    const abort = (): void => borrower.drop('it is not needed now');
    const { session } = this;
    const borrower: SideSession = {
      get isOpen() {
        return session.isOpen;
      },
      onNotification: undefined,
      closed: new Promise((resolve) => {
        end = resolve;
      }),
      // The main session has its own keepalive, and must never wait for a listener.
      isIdle: false,
      lastReplyAt: 0,
      setPaused() {},
      call: (operation, options) =>
        operation.subscription ? this.subscribe(operation, options) : this.session.call(operation, options),
      drop: (reason) => {
        this.borrowers.delete(borrower);
        signal.removeEventListener('abort', abort);
        end(reason);
      },
    };
    signal.addEventListener('abort', abort);
    this.borrowers.add(borrower);
    return borrower;
  }

  private async subscribe(operation: Operation, options: ReplyOptions | undefined): Promise<void> {
    const { stream = 'NETCONF', filter = '', startTime, stopTime } = operation.subscription ?? {};
    const wanted = JSON.stringify([stream, filter]);
    const { subscription } = this;
    // A replay would reach those who listen already, and a stop-time would end the only subscription there can be.
    const isTimed = (subscription ? startTime : stopTime) !== undefined;
    if (isTimed || (subscription && subscription.wanted !== wanted)) {
      throw rpcError(
        'protocol',
        'resource-denied',
        'the device has called home with one session, which can carry one lasting subscription',
      );
    }
    if (subscription) return subscription.made;
    this.subscription = { wanted, made: this.session.call(operation, options) };
    return this.subscription.made.catch((error) => {
      this.subscription = undefined;
      throw error;
    });
  }
}
