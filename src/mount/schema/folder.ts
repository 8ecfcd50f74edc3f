import { createHash } from 'node:crypto';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pacer } from '../../runtime/pace.ts';
import { idOfFile, readSource } from '../../yang/files.ts';
import { argumentOf } from '../../yang/parser.ts';
import { pickRevision, type SourceId, type YangSource } from '../../yang/source.ts';

/** A module or submodule that can be served. */
export interface CatalogueEntry extends SourceId {
  /** A module's. */
  readonly namespace: string | undefined;
  /** A submodule's module. */
  readonly belongsTo: string | undefined;
  text(): Promise<string>;
}

/** A file, with the name and revision that its own name gives. */
interface ModuleFile extends SourceId {
  readonly file: string;
  /** Differs once the file is written again. */
  readonly stamp: string;
}

/** Polled, because file events do not cross container mounts and network file systems. */
const POLL_MILLIS = 1000;

/** A folder of `name@revision.yang` and `name.yang` files, which need not exist and may change at any time. */
export class ModuleFolder {
  private listing: Promise<ModuleFile[]> | undefined;
  /** Both caches are keyed by the stamp of the file. */
  private readonly sources = new Map<string, WeakRef<YangSource>>();
  private readonly entries = new Map<string, CatalogueEntry | undefined>();
  private readonly watchers = new Map<() => void, string>();
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly directory: string) {}

  /** The folder as it is now. Names are looked up in its listing and never joined to a path, so none can lead out. */
  async open(): Promise<{ readonly version: string; find(id: SourceId): Promise<YangSource> | undefined }> {
    const files = await this.list();
    const byName = new Map<string, ModuleFile[]>();
    for (const file of files) byName.set(file.name, [...(byName.get(file.name) ?? []), file]);
    return {
      version: versionOf(files),
      find: ({ name, revision }) => {
        const fitting = byName.get(name)?.filter((file) => !revision || !file.revision || file.revision === revision);
        const found = pickRevision(fitting ?? [], revision);
        return found && this.read(found);
      },
    };
  }

  /** The files that are YANG. */
  async catalogue(): Promise<CatalogueEntry[]> {
    const found: CatalogueEntry[] = [];
    const pause = pacer();
    for (const file of await this.list()) {
      if (!this.entries.has(file.stamp)) this.entries.set(file.stamp, await this.describe(file).catch(() => undefined));
      const entry = this.entries.get(file.stamp);
      if (entry) found.push(entry);
      await pause();
    }
    return found;
  }

  /** Calls `changed` once, when the folder is no longer at `version`, unless the returned function is called first. */
  watch(version: string, changed: () => void): () => void {
    this.watchers.set(changed, version);
    this.timer ??= setTimeout(() => this.poll(), POLL_MILLIS).unref();
    return () => void this.watchers.delete(changed);
  }

  private async poll(): Promise<void> {
    const version = versionOf(await this.list());
    for (const [changed, known] of this.watchers) if (known !== version && this.watchers.delete(changed)) changed();
    this.timer = this.watchers.size > 0 ? this.timer?.refresh() : undefined;
  }

  private list(): Promise<ModuleFile[]> {
    this.listing ??= this.scan().finally(() => {
      this.listing = undefined;
    });
    return this.listing;
  }

  private async scan(): Promise<ModuleFile[]> {
    const names = await readdir(this.directory).catch((): string[] => []);
    const found = await Promise.all(
      names.sort().map(async (file): Promise<ModuleFile[]> => {
        const id = idOfFile(file);
        if (!id) return [];
        const facts = await stat(join(this.directory, file)).catch(() => undefined);
        return facts?.isFile() ? [{ ...id, file, stamp: `${file} ${facts.ctimeMs} ${facts.size}` }] : [];
      }),
    );
    const files = found.flat();
    const stamps = new Set(files.map(({ stamp }) => stamp));
    for (const cache of [this.sources, this.entries])
      for (const stamp of cache.keys()) if (!stamps.has(stamp)) cache.delete(stamp);
    return files;
  }

  private async read({ file, stamp }: ModuleFile): Promise<YangSource> {
    const source = this.sources.get(stamp)?.deref() ?? (await readSource(join(this.directory, file), file));
    this.sources.set(stamp, new WeakRef(source));
    return source;
  }

  private async describe(file: ModuleFile): Promise<CatalogueEntry> {
    // A copy: a slice of the text, which is what the parser gives, would keep all of the text in memory.
    const { text: _, ...facts } = entryOf(await this.read(file));
    return { ...structuredClone(facts), text: async () => (await this.read(file)).text };
  }
}

export function entryOf({ name, revision, root, text }: YangSource): CatalogueEntry {
  const [namespace, belongsTo] = [argumentOf(root, 'namespace'), argumentOf(root, 'belongs-to')];
  return { name, revision, namespace, belongsTo, text: async () => text };
}

function versionOf(files: readonly ModuleFile[]): string {
  return createHash('sha1')
    .update(files.map(({ stamp }) => stamp).join('/'))
    .digest('base64');
}
