import { HAS_PUBLISHED, PUBLISHED } from '../dev/lab/switches.ts';
import { packagePath } from '../src/runtime/package.ts';
import { median, type Result } from './report.ts';
import { compileApart } from './yang.ts';
import type { CompileFigures } from './yang-compile.ts';

const ROUNDS = 5;

/** A process's first document, with no code warmed up, beside compiling the same modules. */
export async function openApiDocuments(): Promise<Result[]> {
  const own = packagePath('schemas/yang');
  const small = await measure(
    `${HAS_PUBLISHED ? `${PUBLISHED}/yang/of-config-1.1.1` : own}/of-config1.1.1@2011-12-07.yang`,
    own,
  );
  const results: Result[] = [
    {
      what: 'The OpenAPI document of OF-CONFIG 1.1.1',
      measured: small.text,
      target: { text: 'under 100 ms', isMet: small.millis < 100 },
    },
  ];
  if (!HAS_PUBLISHED) return results;
  const { text, stall } = await measure(`${PUBLISHED}/yang/openconfig`, `${PUBLISHED}/yang/ietf`);
  return [
    ...results,
    {
      what: 'That of all OpenConfig',
      measured: `${text}; longest stall ${stall.toFixed(0)} ms`,
      target: { text: 'no stall of 100 ms', isMet: stall < 100 },
    },
  ];
}

async function measure(modules: string, imports: string): Promise<{ text: string; millis: number; stall: number }> {
  const rounds: CompileFigures[] = [];
  for (let round = 0; round < ROUNDS; round++) rounds.push(await compileApart(modules, imports, 'openapi'));
  const figure = (name: keyof NonNullable<CompileFigures['document']>): number =>
    median(rounds.map(({ document }) => document?.[name] ?? Number.NaN));
  const [millis, compiling] = [figure('millis'), median(rounds.map((round) => round.millis))];
  const text = `${(figure('characters') / 1e6).toFixed(1)} MB in ${millis.toFixed(0)} ms, ${(millis / compiling).toFixed(1)} times the ${compiling.toFixed(0)} ms of compiling it`;
  return { text, millis, stall: figure('longestStallMillis') };
}
