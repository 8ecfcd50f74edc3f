import { basename } from 'node:path';
// Reads and compiles a folder of modules as a mount does, in a process of its own so that the memory is its alone.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../src/runtime/package.ts';
import type { SchemaNode } from '../src/yang/schema.ts';

export interface CompileFigures {
  readonly millis: number;
  readonly longestStallMillis: number;
  readonly peakBytes: number;
  readonly nodes: number;
}

// The build is what ships, and tsx slows every closure by naming it.
const built = (name: string): Promise<unknown> => import(pathToFileURL(packagePath(`dist/src/yang/${name}.js`)).href);
const { idOfFile, listYangFiles, readSource } = (await built('files')) as typeof import('../src/yang/files.ts');
const { compileSchema } = (await built('compile')) as typeof import('../src/yang/compile.ts');
const { dependenciesOf } = (await built('source')) as typeof import('../src/yang/source.ts');
const [directory = '', imports = ''] = process.argv.slice(2);

const importable = imports ? await listYangFiles(imports) : [];

const delay = monitorEventLoopDelay({ resolution: 1 });
delay.enable();
const start = performance.now();
const sources = [];
for (const file of await listYangFiles(directory)) sources.push(await readSource(file));
const names = new Set(sources.map(({ name }) => name));
for (const source of sources) {
  for (const id of dependenciesOf(source)) {
    const file = names.has(id.name)
      ? undefined
      : importable.findLast((path) => idOfFile(basename(path))?.name === id.name);
    names.add(id.name);
    if (file) sources.push(await readSource(file));
  }
}
const schema = await compileSchema(sources);
const millis = performance.now() - start;
// A stall is recorded only once the loop turns again.
await setTimeout(5);
delay.disable();
if (schema.faults.length > 0) throw new Error(`the modules have faults: ${JSON.stringify(schema.faults[0])}`);

const count = (node: SchemaNode): number => node.declared.reduce((sum, next) => sum + count(next), 1);
const figures: CompileFigures = {
  millis,
  longestStallMillis: delay.max / 1e6,
  peakBytes: process.resourceUsage().maxRSS * 1024,
  nodes: count(schema.root),
};
console.log(JSON.stringify(figures));
