import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { packagePath } from '../../src/runtime/package.ts';

/** A program that was started and has said that it is ready. */
export interface RunningProgram {
  readonly child: ChildProcess;
  /** The first group of the pattern that was awaited. */
  readonly ready: string;
  /** All that the program has printed so far. */
  output(): string;
  /** Gives the exit code, or null if the signal killed the program. */
  stop(signal?: NodeJS.Signals): Promise<number | null>;
}

export const OFGATE: string = packagePath('dist/bin/ofgate.js');

export function run(
  command: string,
  args: readonly string[],
  ready: RegExp,
  options: SpawnOptions = {},
): Promise<RunningProgram> {
  const child = spawn(command, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const closed = once(child, 'close');
  let output = '';
  let isReady = false;
  const stop = async (signal: NodeJS.Signals = 'SIGTERM'): Promise<number | null> => {
    child.kill(signal);
    return (await closed)[0];
  };
  return new Promise((resolve, reject) => {
    const collect = (text: Buffer): void => {
      output += text;
      const match = isReady ? null : ready.exec(output);
      isReady ||= match !== null;
      if (match) resolve({ child, ready: match[1] ?? '', output: () => output, stop });
    };
    child.stdout?.on('data', collect);
    child.stderr?.on('data', collect);
    closed.then(() => reject(new Error(`${command} ended before it was ready:\n${output}`)), reject);
  });
}

/** The built `ofgate serve` on a free port; `ready` is its URL. */
export function runGateway(
  dataDirectory: string,
  args: readonly string[] = [],
  nodeFlags: readonly string[] = [],
): Promise<RunningProgram> {
  return run(
    process.execPath,
    [...nodeFlags, OFGATE, 'serve', '--port', '0', '--data-dir', dataDirectory, ...args],
    /listening on (\S+)\n/,
  );
}
