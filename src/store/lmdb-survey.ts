import { accessSync, constants, statSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';
import { CHECKSUM_KEY, Checksum, REVISION_BYTES } from './checksum.ts';
import { Damage } from './damage.ts';
import { latestCommit, readLmdbFile } from './lmdb-file.ts';
import { checkFormat, FORMAT_KEY, REVISION_KEY, type StoreEntry } from './store.ts';

/** What a store's file holds, read and verified without opening the store. */
export interface Survey {
  /** Every entry but the checksum's. */
  readonly entries: ReadonlyMap<string, StoreEntry>;
  readonly checksum: string;
  /** False if the last writer was a release that kept no checksum. Then only the file's structure has been verified. */
  readonly hasChecksum: boolean;
}

const EMPTY_SURVEY: Survey = { entries: new Map(), checksum: String(new Checksum()), hasChecksum: false };

export function dataFileIn(directory: string): string {
  return join(directory, 'data.mdb');
}

/** Verifies the store in `directory`, and throws `Damage` if it is unsound. A file that is missing or empty has no entries. */
export async function surveyStore(directory: string): Promise<Survey> {
  return sizeOfDataFile(directory) ? surveyBesideWriter(directory, () => surveyFile(directory)) : EMPTY_SURVEY;
}

/** Throws unless both of LMDB's files are usable or missing: lmdb crashes, rather than throws, if it cannot open one. */
export function sizeOfDataFile(directory: string): number | undefined {
  return [dataFileIn(directory), join(directory, 'lock.mdb')].map(sizeOfUsableFile)[0];
}

/** Runs `survey`, and runs it again if the damage that it finds may be the work of a gateway that is writing. */
export async function surveyBesideWriter<T>(directory: string, survey: () => T | Promise<T>): Promise<T> {
  const file = dataFileIn(directory);
  const before = latestCommit(file);
  try {
    return await survey();
  } catch (error) {
    if (!(error instanceof Damage) || latestCommit(file) === before) throw error;
  }
  // A gateway is writing, and has reused pages during the survey. It reuses none while a reader is registered.
  const database = open({ path: directory, noSubdir: false, readOnly: true, overlappingSync: false });
  const reader = database.useReadTransaction();
  try {
    return await survey();
  } finally {
    reader.done();
    await database.close();
  }
}

function sizeOfUsableFile(path: string): number | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return undefined;
  if (!stats.isFile()) throw new Damage(`${path} is not a file`);
  accessSync(path, constants.R_OK | constants.W_OK);
  return stats.size;
}

function surveyFile(directory: string): Survey {
  const file = dataFileIn(directory);
  const entries = new Map<string, StoreEntry>();
  const checksum = new Checksum();
  readLmdbFile(file, (keyBytes, bytes) => {
    const key = keyBytes.toString();
    if (bytes.length < REVISION_BYTES) throw new Damage(`${file} is damaged: an entry has no revision`);
    entries.set(key, { key, value: bytes.toString('utf8', REVISION_BYTES), revision: bytes.readDoubleLE() });
    if (key !== CHECKSUM_KEY) checksum.addBytes(keyBytes, bytes);
  });
  const [stored, format, latest] = [CHECKSUM_KEY, FORMAT_KEY, REVISION_KEY].map((key) => entries.get(key));
  entries.delete(CHECKSUM_KEY);
  // A release without checksums raises the revision, in its value and its entry alike, and leaves the checksum behind.
  const isOutdated = stored && latest && latest.revision > stored.revision && latest.value === String(latest.revision);
  const hasChecksum = stored !== undefined && !isOutdated;
  if (hasChecksum && stored.value !== String(checksum))
    throw new Damage(`${file} is damaged: its entries do not match their checksum`);
  if (!format && entries.size > 0) throw new Damage(`${file} is damaged: it does not name its format`);
  checkFormat(format?.value, directory);
  return { entries, checksum: String(checksum), hasChecksum };
}
