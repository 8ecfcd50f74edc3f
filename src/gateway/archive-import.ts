import { SecretBox } from '../access/secret-box.ts';
import { withoutWorkUnderWay } from '../fleet/rollouts/imported.ts';
import { Contents } from '../history/contents.ts';
import type { Archive, ArchiveChange, ArchiveEntry } from '../store/archive/archive.ts';
import type { Backend } from '../store/archive/backend.ts';
import { checkArchiveFormat, contentOf, identityOf } from '../store/archive/identity.ts';
import { IMPORTING_KEY } from '../store/store.ts';
import { ownerOf } from './archive.ts';

const BATCH_ENTRIES = 2000;
const BATCH_BYTES = 2 ** 20;

/** Throws unless the archive is empty, or no gateway has used it since an import. */
export async function checkImportable(backend: Backend): Promise<void> {
  const archive = await backend.open(true);
  if (!archive) return;
  try {
    await checkArchiveFormat(archive, backend);
    if (!(await archive.get(IMPORTING_KEY)) && !(await contentOf(archive).next()).done)
      throw new Error(
        `the archive is not empty, so nothing was imported. To keep what ${backend.place} holds, import with --no-archive`,
      );
  } finally {
    await archive.close();
  }
}

/** Replaces what an earlier import left by the entries, and makes the archive that of `key`. */
export async function fillArchive(backend: Backend, key: Buffer, entries: AsyncIterable<ArchiveEntry>): Promise<void> {
  const archive = (await backend.open(false)) as Archive;
  async function* changes(): AsyncGenerator<ArchiveChange> {
    for await (const leftover of contentOf(archive)) yield { key: leftover.key, value: undefined };
    yield* withoutWorkUnderWay(entries, new Contents(archive, new SecretBox(key)));
  }
  try {
    await archive.write([...identityOf(ownerOf(key)), { key: IMPORTING_KEY, value: Buffer.alloc(0) }]);
    let [batch, bytes]: [ArchiveChange[], number] = [[], 0];
    for await (const change of changes()) {
      bytes += change.value?.length ?? 0;
      if (batch.push(change) < BATCH_ENTRIES && bytes < BATCH_BYTES) continue;
      await archive.write(batch, { isLazy: true });
      [batch, bytes] = [[], 0];
    }
    await archive.write(batch);
  } finally {
    await archive.close();
  }
}
