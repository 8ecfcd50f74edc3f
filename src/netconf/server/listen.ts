import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import ssh2, { type AuthenticationType, type Connection } from 'ssh2';
import type { Address } from '../link.ts';

export interface Listener {
  readonly port: number;
  /** Stops listening, and drops every connection. */
  close(): Promise<void>;
}

export interface SshOptions {
  /** A private key, in PEM. */
  readonly hostKey: string;
  readonly accepts: (username: string, password: string) => boolean;
  /** By default, both. */
  readonly methods?: readonly ('password' | 'keyboard-interactive')[] | undefined;
}

export type StreamHandler = (stream: Duplex, username: string) => void;

/** Accepts connections: over SSH with `ssh`, else as bare TCP with no login. Port 0 takes a free one. */
export async function listen(address: Address, ssh: SshOptions | undefined, handle: StreamHandler): Promise<Listener> {
  const sockets = new Set<Socket>();
  const sshServer = ssh && new ssh2.Server({ hostKeys: [ssh.hostKey] }, (client) => serveSsh(client, ssh, handle));
  const server = createServer({ noDelay: true, allowHalfOpen: !ssh }, (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => socket.destroy());
    if (sshServer) sshServer.injectSocket(socket);
    else handle(socket, '');
  });
  await once(server.listen(address), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}

function serveSsh(client: Connection, options: SshOptions, handle: StreamHandler): void {
  const methods: AuthenticationType[] = [...(options.methods ?? ['password', 'keyboard-interactive'])];
  let username = '';
  client.on('error', () => client.end());
  client.on('authentication', (attempt) => {
    const judge = (password: string | undefined): void => {
      username = attempt.username;
      if (password !== undefined && options.accepts(username, password)) attempt.accept();
      else attempt.reject(methods);
    };
    if (!methods.includes(attempt.method)) judge(undefined);
    else if (attempt.method === 'password') judge(attempt.password);
    else if (attempt.method === 'keyboard-interactive')
      attempt.prompt([{ prompt: 'Password: ', echo: false }], (answers) => judge(answers[0]));
  });
  client.on('session', (acceptSession) => {
    acceptSession().on('subsystem', (accept, reject, { name }) => {
      if (name !== 'netconf') return reject();
      const channel = accept();
      // Without an exit status, `ssh -s` reports a failure for a session that ended well.
      channel.prependOnceListener('prefinish', () => channel.exit(0));
      handle(channel, username);
    });
  });
}
