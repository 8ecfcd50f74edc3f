import { readdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { findBundled, listYangFiles, readSource } from './files.ts';
import { argumentOf, child, YangError } from './parser.ts';
import { dependenciesOf, pickRevision, type SourceId, type YangSource } from './source.ts';

/** Modules that can be compiled together, one revision of each, and all that they need. */
export interface ModuleBatch {
  readonly modules: readonly YangSource[];
  readonly sources: readonly YangSource[];
}

/** The files that a command was given, ready to compile. */
export interface Workspace {
  readonly fileCount: number;
  readonly batches: readonly ModuleBatch[];
  readonly errors: readonly YangError[];
}

/**
 * Reads the files at or below `paths`. An imported module is looked for among those files, then beside the importer,
 * then at or below `searchPaths`, and last among the bundled modules.
 */
export async function loadWorkspace(paths: readonly string[], searchPaths: readonly string[] = []): Promise<Workspace> {
  const files = (await Promise.all(paths.map(listYangFiles))).flat();
  if (files.length === 0) throw new Error(`there is no .yang file in ${paths.join(', ')}`);
  const loader = new Loader((await Promise.all(searchPaths.map(listYangFiles))).flat());
  const given = await loader.readGiven(files);
  const batches: ModuleBatch[] = [];
  const [newest, others] = splitByRevision(given.filter(({ root }) => root.keyword === 'module'));
  if (newest.length > 0) batches.push(await loader.batchOf(newest));
  for (const module of others) batches.push(await loader.batchOf([module]));
  for (const source of given) {
    if (batches.some(({ sources }) => sources.includes(source))) continue;
    const batch = await loader.batchAround(source);
    if (batch) batches.push(batch);
  }
  return { fileCount: new Set(files.map((file) => resolve(file))).size, batches, errors: loader.errors };
}

function splitByRevision(modules: readonly YangSource[]): [newest: YangSource[], others: YangSource[]] {
  const byName = groupByName(modules, ({ name }) => name);
  const isNewest = (source: YangSource): boolean => pickRevision(byName.get(source.name) ?? [], undefined) === source;
  return [modules.filter(isNewest), modules.filter((source) => !isNewest(source))];
}

function groupByName<T>(items: readonly T[], nameOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) groups.set(nameOf(item), [...(groups.get(nameOf(item)) ?? []), item]);
  return groups;
}

function indexFiles(files: readonly string[]): Map<string, string[]> {
  return groupByName(files, (file) => /([^/\\@]+)(?:@[^/\\]*)?\.yang$/.exec(file)?.[1] ?? '');
}

class Loader {
  readonly errors: YangError[] = [];
  private readonly parsed = new Map<string, YangSource | undefined>();
  private readonly folders = new Map<string, Map<string, string[]>>();
  private readonly searched: Map<string, string[]>;
  private given = new Map<string, YangSource[]>();

  constructor(searchFiles: readonly string[]) {
    this.searched = indexFiles(searchFiles);
  }

  async readGiven(files: readonly string[]): Promise<YangSource[]> {
    const sources = [...new Set(await this.readAll(files))];
    this.given = groupByName(sources, ({ name }) => name);
    return sources;
  }

  /** `pinned` is used in place of any other revision of the same module or submodule. */
  async batchOf(modules: readonly YangSource[], pinned?: YangSource): Promise<ModuleBatch> {
    const sources = new Set(modules);
    const chosen = new Map([...modules, ...(pinned ? [pinned] : [])].map((source) => [source.name, source]));
    for (const source of sources) {
      for (const id of dependenciesOf(source)) {
        const known = chosen.get(id.name);
        const found = known && fits(known, id) ? known : await this.find(id, source);
        if (found) sources.add(found);
      }
    }
    return { modules, sources: [...sources] };
  }

  /** The batch of the module that includes `submodule`, which cannot be compiled alone. */
  async batchAround(submodule: YangSource): Promise<ModuleBatch | undefined> {
    const { root } = submodule;
    const name = argumentOf(root, 'belongs-to') ?? '';
    const candidates: YangSource[] = [];
    for await (const candidatesThere of this.candidatesByLocation(name, submodule)) candidates.push(...candidatesThere);
    for (const module of candidates.sort((a, b) => b.revision.localeCompare(a.revision))) {
      const batch = module.root.keyword === 'module' ? await this.batchOf([module], submodule) : undefined;
      if (batch?.sources.includes(submodule)) return batch;
    }
    const why = candidates.length > 0 ? 'does not include it' : 'is missing or broken';
    const message = name ? `belongs to ${name}, which ${why}` : 'needs a "belongs-to" statement';
    this.errors.push(new YangError(child(root, 'belongs-to') ?? root, `submodule ${submodule.name} ${message}`));
    return undefined;
  }

  /** Falls back on another revision, so that the one fault is the revision, and not every name that is imported. */
  private async find(id: SourceId, importer: YangSource): Promise<YangSource | undefined> {
    let nearest: YangSource | undefined;
    for await (const candidatesThere of this.candidatesByLocation(id.name, importer)) {
      const found = pickRevision(candidatesThere, id.revision);
      if (found && fits(found, id)) return found;
      nearest ??= found;
    }
    return (await findBundled(id)) ?? nearest;
  }

  private async *candidatesByLocation(name: string, importer: YangSource): AsyncGenerator<YangSource[]> {
    const named = async (files: string[] = []): Promise<YangSource[]> =>
      (await this.readAll(files)).filter((source) => source.name === name);
    yield this.given.get(name) ?? [];
    // A bundled module has no folder of the user's to search.
    if (this.parsed.get(resolve(importer.root.file)) === importer) {
      yield await named((await this.folder(dirname(importer.root.file))).get(name));
    }
    yield await named(this.searched.get(name));
  }

  private async folder(directory: string): Promise<Map<string, string[]>> {
    const index =
      this.folders.get(directory) ?? indexFiles((await readdir(directory)).map((name) => join(directory, name)));
    this.folders.set(directory, index);
    return index;
  }

  private async readAll(files: readonly string[]): Promise<YangSource[]> {
    const sources: YangSource[] = [];
    for (const file of files) {
      const key = resolve(file);
      if (!this.parsed.has(key)) this.parsed.set(key, await this.read(file));
      const source = this.parsed.get(key);
      if (source) sources.push(source);
    }
    return sources;
  }

  private async read(file: string): Promise<YangSource | undefined> {
    try {
      return await readSource(file);
    } catch (error) {
      if (!(error instanceof YangError)) throw error;
      this.errors.push(error);
      return undefined;
    }
  }
}

function fits(source: YangSource, { revision }: SourceId): boolean {
  return revision === '' || revision === source.revision;
}
