import { checkFormat, FORMAT_KEY, IMPORTING_KEY } from '../store.ts';
import { type Archive, type ArchiveEntry, entriesIn, under } from './archive.ts';
import type { Backend } from './backend.ts';

export const ARCHIVE_FORMAT = 1;
const OWNER_KEY = 'meta/key-check';
const OWN_KEYS = [FORMAT_KEY, OWNER_KEY, IMPORTING_KEY];
/** A value may be a whole configuration, so few are held at once. */
const PAGE = 100;

export function describesArchive(key: string): boolean {
  return OWN_KEYS.includes(key);
}

/** Every entry but those that describe the archive itself. */
export async function* contentOf(archive: Archive): AsyncGenerator<ArchiveEntry> {
  for await (const entry of entriesIn(archive, under(''), PAGE)) if (!describesArchive(entry.key)) yield entry;
}

export async function checkArchiveFormat(archive: Archive, { place }: Backend): Promise<void> {
  checkFormat((await archive.get(FORMAT_KEY))?.toString(), place, ARCHIVE_FORMAT);
}

/** Throws if the archive has a newer format or another owner. `owner` stands for the key that encrypts the values. */
export async function checkIdentity(archive: Archive, backend: Backend, owner: Buffer): Promise<void> {
  await checkArchiveFormat(archive, backend);
  if ((await archive.get(OWNER_KEY))?.equals(owner) === false)
    throw new Error(
      `${backend.place} was written under another key: by another gateway or cluster, or before this one's key was ` +
        `replaced. Nothing was changed. To begin a new archive, ${backend.howToBeginAnew}`,
    );
}

/** Makes a new archive the owner's, and checks any other. If several gateways try at once, one wins. */
export async function claim(archive: Archive, backend: Backend, owner: Buffer): Promise<void> {
  if (!(await archive.get(FORMAT_KEY)))
    await archive.write(identityOf(owner), { expected: { key: FORMAT_KEY, value: undefined }, isLazy: true });
  await checkIdentity(archive, backend, owner);
  // A gateway starts only on a store whose import is complete. From now on, no import may replace the entries.
  if (await archive.get(IMPORTING_KEY)) await archive.write([{ key: IMPORTING_KEY, value: undefined }]);
}

export function identityOf(owner: Buffer): ArchiveEntry[] {
  return [
    { key: FORMAT_KEY, value: Buffer.from(String(ARCHIVE_FORMAT)) },
    { key: OWNER_KEY, value: owner },
  ];
}
