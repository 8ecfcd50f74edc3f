import { setTimeout as sleep } from 'node:timers/promises';
import { type Client, TOPOLOGY } from '../dev/lab/client.ts';
import { OFGATE, run } from '../dev/lab/processes.ts';
import type { Programs } from './programs.ts';

const PER_PROCESS = 2500;
const BATCH = 500;

/** Starts that many simulated switches, in several processes, and gives their ports. */
export async function simulateMany(programs: Programs, count: number, ...flags: string[]): Promise<number[]> {
  const ports: number[] = [];
  for (let left = count; left > 0; left -= PER_PROCESS) {
    const size = String(Math.min(left, PER_PROCESS));
    // With a startup datastore, each edit would take one RPC more than the targets allow for.
    const args = [OFGATE, 'simulate', '--no-startup', '--port', '0', '--count', size, ...flags];
    const { ready } = await programs.add(run(process.execPath, args, /ports? ([\d, ]+) \(/));
    ports.push(...ready.split(', ').map(Number));
  }
  return ports;
}

export function nodeFor(id: string, port: number): object {
  return {
    'node-id': id,
    host: '127.0.0.1',
    port,
    'login-password-unencrypted': { username: 'admin', password: 'admin' },
  };
}

/** Mounts the switches as `sw0` and up, unless `ids` names them, and waits until all are connected. */
export async function mountMany(
  client: Client,
  ports: readonly number[],
  connected = (): Promise<void> => untilConnected(client, ports.length),
  ids: readonly string[] = [],
): Promise<void> {
  for (let at = 0; at < ports.length; at += BATCH) {
    const node = ports.slice(at, at + BATCH).map((port, index) => nodeFor(ids[at + index] ?? `sw${at + index}`, port));
    const { status, text } = await client.send('POST', TOPOLOGY, { node });
    if (status >= 300) throw new Error(text);
  }
  await connected();
}

export async function untilConnected(client: Client, count: number): Promise<void> {
  while (Number(/status="connected"\} (\d+)/.exec((await client.get('/metrics')).text)?.[1]) < count) await sleep(200);
}
