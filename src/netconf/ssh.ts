import { createHash } from 'node:crypto';
import type { Socket } from 'node:net';
import ssh2, { type Algorithms, type ServerHostKeyAlgorithm } from 'ssh2';
import { describeSocketError, type Link } from './link.ts';

export interface SshLogin {
  readonly username: string;
  readonly password: string;
  /** The key that the device must show, as base64 of its SSH encoding. Without one, any is taken. */
  readonly hostKey: string | undefined;
}

export interface SshParameters {
  readonly hostKeyAlgorithm: string;
  readonly keyExchange: string;
  readonly encryption: string;
  readonly mac: string;
}

export interface SshLink extends Link {
  readonly hostKey: string;
  readonly parameters: SshParameters | undefined;
}

/** The device showed another key than the expected one, so nothing was sent to it. */
export class HostKeyError extends Error {
  constructor(expected: string, shown: string) {
    super(`the host key has changed from ${fingerprint(expected)} to ${fingerprint(shown)}`);
  }
}

/** As `ssh-keygen -l` prints it. */
export function fingerprint(hostKey: string): string {
  return `SHA256:${createHash('sha256').update(hostKey, 'base64').digest('base64').replace(/=+$/, '')}`;
}

/** Logs in on a connected socket, by password or keyboard-interactive, and opens the `netconf` subsystem. */
export function sshLink(socket: Socket, login: SshLogin): Promise<SshLink> {
  const client = new ssh2.Client();
  let hostKey = '';
  let parameters: SshParameters | undefined;
  let fail: (error: Error) => void;
  const failure = new Promise<Error>((resolve) => {
    fail = (error) => {
      resolve(error);
      socket.destroy();
    };
  });
  // ssh2 can report errors after it has closed, so this listener stays for good.
  client.on('error', (error) => fail(explain(error, login, hostKey)));
  client.on('close', () => fail(new Error('the device closed the connection')));
  client.on('handshake', ({ serverHostKey, kex, cs }) => {
    parameters = { hostKeyAlgorithm: serverHostKey, keyExchange: kex, encryption: cs.cipher, mac: cs.mac };
  });
  client.on('keyboard-interactive', (_name, _instructions, _language, prompts, answer) => {
    answer(prompts.map(({ prompt, echo }) => (echo && !/password/i.test(prompt) ? login.username : login.password)));
  });
  return new Promise((resolve, reject) => {
    void failure.then(reject);
    client.once('ready', () => {
      try {
        client.subsys('netconf', (error, stream) => {
          if (error)
            return fail(new Error('the login worked, but the device has no "netconf" SSH subsystem on this port'));
          stream.on('error', fail).on('close', () => fail(new Error('the device closed the session')));
          stream.stderr.resume();
          resolve({
            stream,
            hostKey,
            parameters,
            closed: failure.then(({ message }) => message),
            destroy: () => socket.destroy(),
          });
        });
      } catch {
        fail(new Error('the device closed the connection'));
      }
    });
    client.connect({
      sock: socket,
      username: login.username,
      password: login.password,
      tryKeyboard: true,
      readyTimeout: 0,
      algorithms: preferring(login.hostKey),
      // This must stay synchronous: ssh2 takes a promise for a yes.
      hostVerifier(key: Buffer): boolean {
        const expected = login.hostKey ?? (hostKey || undefined);
        hostKey = key.toString('base64');
        return expected === undefined || expected === hostKey;
      },
    });
  });
}

/** Asks for the kind of key that is pinned, so that a device which gains a second kind is still known. */
function preferring(hostKey: string | undefined): Algorithms {
  if (hostKey === undefined) return {};
  const blob = Buffer.from(hostKey, 'base64');
  const kind = blob.toString('latin1', 4, 4 + blob.readUInt32BE(0));
  const names = (kind === 'ssh-rsa' ? ['rsa-sha2-512', 'rsa-sha2-256', kind] : [kind]) as ServerHostKeyAlgorithm[];
  return { serverHostKey: { remove: names, prepend: names, append: [] } };
}

function explain(error: Error & { level?: string }, login: SshLogin, shown: string): Error {
  if (login.hostKey !== undefined && shown !== '' && shown !== login.hostKey)
    return new HostKeyError(login.hostKey, shown);
  if (error.level === 'client-authentication') {
    return new Error(`the device refused the password for ${JSON.stringify(login.username)}`);
  }
  return new Error(error.level === 'client-socket' ? describeSocketError(error) : `SSH failed: ${error.message}`);
}
