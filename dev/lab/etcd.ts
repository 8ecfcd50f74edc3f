import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type RunningProgram, run } from './processes.ts';

/** Ports that nothing listens on, from below the range that the system gives to outgoing connections. */
export async function freePorts(count: number): Promise<number[]> {
  const ports = new Set<number>();
  while (ports.size < count) {
    const server = createServer().listen(20_000 + Math.floor(Math.random() * 12_000), '127.0.0.1');
    if (await once(server, 'listening').catch(() => undefined)) ports.add((server.address() as AddressInfo).port);
    await new Promise((resolve) => server.close(resolve));
  }
  return [...ports];
}

/** Debian's etcd on loopback, as a cluster of any size. */
export class Etcd {
  readonly urls: readonly string[];
  private readonly directory = mkdtempSync(join(tmpdir(), 'ofgate-etcd-'));
  private readonly running: (RunningProgram | undefined)[] = [];

  private constructor(
    clientPorts: readonly number[],
    private readonly peerPorts: readonly number[],
    private readonly flags: readonly string[],
  ) {
    this.urls = clientPorts.map((port) => `${flags.includes('--cert-file') ? 'https' : 'http'}://127.0.0.1:${port}`);
  }

  static async launch(size = 1, flags: readonly string[] = []): Promise<Etcd> {
    const ports = await freePorts(2 * size);
    const etcd = new Etcd(ports.slice(0, size), ports.slice(size), flags);
    await Promise.all(etcd.urls.map((_, index) => etcd.start(index)));
    return etcd;
  }

  /** Starts one member. After `kill`, the member comes back with its data. */
  async start(index: number): Promise<void> {
    const peers = this.peerPorts.map((port) => `http://127.0.0.1:${port}`);
    const settings = {
      name: `e${index}`,
      'data-dir': join(this.directory, String(index)),
      'listen-client-urls': this.urls[index],
      'advertise-client-urls': this.urls[index],
      'listen-peer-urls': peers[index],
      'initial-advertise-peer-urls': peers[index],
      'initial-cluster': peers.map((url, at) => `e${at}=${url}`).join(),
    };
    const args = [...Object.entries(settings).map(([name, value]) => `--${name}=${value}`), ...this.flags];
    this.running[index] = await run('etcd', args, /serving (insecure )?client/);
  }

  /** The index of the member that most recently logged that it became the leader. */
  get leader(): number {
    const terms = this.running.map((server) =>
      Number([...(server?.output().matchAll(/became leader at term (\d+)/g) ?? [])].at(-1)?.[1] ?? 0),
    );
    return terms.indexOf(Math.max(...terms));
  }

  async kill(index: number): Promise<void> {
    await this.running[index]?.stop('SIGKILL');
    this.running[index] = undefined;
  }

  async dispose(): Promise<void> {
    await Promise.all(this.urls.map((_, index) => this.kill(index)));
    rmSync(this.directory, { recursive: true, force: true });
  }
}
