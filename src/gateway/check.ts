import { pino } from 'pino';
import { unwrapKey, WRAPPED_KEY } from '../access/wrapped-key.ts';
import { quote } from '../runtime/suggest.ts';
import { IMPORT_CUT_SHORT, IMPORTING_KEY, type StoreEntry } from '../store/store.ts';
import { archiveBackendOf, readArchive } from './archive.ts';
import { verifyDataFolder } from './data-folder.ts';
import type { Settings } from './settings-schema.ts';
import { openStore, secretOf } from './storage.ts';

export interface CheckReport {
  /** The data folder, or "etcd". */
  readonly place: string;
  /** Nodes, users, keys and the like. */
  readonly records: number;
  /** What has been verified, and what could not be. */
  readonly findings: readonly string[];
}

/** Verifies a gateway's store, key and archive without writing to them, and throws if any is damaged. The gateway may be running. */
export async function checkStorage(settings: Settings): Promise<CheckReport> {
  if (settings.etcd) return checkEtcd(settings);
  const {
    survey: { entries, hasChecksum },
    key,
  } = await verifyDataFolder(settings, 'read');
  const place = settings['data-dir'];
  const findings = [
    'every page in use is well-formed',
    ...(hasChecksum
      ? ['the entries match their checksum', 'secret.key belongs to the store']
      : ['there is no checksum to compare: an older ofgate wrote last, and the next start adds one']),
  ];
  const records = checkRecords([...entries.values()], place);
  return { place, records, findings: [...findings, await checkArchive(settings, key as Buffer)] };
}

async function checkArchive(settings: Settings, key: Buffer): Promise<string> {
  const backend = await archiveBackendOf(settings);
  if (!backend) return 'no archive was checked, since archive-url is not set';
  let count = 0;
  for await (const _ of readArchive(backend, key)) count++;
  if (count === 0) return 'the archive is empty';
  const entries = `${count} ${count === 1 ? 'entry' : 'entries'}`;
  return settings['archive-url']
    ? `the archive belongs to this key, and ${backend.place} returns its ${entries}`
    : `the archive belongs to this key, and has ${entries} with no damage`;
}

async function checkEtcd(settings: Settings): Promise<CheckReport> {
  const { store } = await openStore(settings, pino({ level: 'silent' }), 'read');
  try {
    const entries = await store.list('');
    const records = checkRecords(entries, 'etcd');
    const wrapped = entries.find(({ key }) => key === WRAPPED_KEY);
    if (!wrapped)
      throw new Error(records > 0 ? 'etcd has lost the key to its secrets' : 'etcd holds no data of ofgate');
    const key = unwrapKey(wrapped.value, secretOf(settings, 'etcd'), 'this cluster');
    return {
      place: 'etcd',
      records,
      findings: ['OFGATE_SECRET opens the key', "etcd's own files were not checked", await checkArchive(settings, key)],
    };
  } finally {
    await store.close();
  }
}

function checkRecords(entries: readonly StoreEntry[], place: string): number {
  if (entries.some(({ key }) => key === IMPORTING_KEY)) throw new Error(IMPORT_CUT_SHORT);
  const records = entries.filter(({ key }) => key.startsWith('data/'));
  for (const { key, value } of records) {
    try {
      JSON.parse(value);
    } catch {
      throw new Error(`${place} is damaged: the record ${quote(key)} is not JSON; restore a backup with ofgate import`);
    }
  }
  return records.length;
}
