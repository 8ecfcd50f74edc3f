import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { Networks } from '../../netconf/transport/networks.ts';
import type { Log } from '../../runtime/log.ts';
import { packagePath } from '../../runtime/package.ts';
import { compileSchema, formatFault } from '../../yang/compile.ts';
import { findBundled } from '../../yang/files.ts';
import { argumentOf } from '../../yang/parser.ts';
import type { ModuleChoice, Schema } from '../../yang/schema.ts';
import { formatSourceId, parseSource, type YangSource } from '../../yang/source.ts';
import { secretsOf } from '../profiles/profiles.ts';
import type { LibrarySettings } from '../settings.ts';
import type { AdvertisedModule } from './discovery.ts';
import { type Download, Downloads } from './downloads.ts';
import { type FoundSources, findSources } from './find-sources.ts';
import { type CatalogueEntry, entryOf, ModuleFolder } from './folder.ts';
import { httpLibrary } from './http-library.ts';

export interface Unavailable {
  readonly module: AdvertisedModule;
  readonly reason: 'missing-source' | 'unable-to-resolve';
  readonly message: string;
}

/** What became of a device's modules. Whoever holds it keeps its share of the cache alive. */
export interface LoadedSchema {
  readonly schema: Schema;
  readonly available: readonly AdvertisedModule[];
  readonly unavailable: readonly Unavailable[];
  readonly moduleSet: ModuleSet;
  /** A YANG library could not be reached, so loading again may find more. */
  readonly isWorthRetrying: boolean;
  /** Calls `changed` once if a change to the side-loaded files may make a difference. Gives the way to stop watching. */
  watch(changed: () => void): () => void;
}

export interface SchemaRequest {
  readonly modules: readonly AdvertisedModule[];
  /** Undefined if the device has no `get-schema`. */
  readonly download: Download | undefined;
  /** The node's `schema-cache-directory`. */
  readonly folder: string;
  readonly library: LibrarySettings | undefined;
  readonly signal: AbortSignal;
}

interface ModuleSet {
  readonly fromDevice: Downloads;
  readonly fromLibrary: Downloads;
  /** By the digest of the texts, which differ if a module turns up later or has no revision. */
  compiled:
    | { readonly digest: string; readonly sources: readonly YangSource[]; readonly schema: Promise<Schema> }
    | undefined;
}

export const DEFAULT_FOLDER = 'schema';

/**
 * Finds and compiles the modules of devices, once for each set that is advertised. Single modules are not shared: two
 * vendors can mean different text by one name and revision.
 */
export class Schemas {
  private readonly sets = new Map<string, WeakRef<ModuleSet>>();
  private readonly forget = new FinalizationRegistry<string>(
    (key) => this.sets.get(key)?.deref() ?? this.sets.delete(key),
  );
  private readonly folders = new Map<string, ModuleFolder>();
  private readonly bundled = new ModuleFolder(packagePath('schemas/yang'));

  /** Side-loaded modules are in `defaultFolder`, unless a node names another folder in `cacheDirectory`. */
  constructor(
    private readonly cacheDirectory: string,
    defaultFolder: string,
    private readonly log: Log,
    private readonly allowed?: Networks,
  ) {
    this.folders.set(DEFAULT_FOLDER, new ModuleFolder(defaultFolder));
  }

  /** The device's own copy of a module wins; then a side-loaded one; then the library's; then ours. */
  async load(request: SchemaRequest): Promise<LoadedSchema> {
    const { modules, download, library, signal } = request;
    const moduleSet = this.setFor(request);
    const folder = this.folder(request.folder);
    let opening: ReturnType<ModuleFolder['open']> | undefined;
    const fetchModule = library && httpLibrary(library, signal, this.allowed);
    const found = await findSources(modules, [
      (id) => download && moduleSet.fromDevice.get(id, download),
      async (id) => {
        opening ??= folder.open();
        return (await opening).find(id);
      },
      (id) => fetchModule && moduleSet.fromLibrary.get(id, fetchModule),
      async (id) =>
        inNamespace(
          await findBundled(id),
          modules.find(({ name, isProbed }) => isProbed && name === id.name),
        ),
    ]);
    const { sources, standIns, libraryFailure } = found;
    const files = await opening;
    const digest = hash(sources.map(digestOf).sort());
    if (moduleSet.compiled?.digest !== digest) {
      const chosen = modules.map((module) => ({
        ...module,
        importOnly: module.importOnly || standIns.has(module.name),
        secrets: secretsOf(module.name),
      }));
      moduleSet.compiled = { digest, sources, schema: this.compile(sources, chosen) };
    }
    const schema = await moduleSet.compiled.schema;
    return {
      schema,
      ...sort(modules, schema, found),
      moduleSet,
      isWorthRetrying: libraryFailure !== undefined,
      watch: (changed) => (files ? folder.watch(files.version, changed) : () => {}),
    };
  }

  /** Every module that the gateway has, once: side-loaded, in use by a mount, or its own, in that order of choice. */
  async catalogue(inUse: Iterable<LoadedSchema>): Promise<CatalogueEntry[]> {
    const sets = new Set([...inUse].map(({ moduleSet }) => moduleSet));
    const entries = [
      ...(await this.bundled.catalogue()),
      ...[...sets].flatMap(({ compiled }) => compiled?.sources.map(entryOf) ?? []),
      ...(await this.folder(DEFAULT_FOLDER).catalogue()),
    ];
    return [...new Map(entries.map((entry) => [formatSourceId(entry), entry])).values()];
  }

  private folder(name: string): ModuleFolder {
    const folder = this.folders.get(name) ?? new ModuleFolder(join(this.cacheDirectory, name));
    this.folders.set(name, folder);
    return folder;
  }

  private setFor({ modules, folder, library }: SchemaRequest): ModuleSet {
    const described = modules.map(({ name, revision, namespace, features, importOnly }) => [
      name,
      revision,
      namespace,
      features?.toSorted(),
      importOnly,
    ]);
    const key = hash([folder, described, ...(library ? [library.url] : [])]);
    let moduleSet = this.sets.get(key)?.deref();
    if (!moduleSet) {
      const directory = join(this.cacheDirectory, '.downloads', key);
      const [fromDevice, fromLibrary] = [
        new Downloads(directory, this.log),
        new Downloads(join(directory, 'library'), this.log),
      ];
      moduleSet = { fromDevice, fromLibrary, compiled: undefined };
      this.sets.set(key, new WeakRef(moduleSet));
      this.forget.register(moduleSet, key);
    }
    return moduleSet;
  }

  private async compile(sources: readonly YangSource[], modules: readonly ModuleChoice[]): Promise<Schema> {
    const schema = await compileSchema(sources, modules);
    for (const fault of schema.faults) {
      this.log[fault.fatal ? 'warn' : 'debug']({ module: fault.module }, formatFault(fault));
    }
    return schema;
  }
}

function sort(
  modules: readonly AdvertisedModule[],
  schema: Schema,
  { sources, problems, standIns, libraryFailure }: FoundSources,
): Pick<LoadedSchema, 'available' | 'unavailable'> {
  const submodules = new Set(sources.filter(({ root }) => root.keyword === 'submodule').map(({ name }) => name));
  const available: AdvertisedModule[] = [];
  const unavailable: Unavailable[] = [];
  for (const module of modules.filter(({ name }) => !submodules.has(name))) {
    const fault = schema.faults.find(({ fatal, module: name }) => fatal && name === module.name);
    const broken = fault ? formatFault(fault) : problems.get(module.name);
    const compiled = standIns.has(module.name) ? undefined : schema.modules.get(module.name);
    if (compiled && !fault) available.push({ ...module, namespace: compiled.namespace, revision: compiled.revision });
    else if (broken) unavailable.push({ module, reason: 'unable-to-resolve', message: broken });
    else {
      const advice = libraryFailure ?? `put ${formatSourceId(module)}.yang in the gateway's schema folder`;
      unavailable.push({ module, reason: 'missing-source', message: `the device does not serve it; ${advice}` });
    }
  }
  return { available, unavailable };
}

/** Our module for a probed switch, moved to the namespace in which that switch was found to answer. */
function inNamespace(source: YangSource | undefined, probed: AdvertisedModule | undefined): YangSource | undefined {
  const own = source && argumentOf(source.root, 'namespace');
  if (!source || !probed || own === probed.namespace) return source;
  return parseSource(
    source.text.replace(`"${own}"`, () => JSON.stringify(probed.namespace)),
    source.root.file,
  );
}

const digests = new WeakMap<YangSource, string>();

function digestOf(source: YangSource): string {
  const digest = digests.get(source) ?? hash(source.text);
  digests.set(source, digest);
  return digest;
}

function hash(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 32);
}
