import type { Session } from '../../netconf/client/session.ts';
import { findCapability } from '../../netconf/hello.ts';
import type { MountSettings } from '../settings.ts';
import { type ConnectContext, type Connection, connect, type SideConnection } from './connect.ts';
import type { ConnectLimit, Turn } from './connect-limit.ts';
import type { Dialer } from './dialer.ts';
import { SessionLender } from './lent-session.ts';
import { SessionBudget, type SessionClaim } from './session-budget.ts';

export interface SideSessionContext extends ConnectContext {
  readonly dialer: Dialer;
  readonly connectLimit: ConnectLimit;
}

/** Opens the sessions that a device has beside its main one, within its budget and the gateway's limit on connecting. */
export class SideSessions {
  private readonly budget: SessionBudget;
  private lender: SessionLender | undefined;
  private lent: Session | undefined;

  /** `main` throws while the device is not connected. */
  constructor(
    nodeId: string,
    private readonly settings: MountSettings,
    private readonly context: SideSessionContext,
    private readonly main: () => Connection,
  ) {
    this.budget = new SessionBudget(nodeId, settings.maxSessions);
  }

  /** The session lasts until `signal` is aborted. */
  async open(signal: AbortSignal, claim: SessionClaim = {}): Promise<SideConnection> {
    signal.throwIfAborted();
    const { dialer } = this.context;
    if (!dialer.dialExtra) return this.lendMain(signal);
    return this.connect(signal, this.budget.take(claim)).catch((error) => {
      // Some SSH servers take one channel on a connection.
      if (dialer.hasCalled && !signal.aborted) return this.lendMain(signal);
      throw error;
    });
  }

  /** Opens a session, closes it, and gives what the device has accepted. Not for a device that has called home. */
  async testLogin(): Promise<Connection['login']> {
    const { session, login } = await this.connect(
      new AbortController().signal,
      this.budget.take({ sparesOthers: true }),
    );
    await session.close('the login was only a test');
    return login;
  }

  private async connect(signal: AbortSignal, releasePlace: () => void): Promise<Connection> {
    const { dialer, connectLimit } = this.context;
    const dial = (dialer.dialExtra as Dialer['dial']).bind(dialer);
    const cancel = new AbortController();
    const abort = (): void => cancel.abort(signal.reason);
    const release = (): void => {
      signal.removeEventListener('abort', abort);
      cancel.abort();
      releasePlace();
    };
    signal.addEventListener('abort', abort);
    let turn: Turn | undefined;
    try {
      turn = await connectLimit.turn(true, cancel.signal);
      const connection = await connect(this.settings, dial, this.context, cancel, turn.answered);
      void connection.session.closed.then(release);
      return connection;
    } catch (error) {
      release();
      throw error;
    } finally {
      turn?.end();
    }
  }

  private lendMain(signal: AbortSignal): SideConnection {
    const { session, hello } = this.main();
    if (!findCapability(hello.capabilities, 'interleave'))
      throw new Error('the device has called home with one session, and lacks :interleave');
    if (!this.lender || this.lent !== session) [this.lender, this.lent] = [new SessionLender(session), session];
    return { session: this.lender.lend(signal), hello };
  }
}
