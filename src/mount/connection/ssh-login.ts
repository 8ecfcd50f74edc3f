import type { Duplex } from 'node:stream';
import { FINGERPRINT, fingerprint, kindOf } from '../../netconf/transport/host-keys.ts';
import { LoginRefused } from '../../netconf/transport/link.ts';
import { type SshConnection, type SshCredentials, type SshPolicy, sshLogin } from '../../netconf/transport/ssh.ts';
import { messageOf } from '../../runtime/log.ts';

/** Where the host key that was first seen is kept. */
export interface HostKeyPin {
  load(): Promise<string | undefined>;
  save(hostKey: string): Promise<void>;
}

export interface LoginTarget extends Pick<SshPolicy, 'algorithms' | 'keepaliveMillis'> {
  readonly kind: 'node' | 'jump host';
  /** The host key or its fingerprint, if it was given in advance. */
  readonly hostKey: string | undefined;
  readonly pin: HostKeyPin;
  /** The current login, and then any previous ones. */
  logins(): readonly SshCredentials[];
}

export interface LoggedIn {
  readonly ssh: SshConnection;
  readonly secret: 'current' | 'previous';
  /** Pins the host key. Call this once the server has proved to be of the kind that was wanted. */
  pinHostKey(): Promise<void>;
}

/**
 * Tries each login on a connection of its own, since servers limit the attempts on one, and OpenSSH allows no change of
 * username. No secret is sent before the host key has been checked.
 */
export async function logIn(target: LoginTarget, open: () => Promise<Duplex>, signal: AbortSignal): Promise<LoggedIn> {
  const { algorithms, keepaliveMillis, hostKey: given, pin } = target;
  const pinned = await pin.load();
  // Loading the pin has caught up with the store, so a secret that another member has just written is known.
  const logins = target.logins();
  let expected = given ?? pinned;
  const failures: unknown[] = [];
  for (const login of logins) {
    let wasOffered = false;
    const admit = (shown: string): SshCredentials => {
      expected ??= shown;
      checkHostKey(shown, expected, target);
      wasOffered = true;
      return login;
    };
    const keyKind = expected && !FINGERPRINT.test(expected) ? kindOf(expected) : undefined;
    try {
      const ssh = await sshLogin(await open(), { algorithms, keepaliveMillis, keyKind, admit });
      const pinHostKey = async (): Promise<void> => (ssh.hostKey === pinned ? undefined : pin.save(ssh.hostKey));
      return { ssh, secret: failures.length === 0 ? 'current' : 'previous', pinHostKey };
    } catch (error) {
      // Some devices refuse a password by hanging up, so any failure after the offer counts as a refusal.
      if (!wasOffered || signal.aborted) throw error;
      failures.push(error);
    }
  }
  if (failures.length === 1) throw failures[0];
  throw new LoginRefused(`${messageOf(failures[0])}, and no previous secret worked either`);
}

function checkHostKey(shown: string, expected: string, { kind, hostKey: given }: LoginTarget): void {
  const [wanted, found] = [FINGERPRINT.test(expected) ? expected : fingerprint(expected), fingerprint(shown)];
  if (wanted === found) return;
  throw new Error(
    given
      ? `the host key is ${found}, not the ${kind}'s host-key ${wanted}, so no password was sent`
      : `the host key has changed from ${wanted} to ${found}, so no password was sent; if the new key is right, write it as the ${kind}'s host-key`,
  );
}
