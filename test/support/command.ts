import { execFile } from 'node:child_process';
import { Client } from '../../dev/lab/client.ts';
import { OFGATE, run, runGateway } from '../../dev/lab/processes.ts';
import { atEnd } from './gateway.ts';

/** Runs a program to its end, without blocking the devices that this process serves. */
export function execute(command, args, { input = '', ...options } = {}) {
  return new Promise((resolve) => {
    const child = execFile(command, args, { maxBuffer: 2 ** 28, ...options }, (error, stdout, stderr) =>
      resolve({ code: error ? error.code : 0, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

export const ofgate = (...args) => execute(process.execPath, [OFGATE, ...args]);

export async function started(running) {
  const program = await running;
  atEnd(() => program.stop());
  return program;
}

export const startOfgate = (args, ready, options?) => started(run(process.execPath, [OFGATE, ...args], ready, options));

/** The built gateway in a process of its own, and a client for it. */
export async function gatewayProcess(directory, args?) {
  const program = await started(runGateway(directory, args));
  return Object.assign(new Client(program.ready), program);
}
