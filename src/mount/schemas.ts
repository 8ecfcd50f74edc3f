import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { Log } from '../runtime/log.ts';
import { compileSchema, formatFault } from '../yang/compile.ts';
import { findBundled, findSource } from '../yang/files.ts';
import { YangError } from '../yang/parser.ts';
import type { Schema } from '../yang/schema.ts';
import { dependenciesOf, formatSourceId, type SourceId, type YangSource } from '../yang/source.ts';
import type { AdvertisedModule } from './discovery.ts';
import { type Download, Downloads } from './downloads.ts';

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
}

export interface SchemaRequest {
  readonly modules: readonly AdvertisedModule[];
  /** Undefined if the device has no `get-schema`. */
  readonly download: Download | undefined;
  /** The node's `schema-cache-directory`. */
  readonly folder: string;
}

interface ModuleSet {
  readonly downloads: Downloads;
  /** By the digest of the texts, which differ if a module turns up later or has no revision. */
  compiled: { readonly digest: string; readonly schema: Promise<Schema> } | undefined;
}

export const DEFAULT_FOLDER = 'schema';
const DOWNLOADS_AT_ONCE = 8;
const MAX_SOURCES = 20_000;

/**
 * Finds and compiles the modules of devices, once for each set that is advertised. It is not done by module: two
 * vendors can mean different text by one name and revision.
 */
export class Schemas {
  private readonly sets = new Map<string, WeakRef<ModuleSet>>();
  private readonly forget = new FinalizationRegistry<string>(
    (key) => this.sets.get(key)?.deref() ?? this.sets.delete(key),
  );

  /** Side-loaded modules are in `defaultFolder`, unless a node names another folder in `cacheDirectory`. */
  constructor(
    private readonly cacheDirectory: string,
    private readonly defaultFolder: string,
    private readonly log: Log,
  ) {}

  async load(request: SchemaRequest): Promise<LoadedSchema> {
    const { modules } = request;
    const moduleSet = this.setFor(request);
    const { sources, problems } = await this.gather(request, moduleSet.downloads);
    const digest = hash(sources.map(digestOf).sort());
    if (moduleSet.compiled?.digest !== digest) moduleSet.compiled = { digest, schema: this.compile(sources, modules) };
    const schema = await moduleSet.compiled.schema;
    const submodules = new Set(sources.filter(({ root }) => root.keyword === 'submodule').map(({ name }) => name));
    const available: AdvertisedModule[] = [];
    const unavailable: Unavailable[] = [];
    for (const module of modules.filter(({ name }) => !submodules.has(name))) {
      const fault = schema.faults.find(({ fatal, module: name }) => fatal && name === module.name);
      const broken = fault ? formatFault(fault) : problems.get(module.name);
      const compiled = schema.modules.get(module.name);
      if (compiled && !fault) available.push({ ...module, namespace: compiled.namespace, revision: compiled.revision });
      else if (broken) unavailable.push({ module, reason: 'unable-to-resolve', message: broken });
      else {
        const message = `the device does not serve it; put ${formatSourceId(module)}.yang in the gateway's schema folder`;
        unavailable.push({ module, reason: 'missing-source', message });
      }
    }
    return { schema, available, unavailable, moduleSet };
  }

  private setFor({ modules, folder }: SchemaRequest): ModuleSet {
    const described = modules.map(({ name, revision, namespace, features, importOnly }) => [
      name,
      revision,
      namespace,
      features?.toSorted(),
      importOnly,
    ]);
    const key = hash([folder, described]);
    let moduleSet = this.sets.get(key)?.deref();
    if (!moduleSet) {
      moduleSet = {
        downloads: new Downloads(join(this.cacheDirectory, '.downloads', key), this.log),
        compiled: undefined,
      };
      this.sets.set(key, new WeakRef(moduleSet));
      this.forget.register(moduleSet, key);
    }
    return moduleSet;
  }

  /** The advertised modules, and whatever those import or include. */
  private async gather(
    request: SchemaRequest,
    downloads: Downloads,
  ): Promise<{ sources: YangSource[]; problems: Map<string, string> }> {
    const advertised = request.modules.flatMap((module) => [module, ...(module.submodules ?? [])]);
    const revisions = new Map(advertised.map(({ name, revision }) => [name, revision]));
    const wanted = new Map<string, SourceId>(advertised.map((id) => [formatSourceId(id), id]));
    const sources = new Map<string, YangSource>();
    const problems = new Map<string, string>();
    // A Map is iterated live, so the dependencies that are added below get their turn.
    const queue = wanted.values();
    for (let taken = 0; taken < Math.min(wanted.size, MAX_SOURCES); ) {
      const batch = Array.from(
        { length: Math.min(DOWNLOADS_AT_ONCE, wanted.size - taken) },
        () => queue.next().value as SourceId,
      );
      taken += batch.length;
      for (const source of await Promise.all(batch.map((id) => this.find(id, request, downloads, problems)))) {
        if (!source || sources.has(formatSourceId(source))) continue;
        sources.set(formatSourceId(source), source);
        for (const { name, revision } of dependenciesOf(source)) {
          const id = { name, revision: revision || (revisions.get(name) ?? '') };
          wanted.set(formatSourceId(id), id);
        }
      }
    }
    return { sources: [...sources.values()], problems };
  }

  /** The device's own copy wins; then a side-loaded one; then ours. */
  private async find(
    id: SourceId,
    request: SchemaRequest,
    downloads: Downloads,
    problems: Map<string, string>,
  ): Promise<YangSource | undefined> {
    const { download, folder } = request;
    const finders: (() => Promise<YangSource | undefined> | undefined)[] = [
      () => download && downloads.get(id, download),
      () => findSource(folder === DEFAULT_FOLDER ? this.defaultFolder : join(this.cacheDirectory, folder), id),
      () => findBundled(id),
    ];
    for (const finder of finders) {
      try {
        const source = await finder();
        if (source?.name === id.name) return source;
        if (source) problems.set(id.name, `its text is that of another module, ${source.name}`);
      } catch (error) {
        if (!(error instanceof YangError)) throw error;
        problems.set(id.name, formatFault({ ...error.place, message: error.message }));
      }
    }
    return undefined;
  }

  private async compile(sources: readonly YangSource[], modules: readonly AdvertisedModule[]): Promise<Schema> {
    const schema = await compileSchema(sources, modules);
    for (const fault of schema.faults)
      this.log[fault.fatal ? 'warn' : 'debug']({ module: fault.module }, formatFault(fault));
    return schema;
  }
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
