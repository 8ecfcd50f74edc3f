import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { transformFileSync } from '@swc/core';
import { Client } from '../../dev/lab/client.ts';
import { OFGATE, type RunningProgram, run } from '../../dev/lab/processes.ts';
import { packagePath } from '../../src/runtime/package.ts';
import { PROFILE_FLAGS } from '../report.ts';
import type { Reading } from './probe.ts';

/** With BUILD=DIR, the gateway that was built in that checkout is measured. */
export const COMMAND: string = process.env.BUILD ? join(process.env.BUILD, 'dist/bin/ofgate.js') : OFGATE;
export const HEAP_CAP = '--max-old-space-size=1024';
const FLAGS = ['--port=0', '--call-home-port=0', '--log-level=error', '--stream-expiry=1000', '--poll-interval=1000'];
const STOP_MILLIS = 5000;
/** Linux counts a process's CPU time in hundredths of a second. */
const MILLIS_PER_TICK = 10;

/** The built gateway in a process of its own, with its heap capped and the probe loaded. */
export class CappedGateway {
  readonly client: Client;

  private constructor(
    private readonly program: RunningProgram,
    readonly dataDirectory: string,
  ) {
    this.client = new Client(program.ready);
  }

  static async start(scratch: string): Promise<CappedGateway> {
    const folder = mkdtempSync(join(scratch, 'gateway-'));
    const [probe, schemas, data] = [join(folder, 'probe.mjs'), join(folder, 'schemas'), join(folder, 'data')];
    // Loading the probe through tsx would add a thread and its memory to the gateway.
    writeFileSync(probe, transformFileSync(packagePath('bench/limits/probe.ts'), { jsc: { target: 'es2022' } }).code);
    mkdirSync(schemas);
    copyFileSync(packagePath('bench/limits/bulk.yang'), join(schemas, 'bulk.yang'));
    const node = [HEAP_CAP, '--expose-gc', `--import=${probe}`, ...PROFILE_FLAGS];
    const args = [...node, COMMAND, 'serve', ...FLAGS, '--data-dir', data, '--schema-dir', schemas];
    return new CappedGateway(await run(process.execPath, args, /listening on (\S+)\n/), data);
  }

  get port(): number {
    return Number(new URL(this.client.url).port);
  }

  get callHomePort(): number {
    return Number(/Call Home over SSH is on port (\d+)/.exec(this.program.output())?.[1]);
  }

  /** How the process has ended, if it has. */
  get ending(): string | undefined {
    const { exitCode, signalCode } = this.program.child;
    if (exitCode === null && signalCode === null) return undefined;
    return this.program.output().includes('out of memory') ? 'out of memory' : (signalCode ?? `exit code ${exitCode}`);
  }

  get loggedErrors(): string[] {
    return this.program.output().match(/^.*("level":"(error|fatal)"|Warning:).*$/gm) ?? [];
  }

  /** The CPU time of all threads so far, and the peak of the resident memory; undefined once the process is gone. */
  usage(): { cpuMillis: number; peakResidentBytes: number } | undefined {
    if (this.ending) return undefined;
    const read = (name: string): string => readFileSync(`/proc/${this.program.child.pid}/${name}`, 'utf8');
    const [user, system] = read('stat').split(') ')[1]?.split(' ').slice(11, 13) ?? [];
    const peak = /VmHWM:\s*(\d+)/.exec(read('status'))?.[1];
    const cpuMillis = (Number(user) + Number(system)) * MILLIS_PER_TICK;
    return peak === undefined ? undefined : { cpuMillis, peakResidentBytes: Number(peak) * 1024 };
  }

  /** What the probe has seen since its last reading. A frozen gateway keeps this waiting until it is killed. */
  async reading(): Promise<Reading> {
    const from = this.program.output().length;
    this.program.child.kill('SIGUSR2');
    for (; !this.ending; await sleep(5)) {
      const json = /^probe (.*)\n/m.exec(this.program.output().slice(from))?.[1];
      if (json) return JSON.parse(json);
    }
    throw new Error(`the gateway has ended: ${this.ending}`);
  }

  /** Adds a user, and gives the header that logs them in. */
  async addUser(name: string, role: 'read-only' | 'operator'): Promise<{ authorization: string }> {
    const user = [{ name, role, password: `${name}'s password` }];
    const { status, text } = await this.client.send('PUT', `/rests/data/ofgate:access/user=${name}`, { user });
    if (status >= 300) throw new Error(`the user ${name} was refused: ${text}`);
    const login = { authorization: `Basic ${btoa(`${name}:${name}'s password`)}` };
    await this.client.get('/rests', login);
    return login;
  }

  /** Sends SIGTERM, and SIGKILL if that has not ended the process in time. Gives the exit code, or null. */
  async stop(graceMillis = STOP_MILLIS): Promise<number | null> {
    const timer = setTimeout(() => void this.kill(), graceMillis);
    return this.program.stop().finally(() => clearTimeout(timer));
  }

  async kill(): Promise<void> {
    await this.program.stop('SIGKILL');
  }
}
