import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Ajv } from 'ajv';
import { pino } from 'pino';
import { unwrapKey, wrapKey } from '../../src/access/wrapped-key.ts';
import { loadSettings } from '../../src/gateway/settings.ts';
import { IMPORTING_KEY, openStorage, secretOf } from '../../src/gateway/storage.ts';
import { writeDurably } from '../../src/runtime/durable-file.ts';
import { decodeText } from '../../src/runtime/text.ts';
import { checkFormat, FORMAT_VERSION, MAX_KEY_BYTES } from '../../src/store/store.ts';

type Flags = Readonly<Record<string, string | undefined>>;

interface Backup {
  readonly format: number;
  readonly key: string;
  /** The store's keys and values. */
  readonly entries: Readonly<Record<string, string>>;
  /** Side-loaded modules in base64, by their path below cache/. */
  readonly modules: Readonly<Record<string, string>>;
}

/** The rest is about the store itself, or about the members that are running. */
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

/** `ofgate export`: one moment of a gateway, which may be running. */
export async function exportTo(file: string, flags: Flags): Promise<void> {
  const settings = await loadSettings(flags, process.env);
  const secret = secretOf(settings, 'a backup');
  const { store, key } = await openStorage(settings, SILENT, true);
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
    console.log(`exported ${summaryOf(backup)} to ${file}`);
  } finally {
    await store.close();
  }
}

/** `ofgate import`: into an empty store. One that was cut short keeps gateways from starting until it is run again. */
export async function importFrom(file: string, flags: Flags): Promise<void> {
  const settings = await loadSettings(flags, process.env);
  const backup = parseBackup(decodeText(await readFile(file)), file);
  const key = unwrapKey(backup.key, secretOf(settings, 'a backup'), file);
  const { store, replaceKey } = await openStorage(settings, SILENT);
  try {
    const present = await store.list('');
    if (present.some((entry) => entry.key.startsWith('cluster/members/')))
      throw new Error('stop every member of the cluster before an import');
    const leftovers = present
      .filter((entry) => LASTING.test(entry.key))
      .map((entry) => [entry.key, undefined] as const);
    if (!(await store.get(IMPORTING_KEY)) && leftovers.some(([name]) => name.startsWith('data/')))
      throw new Error('the store is not empty, so nothing was imported');
    await store.commit([{ key: IMPORTING_KEY, value: '' }], []);
    await replaceKey(key);
    const changes = [...new Map<string, string | undefined>([...leftovers, ...Object.entries(backup.entries)])].map(
      ([name, value]) => ({ key: name, value }),
    );
    for (let at = 0; at < changes.length; at += BATCH) await store.commit(changes.slice(at, at + BATCH), []);
    for (const [name, content] of Object.entries(backup.modules)) {
      const path = join(settings['data-dir'], 'cache', name);
      await mkdir(dirname(path), { recursive: true });
      await writeFile(path, content, 'base64');
    }
    await store.commit([{ key: IMPORTING_KEY, value: undefined }], []);
    console.log(`imported ${summaryOf(backup)} from ${file}`);
  } finally {
    await store.close();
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

function summaryOf({ entries, modules }: Backup): string {
  return `${Object.keys(entries).length} entries and ${Object.keys(modules).length} side-loaded modules`;
}
