import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { packagePath } from '../runtime/package.ts';
import { decodeText, EncodingError } from '../runtime/text.ts';
import { YangError } from './parser.ts';
import { dependenciesOf, parseSourcePaced, pickRevision, type SourceId, type YangSource } from './source.ts';

const BUNDLED_DIRECTORY = packagePath('schemas/yang');

/** `label` is what faults call the file. */
export async function readSource(file: string, label = file): Promise<YangSource> {
  try {
    return await parseSourcePaced(decodeText(await readFile(file)), label);
  } catch (error) {
    throw error instanceof EncodingError ? new YangError({ file: label, line: 1 }, error.message) : error;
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

/**
 * Reads `name@revision.yang` or `name.yang` from a folder, which need not exist. Names are looked up in the
 * folder's listing and never joined to a path, so a module's name cannot lead out of it.
 */
export async function findSource(directory: string, id: SourceId): Promise<YangSource | undefined> {
  const files = await readdir(directory).catch((): string[] => []);
  const candidates = files.flatMap((file) => {
    const [, name, revision = ''] = /^([^@]+?)(?:@(.*))?\.yang$/.exec(file) ?? [];
    const fits = name === id.name && (!id.revision || !revision || revision === id.revision);
    return fits ? [{ name, revision, file }] : [];
  });
  const found = pickRevision(candidates, id.revision);
  return found && readSource(join(directory, found.file), found.file);
}

const bundled = new Map<string, YangSource>();

/** One of the modules that ship with ofgate. */
export async function findBundled(id: SourceId): Promise<YangSource | undefined> {
  const key = `${id.name}@${id.revision}`;
  const source = bundled.get(key) ?? (await findSource(BUNDLED_DIRECTORY, id));
  if (source) bundled.set(key, source);
  return source;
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
