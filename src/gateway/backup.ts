import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Ajv } from 'ajv';
import { pino } from 'pino';
import { unwrapKey, wrapKey } from '../access/wrapped-key.ts';
import { isOutcomeUnknown } from '../netconf/unanswered.ts';
import { writeDurably } from '../runtime/durable-file.ts';
import { describeFailure } from '../runtime/failure.ts';
import { decodeText } from '../runtime/text.ts';
import { checkFormat, FORMAT_VERSION, IMPORTING_KEY, MAX_KEY_BYTES } from '../store/store.ts';
import type { Settings } from './settings-schema.ts';
import { openStorage, secretOf } from './storage.ts';

export interface Backup {
  readonly format: number;
  readonly key: string;
  /** The store's keys and values. */
  readonly entries: Readonly<Record<string, string>>;
  /** Side-loaded modules in base64, by their path below cache/. */
  readonly modules: Readonly<Record<string, string>>;
}

/** The keys that a backup holds. The others describe the store itself, or the members that are running. */
const LASTING = /^(?!meta\/|cluster\/)/;
const MODULE_FILE = /^(?:[^./\\][^/\\]*\/)+[^./\\][^/\\]*\.yang$/;
const BATCH = 200;
const SILENT = pino({ level: 'silent' });

const textsBy = (names: RegExp): object => ({
  type: 'object',
  propertyNames: { pattern: names.source, maxLength: MAX_KEY_BYTES },
  additionalProperties: { type: 'string' },
});
const SHAPE = {
  type: 'object',
  required: ['format', 'key', 'entries', 'modules'],
  properties: {
    format: { type: 'integer' },
    key: { type: 'string' },
    entries: textsBy(LASTING),
    modules: textsBy(MODULE_FILE),
  },
};

/** Writes a consistent snapshot of a gateway's data to a file. The gateway may be running. */
export async function exportBackup(file: string, settings: Settings): Promise<Backup> {
  const secret = secretOf(settings, 'a backup');
  const { store, key } = await openStorage(settings, SILENT, 'read');
  try {
    const entries = (await store.list('')).filter((entry) => LASTING.test(entry.key));
    const cache = join(settings['data-dir'], 'cache');
    const modules: Record<string, string> = {};
    for (const name of existsSync(cache) ? await readdir(cache, { recursive: true }) : []) {
      if (MODULE_FILE.test(name)) modules[name] = await readFile(join(cache, name), 'base64');
    }
    const backup: Backup = {
      format: FORMAT_VERSION,
      key: wrapKey(await key(), secret),
      entries: Object.fromEntries(entries.map((entry) => [entry.key, entry.value])),
      modules,
    };
    await writeDurably(file, `${JSON.stringify(backup, null, 1)}\n`, 0o600);
    return backup;
  } finally {
    await store.close();
  }
}

/** Fills an empty store from a file. After an import that was cut short, no gateway starts until it is run again. */
export async function importBackup(file: string, settings: Settings): Promise<Backup> {
  const backup = parseBackup(decodeText(await readFile(file)), file);
  const key = unwrapKey(backup.key, secretOf(settings, 'a backup'), file);
  const { store, replaceKey } = await openStorage(settings, SILENT, 'import');
  try {
    const present = await store.list('');
    if (present.some((entry) => entry.key.startsWith('cluster/members/')))
      throw new Error('stop every member of the cluster before an import');
    const leftovers = present
      .filter((entry) => LASTING.test(entry.key))
      .map((entry) => [entry.key, undefined] as const);
    if (!(await store.get(IMPORTING_KEY)) && leftovers.some(([name]) => name.startsWith('data/')))
      throw new Error('the store is not empty, so nothing was imported');
    const changes = [...new Map<string, string | undefined>([...leftovers, ...Object.entries(backup.entries)])].map(
      ([name, value]) => ({ key: name, value }),
    );
    try {
      await store.commit([{ key: IMPORTING_KEY, value: '' }], []);
      await replaceKey(key);
      for (let at = 0; at < changes.length; at += BATCH) await store.commit(changes.slice(at, at + BATCH), []);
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
    return backup;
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

function parseBackup(text: string, file: string): Backup {
  let content: Partial<Backup> | null;
  try {
    content = JSON.parse(text);
  } catch {
    throw new Error(`${file} is not JSON; it may be cut short`);
  }
  if (typeof content?.format === 'number') checkFormat(String(content.format), file);
  const ajv = new Ajv();
  if (!ajv.validate<Backup>(SHAPE, content))
    throw new Error(`${file} is not from ofgate export: ${ajv.errorsText(ajv.errors, { dataVar: 'it' })}`);
  return content;
}
