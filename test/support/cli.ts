import { Readable } from 'node:stream';
import { vi } from 'vitest';
import { runProgram } from '../../bin/program.ts';

/**
 * Runs a command line in this process. `line` is split at spaces unless it is a list. With `terminal`, standard input
 * and output claim to be one.
 */
export async function cli(line, { input = '', terminal = false } = {}) {
  const printed = { stdout: '', stderr: '' };
  const into = (name, end) => (text) => {
    printed[name] += text + end;
    return true;
  };
  const stdin = input instanceof Readable ? input : Readable.from([Buffer.from(input)]);
  const spies = [
    vi.spyOn(console, 'log').mockImplementation(into('stdout', '\n')),
    vi.spyOn(console, 'error').mockImplementation(into('stderr', '\n')),
    vi.spyOn(process.stderr, 'write').mockImplementation(into('stderr', '')),
    vi.spyOn(process, 'stdin', 'get').mockReturnValue(Object.assign(stdin, { isTTY: terminal })),
  ];
  const wasTerminal = [process.stdout.isTTY, process.stderr.isTTY];
  [process.stdout.isTTY, process.stderr.isTTY] = [terminal, false];
  try {
    await runProgram(Array.isArray(line) ? line : line.split(' '));
    return { code: process.exitCode ?? 0, ...printed };
  } finally {
    process.exitCode = undefined;
    [process.stdout.isTTY, process.stderr.isTTY] = wasTerminal;
    for (const spy of spies) spy.mockRestore();
  }
}
