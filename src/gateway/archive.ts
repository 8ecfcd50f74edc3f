import { join } from 'node:path';
import { SecretBox } from '../access/secret-box.ts';
import type { ArchiveEntry } from '../store/archive/archive.ts';
import type { Backend } from '../store/archive/backend.ts';
import { checkIdentity, contentOf } from '../store/archive/identity.ts';
import { LmdbFolder } from '../store/archive/lmdb-folder.ts';
import type { Settings } from './settings-schema.ts';

/** Undefined for a cluster without `archive-url`. */
export async function archiveBackendOf(settings: Settings): Promise<Backend | undefined> {
  const { 'archive-url': url, 'data-dir': directory, etcd } = settings;
  if (url !== undefined) return new (await import('../store/archive/postgres.ts')).PostgresDatabase(url);
  return etcd ? undefined : new LmdbFolder(join(directory, 'archive'));
}

/** Tells which gateway's key an archive belongs to, and gives nothing of the key away. */
export function ownerOf(key: Buffer): Buffer {
  return new SecretBox(key).derive('archive key check');
}

/** The entries of an archive at one moment, while a gateway may be writing to it. */
export async function* readArchive(backend: Backend | undefined, key: Buffer): AsyncGenerator<ArchiveEntry> {
  const archive = await backend?.open(true);
  if (!backend || !archive) return;
  try {
    await checkIdentity(archive, backend, ownerOf(key));
    yield* contentOf(archive);
  } finally {
    await archive.close();
  }
}
