import { formatFault } from '../../yang/compile.ts';
import { YangError } from '../../yang/parser.ts';
import { dependenciesOf, formatSourceId, type SourceId, type YangSource } from '../../yang/source.ts';
import type { AdvertisedModule } from './discovery.ts';
import { LibraryError } from './http-library.ts';

/** One place to look for a module. */
export type SourceFinder = (id: SourceId) => Promise<YangSource | undefined> | undefined;

export interface FoundSources {
  readonly sources: readonly YangSource[];
  /** By module name: why a text that was found is of no use. */
  readonly problems: ReadonlyMap<string, string>;
  /** The modules found only in another revision. Such a module can be imported from, but does not describe the device. */
  readonly standIns: ReadonlySet<string>;
  readonly libraryFailure: string | undefined;
}

const DOWNLOADS_AT_ONCE = 8;
const MAX_SOURCES = 20_000;

/** The advertised modules and whatever those import or include, each from the first finder that has it. */
export async function findSources(
  modules: readonly AdvertisedModule[],
  finders: readonly SourceFinder[],
): Promise<FoundSources> {
  const advertised = modules.flatMap((module) => [module, ...(module.submodules ?? [])]);
  const revisions = new Map(advertised.map(({ name, revision }) => [name, revision]));
  const wanted = new Map<string, SourceId>(advertised.map((id) => [formatSourceId(id), id]));
  const sources = new Map<string, YangSource>();
  const problems = new Map<string, string>();
  const imported = new Set<string>();
  const standIns = new Set<string>();
  let libraryFailure: string | undefined;

  const find = async (id: SourceId): Promise<YangSource | undefined> => {
    for (const finder of finders.slice(Number(standIns.has(id.name)))) {
      try {
        const source = await finder(id);
        if (source?.name === id.name) return source;
        if (source) problems.set(id.name, `its text is that of another module, ${source.name}`);
      } catch (error) {
        if (error instanceof LibraryError) libraryFailure = error.message;
        else if (error instanceof YangError)
          problems.set(id.name, formatFault({ ...error.location, message: error.message }));
        else throw error;
      }
    }
    return undefined;
  };

  // A Map is iterated live, so what is added below gets its turn.
  const queue = wanted.values();
  for (let taken = 0; taken < Math.min(wanted.size, MAX_SOURCES); ) {
    const size = Math.min(DOWNLOADS_AT_ONCE, wanted.size - taken);
    const batch = Array.from({ length: size }, () => queue.next().value as SourceId);
    taken += size;
    for (const source of await Promise.all(batch.map(find))) {
      if (!source || sources.has(formatSourceId(source))) continue;
      sources.set(formatSourceId(source), source);
      for (const { name, revision } of dependenciesOf(source)) {
        const id = { name, revision: revision || (revisions.get(name) ?? '') };
        wanted.set(formatSourceId(id), id);
        imported.add(name);
      }
    }
    if (taken < wanted.size) continue;
    const present = new Set([...sources.values()].map(({ name }) => name));
    for (const name of imported) {
      if (present.has(name) || wanted.has(name)) continue;
      standIns.add(name);
      wanted.set(name, { name, revision: '' });
    }
  }
  return { sources: [...sources.values()], problems, standIns, libraryFailure };
}
