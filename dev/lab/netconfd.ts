import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export interface NetconfdOptions {
  /** YANG files, or the names of modules that come with netconfd. */
  readonly modules: readonly string[];
  readonly deviations?: readonly string[];
  readonly target?: 'candidate' | 'running';
  /** Offer only this version of NETCONF. */
  readonly base?: '1.0' | '1.1';
  /** The XML inside `<config>`. */
  readonly startup?: string;
  /** The port on 127.0.0.1; by default a free one. */
  readonly port?: number;
  readonly flags?: readonly string[];
  /** Lines for sshd_config, which win over ours. */
  readonly sshd?: readonly string[];
}

const STOCK_MODULES = '/usr/share/yuma/modules';
const ADMIN_UID = 61830;

/**
 * A NETCONF server that is not ours: Debian's netconfd behind OpenSSH, with the login admin/admin. sshd runs once for
 * each connection, in mount and PID namespaces of its own, so the account exists nowhere else and a kill leaves no
 * process behind. That takes root.
 */
export class Netconfd {
  port: number;
  readonly directory = mkdtempSync(join(tmpdir(), 'ofgate-netconfd-'));
  private readonly processes = new Set<ChildProcess>();
  private listener: Server | undefined;
  private daemon: ChildProcess | undefined;

  private constructor(private readonly options: NetconfdOptions) {
    this.port = options.port ?? 0;
  }

  static async launch(options: NetconfdOptions): Promise<Netconfd> {
    const absent = ['/usr/sbin/netconfd', '/usr/sbin/sshd'].filter((program) => !existsSync(program));
    if (absent.length > 0 || process.getuid?.() !== 0) {
      throw new Error('netconfd needs root, and: apt-get install netconfd openssh-server');
    }
    const device = new Netconfd(options);
    device.createAccount();
    device.replaceHostKey();
    device.write(
      'startup.xml',
      `<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">${options.startup ?? ''}</config>`,
    );
    await device.start().catch(async (error) => {
      await device.dispose();
      throw error;
    });
    return device;
  }

  /** After `kill`, the device comes back on its port, with its host key and the configuration that it had saved. */
  async start(): Promise<void> {
    const socket = this.path('netconfd.sock');
    rmSync(socket, { force: true });
    let isUp = false;
    this.listener = createServer({ pauseOnConnect: true, noDelay: true }, (client) =>
      isUp ? this.serve(client) : client.destroy(),
    );
    await once(this.listener.listen(this.port, '127.0.0.1'), 'listening');
    this.port = (this.listener.address() as AddressInfo).port;
    this.configureSshd();
    const daemon = this.track(
      spawn('/usr/sbin/netconfd', this.flags(), {
        cwd: this.directory,
        env: { HOME: this.directory },
        stdio: 'ignore',
      }),
    );
    this.daemon = daemon;
    while (!existsSync(socket)) {
      if (!this.processes.has(daemon))
        throw new Error(`netconfd did not start:\n${readFileSync(this.path('netconfd.log'), 'utf8')}`);
      await sleep(20);
    }
    chmodSync(socket, 0o666);
    isUp = true;
  }

  /** Ends every process at once, as a power cut does. */
  async kill(): Promise<void> {
    this.listener?.close();
    await Promise.all([...this.processes].map((child) => child.kill('SIGKILL') && once(child, 'exit')));
  }

  /** As `kill`, but never during a save: netconfd writes its configuration in place, and would lose all of it. */
  async killBetweenSaves(): Promise<void> {
    const { daemon } = this;
    while (daemon?.kill('SIGSTOP')) {
      const isStopped = /\) T /.test(readFileSync(`/proc/${daemon.pid}/stat`, 'utf8'));
      if (isStopped && /<\/config>\s*$/.test(readFileSync(this.path('startup.xml'), 'utf8'))) break;
      if (isStopped) daemon.kill('SIGCONT');
      await sleep(2);
    }
    await this.kill();
  }

  async dispose(): Promise<void> {
    await this.kill();
    rmSync(this.directory, { recursive: true, force: true });
  }

  /** The new key is used from the next connection on. */
  replaceHostKey(): void {
    rmSync(this.path('host_key'), { force: true });
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', this.path('host_key')]);
  }

  path(name: string): string {
    return join(this.directory, name);
  }

  private flags(): string[] {
    const { modules, deviations = [], target = 'candidate', base, flags = [] } = this.options;
    const folders = modules.filter((module) => module.endsWith('.yang')).map((file) => dirname(file));
    return [
      ...modules.map((module) => `--module=${module}`),
      ...deviations.map((module) => `--deviation=${module}`),
      ...(base ? [`--protocols=netconf${base}`] : []),
      `--modpath=${[STOCK_MODULES, ...new Set(folders)].join(':')}`,
      `--target=${target}`,
      `--port=${this.port}`,
      `--ncxserver-sockname=${this.path('netconfd.sock')}`,
      `--startup=${this.path('startup.xml')}`,
      `--log=${this.path('netconfd.log')}`,
      '--log-level=warn',
      '--superuser=admin',
      '--with-url=false',
      // OF-CONFIG has a mandatory leaf at the top, which netconfd would otherwise refuse to load.
      '--running-error=continue',
      ...flags,
    ];
  }

  private createAccount(): void {
    chmodSync(this.directory, 0o755);
    mkdirSync('/run/sshd', { recursive: true });
    const system = readFileSync('/etc/passwd', 'utf8').match(/^(root|sshd):.*\n/gm) ?? [];
    const digest = execFileSync('openssl', ['passwd', '-5', 'admin'], { encoding: 'utf8' }).trim();
    this.write('passwd', `${system.join('')}admin:x:${ADMIN_UID}:${ADMIN_UID}::/:/bin/sh\n`);
    this.write('shadow', `admin:${digest}:20000::::::\n`);
  }

  private configureSshd(): void {
    const netconf = `/usr/sbin/netconf-subsystem --ncxserver-sockname=${this.port}@${this.path('netconfd.sock')}`;
    const own = {
      HostKey: this.path('host_key'),
      AllowUsers: 'admin',
      UsePAM: 'no',
      PermitTTY: 'no',
      DisableForwarding: 'yes',
      ForceCommand: netconf,
      Subsystem: `netconf ${netconf}`,
    };
    this.write(
      'sshd_config',
      [...(this.options.sshd ?? []), ...Object.entries(own).map((pair) => pair.join(' ')), ''].join('\n'),
    );
  }

  private serve(client: Socket): void {
    const script =
      'for f in passwd shadow; do mount --bind "$0/$f" /etc/$f || exit; done; exec /usr/sbin/sshd -i -f "$0/sshd_config" -E "$0/sshd.log"';
    this.track(
      spawn('unshare', ['--mount', '--pid', '--kill-child', 'sh', '-c', script, this.directory], {
        stdio: [client, client, 'ignore'],
      }),
    );
    client.destroy();
  }

  private track(child: ChildProcess): ChildProcess {
    this.processes.add(child);
    return child.on('exit', () => this.processes.delete(child));
  }

  private write(name: string, content: string): void {
    writeFileSync(this.path(name), content);
  }
}
