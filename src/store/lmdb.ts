import { existsSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { constants } from 'node:os';
import { join } from 'node:path';
import { open, type RootDatabase } from 'lmdb';
import { rpcError } from '../data/errors.ts';
import { writeDurably } from '../runtime/durable-file.ts';
import { messageOf } from '../runtime/log.ts';
import { CHECKSUM_KEY, Checksum } from './checksum.ts';
import { type Survey, surveyStore } from './lmdb-survey.ts';
import {
  type Expectation,
  FORMAT_KEY,
  FORMAT_VERSION,
  MAX_KEY_BYTES,
  REVISION_KEY,
  type Store,
  type StoreChange,
  type StoreEntry,
} from './store.ts';

const ROOM_TO_START_BYTES = 64 * 1024;

export interface LmdbOptions {
  readonly onlyReads?: boolean;
  /** The result of `surveyStore`, if the caller has just run that. */
  readonly survey?: Survey;
  /** What a new store gets in its first commit. */
  readonly firstChanges?: readonly StoreChange[];
}

/** Verifies and opens the store in `directory`, creating it if need be. Only one process at a time may open it for writing. */
export async function openLmdbStore(directory: string, options: LmdbOptions = {}): Promise<Store> {
  const { onlyReads = false, firstChanges = [] } = options;
  const survey = options.survey ?? (await surveyStore(directory));
  await mkdir(directory, { recursive: true, mode: 0o700 });
  await checkRoom(directory);
  // With overlappingSync, a commit would resolve before its data is flushed.
  const database = open<string, string>({
    path: directory,
    noSubdir: false,
    encoding: 'string',
    useVersions: true,
    overlappingSync: false,
    // lmdb keeps the promise of an automatic batch to itself, so a failed commit would be an unhandled rejection.
    eventTurnBatching: false,
  });
  const store = new LmdbStore(database, survey.checksum);
  if (onlyReads) return store;
  try {
    // This read also takes the slot by which a second gateway finds this one.
    const hasChanged = database.get(REVISION_KEY) !== survey.entries.get(REVISION_KEY)?.value;
    const other = otherProcess(database);
    if (other || hasChanged)
      throw new Error(
        `${directory} is in use by ${other ? `process ${other}` : 'another process'}; give each gateway its own --data-dir`,
      );
    if (survey.entries.size === 0)
      await store.commit([{ key: FORMAT_KEY, value: String(FORMAT_VERSION) }, ...firstChanges], []);
  } catch (error) {
    await database.close();
    throw error;
  }
  return store;
}

/** LMDB maps its new lock file into memory, which on a full disk ends the process with SIGBUS. */
export async function checkRoom(directory: string): Promise<void> {
  if (existsSync(join(directory, 'lock.mdb'))) return;
  const file = join(directory, 'room');
  await writeDurably(file, ' '.repeat(ROOM_TO_START_BYTES));
  await rm(file);
}

type WriteError = NodeJS.ErrnoException & { readonly commitError?: Promise<never> };

/** lmdb gives the cause of a failed commit as a promise that rejects. */
export async function whyUnwritable(error: WriteError, what: 'store' | 'archive'): Promise<string> {
  const cause = (await error.commitError?.catch((reason: { readonly code?: number }) => reason)) ?? error;
  const is = (name: 'ENOSPC' | 'EDQUOT' | 'EIO'): boolean =>
    cause.code === name || cause.code === constants.errno[name];
  if (is('ENOSPC') || is('EDQUOT')) return "the gateway's disk is full";
  // LMDB reports a write that only partly fits as EIO.
  if (is('EIO')) return "the gateway's disk is full or failing";
  return `the gateway's ${what} cannot be written (${messageOf(cause)})`;
}

async function explain(error: WriteError): Promise<Error> {
  if (!error.commitError) return error;
  return rpcError('application', 'operation-failed', `${await whyUnwritable(error, 'store')}, so nothing was changed`);
}

/** Every process that has read the store holds a slot in LMDB's reader table, which the kernel frees if it dies. */
function otherProcess(database: RootDatabase): string | undefined {
  database.readerCheck();
  return database
    .readerList()
    .match(/^\s*\d+(?= )/gm)
    ?.map((pid) => pid.trim())
    .find((pid) => Number(pid) !== process.pid);
}

class LmdbStore implements Store {
  private readonly watchers = new Set<{ readonly prefix: string; readonly listener: (change: StoreChange) => void }>();

  /** `surveyedChecksum` stands in until the first commit, for a store whose own is missing or outdated. */
  constructor(
    private readonly database: RootDatabase<string, string>,
    private readonly surveyedChecksum: string,
  ) {}

  async get(key: string): Promise<StoreEntry | undefined> {
    return Buffer.byteLength(key) <= MAX_KEY_BYTES ? this.entryAt(key) : undefined;
  }

  private entryAt(key: string): StoreEntry | undefined {
    const entry = this.database.getEntry(key);
    return entry && { key, value: entry.value, revision: entry.version ?? 0 };
  }

  async list(prefix: string): Promise<StoreEntry[]> {
    const range = this.database.getRange({ start: prefix, end: `${prefix}\uFFFF`, versions: true });
    return [...range].map(({ key, value, version }) => ({ key, value, revision: version ?? 0 }));
  }

  async commit(changes: readonly StoreChange[], expected: readonly Expectation[]): Promise<boolean> {
    const { database } = this;
    // Unlike `transaction`, a child transaction is rolled back if a write in it throws.
    const transaction = database.childTransaction(() => {
      if (!expected.every(({ key, revision }) => database.getEntry(key)?.version === revision)) return false;
      const [latest, stored] = [this.entryAt(REVISION_KEY), this.entryAt(CHECKSUM_KEY)];
      const checksum = new Checksum(
        stored && stored.revision === latest?.revision ? stored.value : this.surveyedChecksum,
      );
      const revision = Number(latest?.value ?? 0) + 1;
      for (const { key, value } of [{ key: REVISION_KEY, value: String(revision) }, ...changes]) {
        checksum.replace(this.entryAt(key), value === undefined ? undefined : { key, value, revision });
        if (value === undefined) database.removeSync(key);
        else database.putSync(key, value, revision);
      }
      database.putSync(CHECKSUM_KEY, String(checksum), revision);
      return true;
    });
    const committed = await transaction.catch(async (error) => {
      throw await explain(error);
    });
    for (const change of committed ? changes : []) {
      for (const { prefix, listener } of this.watchers) if (change.key.startsWith(prefix)) listener(change);
    }
    return committed;
  }

  watch(prefix: string, listener: (change: StoreChange) => void): () => void {
    const watcher = { prefix, listener };
    this.watchers.add(watcher);
    return () => void this.watchers.delete(watcher);
  }

  async sync(): Promise<void> {}

  close(): Promise<void> {
    return this.database.close();
  }
}
