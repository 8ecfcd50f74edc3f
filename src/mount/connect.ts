import { setTimeout as sleep } from 'node:timers/promises';
import type { Hello } from '../netconf/hello.ts';
import { formatAddress, type Link, openSocket, socketLink } from '../netconf/link.ts';
import { type Rpc, Session } from '../netconf/session.ts';
import { HostKeyError, type SshLink, sshLink } from '../netconf/ssh.ts';
import { Unanswered } from '../netconf/unanswered.ts';
import type { Log } from '../runtime/log.ts';
import { formatMillis, startDeadline } from '../runtime/timer.ts';
import type { MountSettings } from './settings.ts';

/** Where a mount keeps the host key that it first saw. */
export interface HostKeyPin {
  load(): Promise<string | undefined>;
  save(hostKey: string): Promise<void>;
}

export interface Connection {
  readonly session: Session;
  readonly hello: Hello;
  readonly ssh: Pick<SshLink, 'hostKey' | 'parameters'> | undefined;
}

/** A read that selects nothing. Any answer to it, even an error, shows that the device is there. */
export const PROBE: Rpc = {
  operation: '<get-config><source><running/></source><filter type="subtree"/></get-config>',
  expect: 'output',
};

/** netconfd, among others, ignores an RPC that reaches it in the same read as the hello. */
const GAP_AFTER_HELLO_MILLIS = 50;
const FIRST_RPC_PATIENCE_MILLIS = 1000;

/** Opens a session that is known to answer. Aborting `cancel` ends the attempt, or later the session. */
export async function connect(
  settings: MountSettings,
  pin: HostKeyPin,
  { maxReplyBytes, log }: { readonly maxReplyBytes: number; readonly log: Log },
  cancel: AbortController,
): Promise<Connection> {
  const { connectionTimeoutMillis, helloCapabilities, requestTimeoutMillis, rpcLimit } = settings;
  let awaited = 'a TCP connection';
  const timer = startDeadline(connectionTimeoutMillis, () => {
    const waited = formatMillis(connectionTimeoutMillis);
    cancel.abort(new Error(`${formatAddress(settings)}: timed out after ${waited} waiting for ${awaited}`));
  });
  try {
    const { credentials, tcpOnly } = settings;
    if (!credentials && !tcpOnly) {
      throw new Error(
        "login-password was not encrypted with this gateway's key; write login-password-unencrypted instead",
      );
    }
    const hostKey = await pin.load();
    const socket = await openSocket(settings, cancel.signal);
    awaited = 'the SSH login';
    const ssh = credentials && !tcpOnly ? await sshLink(socket, { ...credentials, hostKey }) : undefined;
    if (ssh && hostKey === undefined) await pin.save(ssh.hostKey);
    awaited = 'the NETCONF hello';
    const link: Link = ssh ?? socketLink(socket);
    const session = new Session(link, {
      capabilities: helloCapabilities,
      requestTimeoutMillis,
      rpcLimit,
      maxReplyBytes,
      log,
    });
    const hello = await session.hello;
    clearTimeout(timer);
    await sleep(GAP_AFTER_HELLO_MILLIS);
    const patience = Math.min(FIRST_RPC_PATIENCE_MILLIS, requestTimeoutMillis / 2 || Number.POSITIVE_INFINITY);
    await session.callFirst(PROBE, patience).catch((error) => {
      if (error instanceof Unanswered && (!session.isOpen || error.circumstance)) throw error;
    });
    return { session, hello, ssh };
  } catch (error) {
    if (cancel.signal.aborted) throw cancel.signal.reason;
    if (!(error instanceof HostKeyError)) throw error;
    throw new Error(
      `${error.message}, so no password was sent; if the new key is right, delete the node and add it again`,
    );
  } finally {
    clearTimeout(timer);
  }
}
