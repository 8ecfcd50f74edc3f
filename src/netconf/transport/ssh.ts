import type { Duplex } from 'node:stream';
import ssh2, { type AnyAuthMethod, type AuthenticationType, type Client } from 'ssh2';
import { KeyExchangePacer } from './key-exchange.ts';
import { type Address, describeSocketError, type Link, LoginRefused } from './link.ts';
import { PasswordExpiry } from './password-expiry.ts';
import { type AlgorithmChoice, algorithmsFor, explainMismatch } from './ssh-algorithms.ts';
import { HopFailure, openTunnel } from './tunnel.ts';

export interface SshCredentials {
  readonly username: string;
  /** Tried in this order. */
  readonly passwords: readonly string[];
  readonly privateKey?: string;
}

export interface SshPolicy {
  readonly algorithms: AlgorithmChoice;
  /** The kind of host key that is expected, if one is. */
  readonly keyKind: string | undefined;
  /** The time between SSH keepalives, if any are wanted. Three that go unanswered end the connection. */
  readonly keepaliveMillis?: number | undefined;
  /** The credentials for the device that shows this host key. If `admit` throws, the device is sent none. */
  admit(hostKey: string): SshCredentials;
}

export interface SshParameters {
  readonly hostKeyAlgorithm: string;
  readonly keyExchange: string;
  readonly encryption: string;
  readonly mac: string;
}

export interface SshConnection {
  readonly hostKey: string;
  readonly parameters: SshParameters | undefined;
  /** Opens the `netconf` subsystem. Closing the main channel closes the connection; an extra channel closes alone. */
  open(role: 'main' | 'extra'): Promise<Link>;
  /** Opens a tunnel, as `openTunnel` does. */
  forward(target: Address, signal: AbortSignal): Promise<Duplex>;
  /** Settles, with the cause, once the connection is gone. */
  readonly closed: Promise<Error>;
}

/** Logs in on a connected socket: by key, by password or keyboard-interactive. */
export function sshLogin(socket: Duplex, policy: SshPolicy): Promise<SshConnection> {
  const client = new ssh2.Client();
  let hostKey = '';
  let credentials: SshCredentials | undefined;
  let attempts: AnyAuthMethod[] = [];
  let parameters: SshParameters | undefined;
  let fail: (error: Error) => void;
  const expiry = new PasswordExpiry(
    () => credentials?.username,
    (error) => fail(error),
  );
  const failure = new Promise<Error>((resolve) => {
    fail = (error) => {
      resolve(expiry.cause ?? error);
      socket.destroy();
    };
  });
  // ssh2 can report errors after it has closed, so this listener stays for good.
  client.on('error', (error) => {
    expiry.hear(error.message);
    fail(explain(error, policy, credentials));
  });
  client.on('banner', (text) => expiry.hear(text));
  client.on('change password', () => expiry.giveUp());
  client.on('close', () => fail(new Error('the device closed the connection')));
  client.on('handshake', ({ serverHostKey, kex, cs }) => {
    parameters = { hostKeyAlgorithm: serverHostKey, keyExchange: kex, encryption: cs.cipher, mac: cs.mac };
  });
  return new Promise((resolve, reject) => {
    void failure.then(reject);
    client.once('ready', () =>
      resolve({
        hostKey,
        parameters,
        open: (role) => openChannel(client, failure, role === 'main' ? { fail, expiry } : undefined),
        forward: (target, signal) => openTunnel(client, target, signal),
        closed: failure,
      }),
    );
    try {
      const pacer = new KeyExchangePacer(socket);
      client.connect({
        sock: socket,
        username: '',
        readyTimeout: 0,
        keepaliveInterval: policy.keepaliveMillis ?? 0,
        algorithms: algorithmsFor(policy.algorithms, policy.keyKind),
        // This must stay synchronous: ssh2 takes a promise for a yes.
        hostVerifier(key: Buffer): boolean {
          if (credentials) return key.toString('base64') === hostKey;
          try {
            hostKey = key.toString('base64');
            credentials = policy.admit(hostKey);
            attempts = attemptsWith(credentials, expiry);
          } catch (error) {
            fail(error as Error);
          }
          return credentials !== undefined;
        },
        authHandler(
          offered: AuthenticationType[] | null,
          _isPartial: boolean,
          next: (method: AnyAuthMethod) => void,
        ): void {
          attempts = attempts.filter(({ type }) => offered?.includes(type) ?? true);
          // `false` gives up, though ssh2's types do not say so.
          next(attempts.shift() ?? (false as never));
        },
      });
      pacer.follow(client);
    } catch (error) {
      fail(new Error(`SSH failed: ${(error as Error).message}`));
    }
  });
}

/** The login attempts in order. The first, `none`, makes the device list the methods that it accepts. */
function attemptsWith({ username, passwords, privateKey }: SshCredentials, expiry: PasswordExpiry): AnyAuthMethod[] {
  const interactive = (password: string): AnyAuthMethod => ({
    type: 'keyboard-interactive',
    username,
    prompt(name, instructions, _language, prompts, answer) {
      expiry.hear([name, instructions, ...prompts.map(({ prompt }) => prompt)].join('\n'));
      if (prompts.some(({ prompt }) => expiry.refuses(prompt))) return;
      answer(prompts.map(({ prompt, echo }) => (echo && !/password/i.test(prompt) ? username : password)));
    },
  });
  return [
    { type: 'none', username },
    ...(privateKey === undefined ? [] : [{ type: 'publickey', username, key: privateKey } as const]),
    ...passwords.map((password) => ({ type: 'password', username, password }) as const),
    ...passwords.map(interactive),
  ];
}

function openChannel(
  client: Client,
  failure: Promise<Error>,
  main: { readonly fail: (error: Error) => void; readonly expiry: PasswordExpiry } | undefined,
): Promise<Link> {
  const failAll = main?.fail;
  return new Promise((resolve, reject) => {
    const refuse = (problem: string): void => {
      failAll?.(new Error(problem));
      reject(main?.expiry.cause ?? new Error(problem));
    };
    if (failAll) void failure.then(reject);
    try {
      client.subsys('netconf', (error, stream) => {
        if (error) return refuse('the login worked, but the device has no "netconf" SSH subsystem on this port');
        stream.stderr.resume();
        main?.expiry.watch(stream);
        const ended = new Promise<Error>((end) => {
          stream.on('error', end).on('close', () => end(new Error('the device closed the session')));
        });
        if (failAll) void ended.then(failAll);
        const destroy = (): void => (failAll ? failAll(new Error('the device closed the connection')) : stream.close());
        resolve({ stream, closed: (failAll ? failure : ended).then(({ message }) => message), destroy });
      });
    } catch {
      refuse('the device closed the connection');
    }
  });
}

function explain(
  error: Error & { level?: string; code?: unknown },
  policy: SshPolicy,
  credentials: SshCredentials | undefined,
): Error {
  if (credentials && (error.level === 'client-authentication' || /too many auth/i.test(error.message))) {
    const what = credentials.privateKey
      ? 'the key'
      : credentials.passwords.length > 1
        ? 'every password'
        : 'the password';
    if (error.level !== 'client-authentication')
      return new LoginRefused(
        `the device hung up after too many attempts to log in as ${JSON.stringify(credentials.username)}`,
      );
    return new LoginRefused(`the device refused ${what} for ${JSON.stringify(credentials.username)}`);
  }
  if (error instanceof HopFailure) return error;
  if (error.level === 'client-socket') return new Error(describeSocketError(error as NodeJS.ErrnoException));
  if (error.level === 'client-timeout') return new Error('the device has stopped answering keepalives');
  return new Error(explainMismatch(error.message, policy.algorithms) ?? `SSH failed: ${error.message}`);
}
