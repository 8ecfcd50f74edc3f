import { execFile, execFileSync } from 'node:child_process';
import { chownSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { freePorts } from './etcd.ts';
import { type RunningProgram, run } from './processes.ts';

const VERSIONS = '/usr/lib/postgresql';
const POSTGRES_PASSWORD = 'p@ss/word of the lab';

function programAt(name: string): string {
  return join(VERSIONS, String(Math.max(...readdirSync(VERSIONS).map(Number))), 'bin', name);
}

/** PostgreSQL refuses to run as root. */
function account(): { readonly uid: number; readonly gid: number } | undefined {
  const idOf = (flag: string): number => Number(execFileSync('id', [flag, 'postgres']));
  return process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
}

/** Debian's PostgreSQL on loopback. */
export class Postgres {
  private readonly directory = mkdtempSync(join(tmpdir(), 'ofgate-postgres-'));
  private readonly options = { ...account(), cwd: this.directory };
  private running: RunningProgram | undefined;
  private frozen: number[] = [];
  private users = 0;

  private constructor(private readonly port: number) {}

  static async launch(): Promise<Postgres> {
    const server = new Postgres((await freePorts(1))[0] as number);
    const { directory, options } = server;
    if (options.uid !== undefined) chownSync(directory, options.uid, options.gid as number);
    const flags = ['--no-sync', '--username=postgres', '--auth-local=trust', '--auth-host=scram-sha-256'];
    // As on most servers, text is not ordered by its bytes.
    const locale = ['--encoding=UTF8', '--locale=C', '--locale-provider=icu', '--icu-locale=en'];
    await promisify(execFile)(programAt('initdb'), [...flags, ...locale, directory], options);
    await server.start();
    return server;
  }

  /** After `stop`, the server comes back with its data. */
  async start(): Promise<void> {
    const args = ['-D', this.directory, '-k', this.directory, '-h', '127.0.0.1', '-p', String(this.port)];
    this.running = await run(programAt('postgres'), args, /ready to accept connections/, this.options);
  }

  /** An `archive-url` that leads to no tables: a new user with a schema of its own, which is quicker than a database. */
  async freshUrl(): Promise<string> {
    const user = `user${++this.users}`;
    await this.sql(`CREATE USER ${user} PASSWORD '${POSTGRES_PASSWORD}'; CREATE SCHEMA AUTHORIZATION ${user}`);
    return `postgres://${user}:${encodeURIComponent(POSTGRES_PASSWORD)}@127.0.0.1:${this.port}/postgres`;
  }

  /** Runs statements as the administrator. */
  async sql(text: string): Promise<Record<string, unknown>[]> {
    const client = new pg.Client({ host: this.directory, port: this.port, user: 'postgres' });
    await client.connect();
    try {
      return (await client.query(text)).rows;
    } finally {
      await client.end();
    }
  }

  /** Makes the server hang until `thaw`, with its connections open. */
  freeze(): void {
    const pid = this.running?.child.pid as number;
    process.kill(pid, 'SIGSTOP');
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
    this.frozen = [...children.map(Number), pid];
    for (const child of this.frozen) process.kill(child, 'SIGSTOP');
  }

  thaw(): void {
    for (const pid of this.frozen.splice(0)) process.kill(pid, 'SIGCONT');
  }

  /** Ends the server as a crash would. */
  async stop(): Promise<void> {
    this.thaw();
    await this.running?.stop('SIGQUIT');
    this.running = undefined;
  }

  async dispose(): Promise<void> {
    await this.stop();
    rmSync(this.directory, { recursive: true, force: true });
  }
}
