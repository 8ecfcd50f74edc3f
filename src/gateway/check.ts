import { pino } from 'pino';
import { unwrapKey, WRAPPED_KEY } from '../access/wrapped-key.ts';
import { quote } from '../runtime/suggest.ts';
import { IMPORT_CUT_SHORT, IMPORTING_KEY, type StoreEntry } from '../store/store.ts';
import { verifyDataFolder } from './data-folder.ts';
import type { Settings } from './settings-schema.ts';
import { openStorage, secretOf } from './storage.ts';

export interface CheckReport {
  /** The data folder, or "etcd". */
  readonly place: string;
  /** Nodes, users, keys and the like. */
  readonly records: number;
  /** What has been verified, and what could not be. */
  readonly findings: readonly string[];
}

/** Verifies a gateway's store and key without writing to them, and throws if either is damaged. The gateway may be running. */
export async function checkStorage(settings: Settings): Promise<CheckReport> {
  if (settings.etcd) return checkEtcd(settings);
  const { entries, hasChecksum } = (await verifyDataFolder(settings, 'read')).survey;
  const place = settings['data-dir'];
  const findings = [
    'every page in use is well-formed',
    ...(hasChecksum
      ? ['the entries match their checksum', 'secret.key belongs to the store']
      : ['there is no checksum to compare: an older ofgate wrote last, and the next start adds one']),
  ];
  return { place, records: checkRecords([...entries.values()], place), findings };
}

async function checkEtcd(settings: Settings): Promise<CheckReport> {
  const { store } = await openStorage(settings, pino({ level: 'silent' }), 'read');
  try {
    const entries = await store.list('');
    const records = checkRecords(entries, 'etcd');
    const wrapped = entries.find(({ key }) => key === WRAPPED_KEY);
    if (!wrapped)
      throw new Error(records > 0 ? 'etcd has lost the key to its secrets' : 'etcd holds no data of ofgate');
    unwrapKey(wrapped.value, secretOf(settings, 'etcd'), 'this cluster');
    return { place: 'etcd', records, findings: ['OFGATE_SECRET opens the key', "etcd's own files were not checked"] };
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
