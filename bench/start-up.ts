import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type RunningProgram, run, runGateway } from '../dev/lab/processes.ts';
import { median, type Result } from './report.ts';

const ROUNDS = 5;
const IDLE_MILLIS = 1000;
const BARE_FASTIFY = "await (await import('fastify')).default().listen(); console.log('listening');";

export function residentMegabytes({ child }: RunningProgram, field = 'VmRSS'): number {
  const kibibytes = new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))?.[1];
  return (Number(kibibytes) * 1024) / 1e6;
}

/** From spawning the process to its port being open, and its resident memory a moment later. */
export async function startUp(scratch: string): Promise<Result[]> {
  const bare = await sample(() => run(process.execPath, ['--input-type=module', '-e', BARE_FASTIFY], /listening/));
  const ours = await sample((round) => runGateway(join(scratch, `start-up-${round}`)));
  const compare = (key: 'millis' | 'megabytes', unit: string): string =>
    `${ours[key].toFixed(0)} ${unit}, ${(ours[key] / bare[key]).toFixed(1)} times an empty Fastify server's ${bare[key].toFixed(0)} ${unit}`;
  return [
    {
      what: 'Start until listening',
      measured: compare('millis', 'ms'),
      target: { text: 'under 1000 ms', isMet: ours.millis < 1000 },
    },
    {
      what: 'Memory when idle',
      measured: compare('megabytes', 'MB'),
      target: { text: 'under 120 MB', isMet: ours.megabytes < 120 },
    },
  ];
}

async function sample(
  start: (round: number) => Promise<RunningProgram>,
): Promise<{ millis: number; megabytes: number }> {
  const [times, sizes]: [number[], number[]] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    const before = performance.now();
    const program = await start(round);
    times.push(performance.now() - before);
    await sleep(IDLE_MILLIS);
    sizes.push(residentMegabytes(program));
    await program.stop();
  }
  return { millis: median(times), megabytes: median(sizes) };
}
