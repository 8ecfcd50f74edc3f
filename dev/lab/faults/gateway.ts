import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { Agent, type IncomingMessage, request } from 'node:http';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { packagePath } from '../../../src/runtime/package.ts';
import { AUTHORIZATION } from '../client.ts';
import { type RunningProgram, runGateway } from '../processes.ts';
import type { ResourceUsage } from './probe.ts';
import { GIVE_UP_MILLIS, type RunLog } from './run-log.ts';

export interface Call {
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: object;
  /** Aborting disconnects the client. */
  readonly signal?: AbortSignal | undefined;
}

export interface Answer {
  /** 0 if there was no answer. */
  readonly status: number;
  readonly text: string;
}

const FLAGS = ['--log-level', 'error', '--stream-expiry', '1000'];
const PROBED = [
  '--expose-gc',
  // The optimizing compilers are off: their data grows for many minutes, and would look like a leak.
  '--no-opt',
  '--no-maglev',
  '--no-sparkplug',
  ...[createRequire(import.meta.url).resolve('tsx'), packagePath('dev/lab/faults/probe.ts')].map(
    (file) => `--import=${file}`,
  ),
];

/** The built gateway, in one process after another on the same data folder. */
export class GatewayUnderTest {
  isUp = false;
  private readonly directory = mkdtempSync(join(tmpdir(), 'ofgate-faults-'));
  private readonly agent = new Agent({ keepAlive: true });
  private running: RunningProgram | undefined;
  /** How often the gateway has been killed. */
  private kills = 0;

  constructor(private readonly runLog: RunLog) {}

  get url(): string {
    return this.running?.ready ?? '';
  }

  async start(isProbed = false): Promise<void> {
    this.running = await runGateway(this.directory, FLAGS, isProbed ? PROBED : []);
    this.isUp = true;
  }

  async kill(): Promise<void> {
    const { running } = this;
    if (!running || !this.isUp) return;
    this.isUp = false;
    this.kills++;
    const hasDied = running.child.exitCode !== null || running.child.signalCode !== null;
    await running.stop('SIGKILL');
    if (hasDied) this.runLog.violation(`the gateway died: ${running.output().slice(-2000)}`);
    for (const line of running.output().match(/^.*("level":"error"|Warning:).*$/gm) ?? [])
      this.runLog.violation(`the gateway logged ${line}`);
  }

  async dispose(): Promise<void> {
    this.hangUp();
    await this.kill();
    rmSync(this.directory, { recursive: true, force: true });
  }

  hangUp(): void {
    this.agent.destroy();
  }

  /** Gives the response as soon as it starts. */
  open(path: string, { method, headers, body, signal }: Call): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      if (!this.isUp) throw new Error('the gateway is down');
      const options = { method, signal, agent: this.agent, headers: { authorization: AUTHORIZATION, ...headers } };
      const call = request(this.url + path, options, resolve).on('error', reject);
      call.setTimeout(GIVE_UP_MILLIS, () => call.destroy(new Error('it never came')));
      call.end(body && JSON.stringify(body));
    });
  }

  /** A missing answer is a violation, unless the gateway was killed or the client disconnected. */
  async ask(path: string, call: Call = {}): Promise<Answer> {
    const { kills, isUp } = this;
    try {
      const response = await this.open(path, call);
      return { status: response.statusCode ?? 0, text: await text(response) };
    } catch (error) {
      if (isUp && kills === this.kills && !call.signal?.aborted)
        this.runLog.violation(`${path} got no answer: ${error}`);
      return { status: 0, text: String(error) };
    }
  }

  /** What the gateway's process holds. The process must have been started with the probe. */
  async resourceUsage(): Promise<ResourceUsage> {
    const { child } = this.running as RunningProgram;
    const lines = createInterface(child.stdout as Readable);
    child.kill('SIGUSR2');
    try {
      return JSON.parse((await once(lines, 'line', { signal: AbortSignal.timeout(GIVE_UP_MILLIS) }))[0]);
    } finally {
      lines.close();
      child.stdout?.resume();
    }
  }
}
