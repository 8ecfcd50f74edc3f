import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { HAS_PUBLISHED, PUBLISHED } from '../dev/lab/switches.ts';
import { packagePath } from '../src/runtime/package.ts';
import { median, PROFILE_FLAGS, type Result } from './report.ts';
import { writeRouterModules } from './router-modules.ts';
import type { CompileFigures } from './yang-compile.ts';

const ROUNDS = 5;
const run = promisify(execFile);

/** A router's worth of generated modules, beside yanglint. */
export async function compileRouter(scratch: string): Promise<Result[]> {
  const directory = join(scratch, 'router');
  const bytes = writeRouterModules(directory, 2000, 50e6);
  const { ours, yanglint } = await measure(directory);
  const what = `2,000 modules (${(bytes / 1e6).toFixed(0)} MB, ${ours.nodes} nodes)`;
  return [
    {
      what: `Compile ${what}`,
      measured: beside(ours.millis, yanglint),
      target: { text: 'under 20 s', isMet: ours.millis < 20_000 },
    },
    {
      what: 'Peak resident memory of that',
      measured: `${(ours.peakBytes / 1e6).toFixed(0)} MB, ${(ours.peakBytes / bytes).toFixed(1)} times the text`,
      target: { text: 'under 1.5 GB', isMet: ours.peakBytes < 1.5e9 },
    },
    {
      what: 'Longest stall of the event loop in that',
      measured: `${ours.longestStallMillis.toFixed(0)} ms, ${(ours.longestStallMillis / ours.millis).toFixed(3)} of the whole`,
      target: { text: 'under 250 ms', isMet: ours.longestStallMillis < 250 },
    },
  ];
}

export async function compileOpenConfig(): Promise<Result[]> {
  if (!HAS_PUBLISHED) return [{ what: 'Compile OpenConfig', measured: `skipped: there is no ${PUBLISHED}/yang` }];
  const { ours, yanglint } = await measure(`${PUBLISHED}/yang/openconfig`, `${PUBLISHED}/yang/ietf`);
  return [{ what: `Compile OpenConfig (${ours.nodes} nodes)`, measured: beside(ours.millis, yanglint) }];
}

function beside(ours: number, yanglint: number): string {
  return `${(ours / yanglint).toFixed(2)} times the time of yanglint (${ours.toFixed(0)} and ${yanglint.toFixed(0)} ms)`;
}

/** The medians of alternating rounds. What the modules import from elsewhere is in `imports`. */
async function measure(directory: string, imports = directory): Promise<{ ours: CompileFigures; yanglint: number }> {
  const modules = readdirSync(directory).filter((name) =>
    /^module /m.test(readFileSync(join(directory, name), 'utf8')),
  );
  const rounds: CompileFigures[] = [];
  const yanglint: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    rounds.push(await compileApart(directory, imports));
    const start = performance.now();
    await run('yanglint', ['-Q', '-D', '-i', '-i', '-p', imports, ...modules], { cwd: directory });
    yanglint.push(performance.now() - start);
  }
  const figure = (name: Exclude<keyof CompileFigures, 'document'>): number =>
    median(rounds.map((figures) => figures[name]));
  const ours = {
    millis: figure('millis'),
    longestStallMillis: figure('longestStallMillis'),
    peakBytes: figure('peakBytes'),
    nodes: figure('nodes'),
  };
  return { ours, yanglint: median(yanglint) };
}

export async function compileApart(...given: string[]): Promise<CompileFigures> {
  const script = ['--import', 'tsx', ...PROFILE_FLAGS, packagePath('bench/yang-compile.ts'), ...given];
  return JSON.parse((await run(process.execPath, script)).stdout) as CompileFigures;
}
