import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pino } from 'pino';
import { unwrapKey, wrapKey } from '../access/wrapped-key.ts';
import { isOutcomeUnknown } from '../netconf/unanswered.ts';
import { describeFailure } from '../runtime/failure.ts';
import { FORMAT_VERSION, IMPORTING_KEY, migrate } from '../store/store.ts';
import { archiveBackendOf, readArchive } from './archive.ts';
import { checkImportable, fillArchive } from './archive-import.ts';
import { type Backup, LASTING, MODULE_FILE, readBackup, writeBackup } from './backup-file.ts';
import type { Settings } from './settings-schema.ts';
import { openStore, secretOf } from './storage.ts';

export interface BackupOptions {
  /** False leaves the archive out. */
  readonly archive: boolean;
}

export interface Imported extends Backup {
  /** How many of the archive's entries had no place to go, since the cluster has no `archive-url`. */
  readonly homeless: number;
}

const WHOLE: BackupOptions = { archive: true };
const BATCH = 200;
const SILENT = pino({ level: 'silent' });

/** Writes a consistent snapshot of a gateway's data to a file. The gateway may be running. */
export async function exportBackup(file: string, settings: Settings, options: BackupOptions = WHOLE): Promise<Backup> {
  const secret = secretOf(settings, 'a backup');
  const backend = options.archive ? await archiveBackendOf(settings) : undefined;
  const { store, key } = await openStore(settings, SILENT, 'read');
  try {
    const entries = (await store.list('')).filter((entry) => LASTING.test(entry.key));
    const cache = join(settings['data-dir'], 'cache');
    const modules: Record<string, string> = {};
    for (const name of existsSync(cache) ? await readdir(cache, { recursive: true }) : []) {
      if (MODULE_FILE.test(name)) modules[name] = await readFile(join(cache, name), 'base64');
    }
    const head = {
      format: FORMAT_VERSION,
      key: wrapKey(await key(), secret),
      entries: Object.fromEntries(entries.map((entry) => [entry.key, entry.value])),
      modules,
    };
    const archive = readArchive(backend, await key());
    async function* explained(): typeof archive {
      try {
        yield* archive;
      } catch (error) {
        throw new Error(`${describeFailure(error)}. To back up all but the archive, export with --no-archive`);
      }
    }
    return await writeBackup(file, head, explained());
  } finally {
    await store.close();
  }
}

/** Fills an empty store from a file. After an import that was cut short, no gateway starts until it is run again. */
export async function importBackup(
  file: string,
  settings: Settings,
  options: BackupOptions = WHOLE,
): Promise<Imported> {
  const { backup, archive } = await readBackup(file);
  const key = unwrapKey(backup.key, secretOf(settings, 'a backup'), file);
  const backend = options.archive ? await archiveBackendOf(settings) : undefined;
  // A store that exists gets to refuse first, since leaving the archive out would not help then.
  const refusal = backend && (await checkImportable(backend).catch((error: Error) => error));
  if (refusal && !settings.etcd && !existsSync(join(settings['data-dir'], 'store'))) throw refusal;
  const { store, replaceKey } = await openStore(settings, SILENT, 'import');
  try {
    const present = await store.list('');
    if (present.some((entry) => entry.key.startsWith('cluster/members/')))
      throw new Error('stop every member of the cluster before an import');
    const leftovers = present
      .filter((entry) => LASTING.test(entry.key))
      .map((entry) => [entry.key, undefined] as const);
    if (!(await store.get(IMPORTING_KEY)) && leftovers.some(([name]) => name.startsWith('data/')))
      throw new Error('the store is not empty, so nothing was imported');
    if (refusal) throw refusal;
    const changes = [...new Map<string, string | undefined>([...leftovers, ...Object.entries(backup.entries)])].map(
      ([name, value]) => ({ key: name, value }),
    );
    try {
      await store.commit([{ key: IMPORTING_KEY, value: '' }], []);
      await replaceKey(key);
      await migrate(store);
      for (let at = 0; at < changes.length; at += BATCH) await store.commit(changes.slice(at, at + BATCH), []);
      if (backend) await fillArchive(backend, key, archive());
      await writeModules(backup, join(settings['data-dir'], 'cache'));
    } catch (error) {
      throw incomplete(error);
    }
    await store.commit([{ key: IMPORTING_KEY, value: undefined }], []).catch((error) => {
      if (!isOutcomeUnknown(error)) throw incomplete(error);
      throw new Error(
        'it is unknown whether the import is complete; run it again, which finishes it or finds the store not empty. ' +
          `Its last write: ${describeFailure(error)}`,
      );
    });
    return {
      ...backup,
      archived: backend ? backup.archived : 0,
      homeless: options.archive && !backend ? backup.archived : 0,
    };
  } finally {
    await store.close();
  }
}

/** The store's error speaks of one write, and "nothing was changed" would be wrong for the import as a whole. */
function incomplete(error: unknown): Error {
  return new Error(`the import is incomplete; run it again. Its last write: ${describeFailure(error)}`);
}

async function writeModules({ modules }: Backup, cache: string): Promise<void> {
  for (const [name, content] of Object.entries(modules)) {
    const path = join(cache, name);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, content, 'base64');
  }
}
