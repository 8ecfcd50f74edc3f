import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { packagePath } from '../runtime/package.ts';
import { decodeText, EncodingError } from '../runtime/text.ts';
import { YangError } from './parser.ts';
import {
  dependenciesOf,
  formatSourceId,
  parseSourcePaced,
  pickRevision,
  type SourceId,
  type YangSource,
} from './source.ts';

const BUNDLED_DIRECTORY = packagePath('schemas/yang');

/** `label` stands for the file in error messages. */
export async function readSource(file: string, label = file): Promise<YangSource> {
  try {
    return await parseSourcePaced(decodeText(await readFile(file)), label);
  } catch (error) {
    throw error instanceof EncodingError ? new YangError({ file: label, line: error.line }, error.message) : error;
  }
}

/** The `.yang` files at or below `path`. */
export async function listYangFiles(path: string): Promise<string[]> {
  if (!(await stat(path)).isDirectory()) return [path];
  const names = await readdir(path, { recursive: true });
  return names
    .filter((name) => name.endsWith('.yang'))
    .sort()
    .map((name) => join(path, name));
}

/** The module and revision in a file name: `name@revision.yang` or `name.yang`. */
export function idOfFile(file: string): SourceId | undefined {
  const [, name, revision = ''] = /^([^@]+?)(?:@(.*))?\.yang$/.exec(file) ?? [];
  return name === undefined ? undefined : { name, revision };
}

let bundledIds: Promise<SourceId[]> | undefined;
const bundled = new Map<SourceId, Promise<YangSource>>();

/** One of the modules that ship with ofgate. */
export async function findBundled({ name, revision }: SourceId): Promise<YangSource | undefined> {
  bundledIds ??= readdir(BUNDLED_DIRECTORY).then((files) => files.flatMap((file) => idOfFile(file) ?? []));
  const fitting = (await bundledIds).filter((id) => id.name === name && (!revision || id.revision === revision));
  const id = pickRevision(fitting, revision);
  if (!id) return undefined;
  const file = `${formatSourceId(id)}.yang`;
  if (!bundled.has(id)) bundled.set(id, readSource(join(BUNDLED_DIRECTORY, file), file));
  return bundled.get(id);
}

/** `sources`, and the bundled modules that are `named` or imported and not among them. */
export async function withBundled(sources: readonly YangSource[], named: readonly string[]): Promise<YangSource[]> {
  const all = [...sources];
  const wanted = new Set([...named, ...sources.flatMap(dependenciesOf).map(({ name }) => name)]);
  const present = new Set(sources.map(({ name }) => name));
  for (const name of wanted) {
    const source = present.has(name) ? undefined : await findBundled({ name, revision: '' });
    if (!source) continue;
    all.push(source);
    for (const dependency of dependenciesOf(source)) wanted.add(dependency.name);
  }
  return all;
}
