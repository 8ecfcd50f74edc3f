import { setTimeout as sleep } from 'node:timers/promises';
import { PROBE } from '../../netconf/client/operations.ts';
import { Session, type SessionOptions, type SideSession } from '../../netconf/client/session.ts';
import type { Hello } from '../../netconf/hello.ts';
import { formatAddress } from '../../netconf/transport/link.ts';
import { Unanswered } from '../../netconf/unanswered.ts';
import { formatMillis, startDeadline } from '../../runtime/timer.ts';
import { REPLY_HABITS } from '../profiles/profiles.ts';
import type { MountSettings } from '../settings.ts';
import type { Dialer, DialResult } from './dialer.ts';

export interface Connection {
  readonly session: Session;
  readonly hello: Hello;
  readonly ssh: DialResult['ssh'];
  readonly login: DialResult['login'];
}

/** A connection beside the main one, which only listens to notifications. */
export interface SideConnection {
  readonly session: SideSession;
  readonly hello: Hello;
}

export type ConnectContext = Pick<SessionOptions, 'maxReplyBytes' | 'log' | 'meters' | 'mayChange'>;

/** Several kinds of device ignore an RPC that reaches them in the same read as the hello. */
const GAP_AFTER_HELLO_MILLIS = 50;
const FIRST_RPC_PATIENCE_MILLIS = 1000;

/**
 * Opens a session that is known to answer. Aborting `cancel` ends the attempt, or later the session. `onReached` is
 * called once the device has accepted the TCP connection.
 */
export async function connect(
  settings: MountSettings,
  dial: Dialer['dial'],
  { maxReplyBytes, log, meters, mayChange }: ConnectContext,
  cancel: AbortController,
  onReached?: () => void,
): Promise<Connection> {
  const { connectionTimeoutMillis, helloCapabilities, requestTimeoutMillis, rpcLimit } = settings;
  let awaited = 'a TCP connection';
  const timer = startDeadline(connectionTimeoutMillis, () => {
    const waited = formatMillis(connectionTimeoutMillis);
    cancel.abort(new Error(`${formatAddress(settings)}: timed out after ${waited} waiting for ${awaited}`));
  });
  try {
    const { link, ssh, login } = await dial(cancel.signal, (what, device) => {
      // A device that is slow to refuse the current secret must leave time for the previous one.
      if (device === 'unreached') timer?.refresh();
      else onReached?.();
      awaited = what;
    });
    awaited = 'the NETCONF hello';
    const session = new Session(link, {
      capabilities: helloCapabilities,
      requestTimeoutMillis,
      rpcLimit,
      maxReplyBytes,
      log,
      meters,
      mayChange,
      habits: REPLY_HABITS,
    });
    const hello = await session.hello;
    clearTimeout(timer);
    await sleep(GAP_AFTER_HELLO_MILLIS);
    const patience = Math.min(FIRST_RPC_PATIENCE_MILLIS, requestTimeoutMillis / 2 || Number.POSITIVE_INFINITY);
    await session.callFirst(PROBE, patience).catch((error) => {
      if (error instanceof Unanswered && (!session.isOpen || error.circumstance)) throw error;
    });
    return { session, hello, ssh, login };
  } catch (error) {
    throw cancel.signal.aborted ? cancel.signal.reason : error;
  } finally {
    clearTimeout(timer);
  }
}
