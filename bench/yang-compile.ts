import { basename } from 'node:path';
// Reads and compiles a folder of modules as a mount does, in a process of its own so that the memory is its alone.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { mountUrl } from '../dev/lab/client.ts';
import { packagePath } from '../src/runtime/package.ts';
import type { SchemaNode } from '../src/yang/schema.ts';

export interface CompileFigures {
  readonly millis: number;
  readonly longestStallMillis: number;
  readonly peakBytes: number;
  readonly nodes: number;
  /** With the argument "openapi": the figures for building the schema's document, and writing it out. */
  readonly document?: { readonly millis: number; readonly longestStallMillis: number; readonly characters: number };
}

// Measures the build, which is what ships: tsx slows every closure by naming it.
const built = (name: string): Promise<unknown> => import(pathToFileURL(packagePath(`dist/${name}.js`)).href);
const { idOfFile, listYangFiles, readSource } = (await built(
  'src/yang/files',
)) as typeof import('../src/yang/files.ts');
const { compileSchema } = (await built('src/yang/compile')) as typeof import('../src/yang/compile.ts');
const { dependenciesOf } = (await built('src/yang/source')) as typeof import('../src/yang/source.ts');
const [directory = '', imports = '', then] = process.argv.slice(2);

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
  document: then === 'openapi' ? await describe() : undefined,
};
console.log(JSON.stringify(figures));

async function describe(): Promise<CompileFigures['document']> {
  const { TemplateCache } = (await built('openapi/template-cache')) as typeof import('../openapi/template-cache.ts');
  const { render } = (await built('openapi/document')) as typeof import('../openapi/document.ts');
  const { parseScope } = (await built('openapi/scope')) as typeof import('../openapi/scope.ts');
  const stalls = monitorEventLoopDelay({ resolution: 1 });
  stalls.enable();
  await setTimeout(5);
  const begun = performance.now();
  const template = await new TemplateCache().of({ schema, isMount: true }, parseScope(''));
  let characters = 0;
  const owner = {
    title: 'sw1',
    server: '/',
    mountPath: mountUrl('sw1').replace('/rests/data', ''),
    id: 'sw1',
    fixedPaths: {},
    securitySchemes: {},
  };
  for await (const chunk of render(template, owner)) characters += chunk.length;
  const taken = performance.now() - begun;
  await setTimeout(5);
  return { millis: taken, longestStallMillis: stalls.max / 1e6, characters };
}
