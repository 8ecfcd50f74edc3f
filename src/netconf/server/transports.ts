import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { createServer, type SecureContextOptions } from 'node:tls';
import ssh2, {
  type AuthContext,
  type AuthenticationType,
  type Connection,
  type PublicKeyAuthContext,
  type ServerConfig,
} from 'ssh2';
import { LONGEST_TIMER } from '../../runtime/timer.ts';
import { KeyExchangePacer } from '../transport/key-exchange.ts';
import { SERVER_ALGORITHMS } from '../transport/ssh-algorithms.ts';

export interface SshOptions {
  /** A private key, in PEM. */
  readonly hostKey: string;
  readonly accepts: (username: string, password: string, socket: Socket) => boolean | Promise<boolean>;
  /** Public keys, in base64, that let their holders in under any name. */
  readonly authorizedKeys?: readonly string[] | undefined;
  /** The ways to give a password; by default, both. */
  readonly methods?: readonly ('password' | 'keyboard-interactive')[] | undefined;
  readonly algorithms?: ServerConfig['algorithms'];
  /** Send no SSH keepalives, like OpenSSH by default. Otherwise a client that misses three, 15 s apart, is dropped. */
  readonly isQuiet?: boolean | undefined;
}

/** Serves one NETCONF session. */
export type StreamHandler = (stream: Duplex, username: string, socket: Socket) => void;

/** Acts as the server on a connected socket, whichever end has dialled. */
export type ServerTransport = (socket: Socket, handle: StreamHandler) => void;

const MAX_PASSWORDS = 6;

/** NETCONF straight on TCP, with no login. */
export const bareTcp: ServerTransport = (socket, handle) => handle(socket, '', socket);

/** The client needs a certificate that `ca` has issued, whose common name is then its username. */
export function tlsTransport(options: SecureContextOptions): ServerTransport {
  return (socket, handle) => {
    const server = createServer({ ...options, requestCert: true, rejectUnauthorized: true }, (stream) =>
      handle(stream, String(stream.getPeerCertificate().subject?.CN ?? ''), socket),
    );
    server.on('tlsClientError', () => socket.destroy()).emit('connection', socket);
  };
}

export function sshTransport(options: SshOptions): ServerTransport {
  const starts = new WeakMap<Socket, (client: Connection) => void>();
  const { hostKey, isQuiet } = options;
  const algorithms = { ...SERVER_ALGORITHMS, ...options.algorithms };
  // ssh2 takes an interval of 0 for its default.
  const config = { hostKeys: [hostKey], algorithms, keepaliveInterval: isQuiet ? LONGEST_TIMER : 0 };
  const server = new ssh2.Server(config, (client) => {
    // ssh2 has no public way to tell which socket a client came on.
    starts.get((client as Connection & { _sock: Socket })._sock)?.(client);
  });
  return (socket, handle) => {
    const pacer = new KeyExchangePacer(socket);
    starts.set(socket, (client) => {
      pacer.follow(client);
      serveSsh(client, options, socket, handle);
    });
    server.injectSocket(socket);
  };
}

function serveSsh(client: Connection, options: SshOptions, socket: Socket, handle: StreamHandler): void {
  const { authorizedKeys = [], accepts } = options;
  const methods: AuthenticationType[] = [
    ...(authorizedKeys.length > 0 ? ['publickey' as const] : []),
    ...(options.methods ?? ['password', 'keyboard-interactive']),
  ];
  let username = '';
  let tries = 0;
  const judge = async (attempt: AuthContext, password = ''): Promise<void> => {
    username = attempt.username;
    if (await accepts(username, password, socket)) attempt.accept();
    else if (++tries < MAX_PASSWORDS) attempt.reject(methods);
    else socket.destroy();
  };
  client.on('error', () => client.end());
  client.on('authentication', (attempt) => {
    const check = (password: string | undefined): void => void judge(attempt, password).catch(() => socket.destroy());
    if (!methods.includes(attempt.method)) attempt.reject(methods);
    else if (attempt.method === 'password') check(attempt.password);
    else if (attempt.method === 'keyboard-interactive')
      attempt.prompt([{ prompt: 'Password: ', echo: false }], (answers) => check(answers[0]));
    else if (attempt.method === 'publickey' && isAuthorized(attempt, authorizedKeys)) {
      username = attempt.username;
      attempt.accept();
    } else attempt.reject(methods);
  });
  client.on('session', (acceptSession) => {
    acceptSession().on('subsystem', (accept, reject, { name }) => {
      // Despite its types, ssh2 gives no channel for a second request, and no `reject` if no reply is wanted.
      const channel = name === 'netconf' ? accept() : undefined;
      if (!channel) return reject?.();
      // Without an exit status, `ssh -s` reports a failure for a session that ended well.
      const end = channel.end.bind(channel);
      channel.end = () => {
        channel.exit(0);
        return end();
      };
      handle(channel, username, socket);
    });
  });
}

/** A request with no signature only asks whether the key would be accepted (RFC 4252 §7). */
function isAuthorized(
  { key, blob, signature, hashAlgo }: PublicKeyAuthContext,
  authorizedKeys: readonly string[],
): boolean {
  const parsed = authorizedKeys.includes(key.data.toString('base64')) && ssh2.utils.parseKey(key.data);
  if (!parsed || parsed instanceof Error) return false;
  return !signature || (blob !== undefined && parsed.verify(blob, signature, hashAlgo) === true);
}
