import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';

type Content = string | AsyncIterable<string>;

/** Writes a file so that a crash leaves the old content or the new, never a part. */
export async function writeDurably(file: string, content: Content, mode = 0o644): Promise<void> {
  await mkdir(dirname(file), { recursive: true });
  const temporary = `${file}.${randomUUID()}.tmp`;
  try {
    await sync(temporary, 'wx', mode, content);
    await rename(temporary, file);
  } finally {
    await rm(temporary, { force: true });
  }
  await syncPath(dirname(file));
}

/** Flushes a file, or a folder's list of names, to disk. */
export async function syncPath(path: string): Promise<void> {
  // Windows cannot open a directory, and does not need it synced.
  if (process.platform !== 'win32') await sync(path, 'r');
}

async function sync(path: string, flags: string, mode?: number, content?: Content): Promise<void> {
  const handle = await open(path, flags, mode);
  try {
    if (content !== undefined) await writeFile(handle, content);
    await handle.sync();
  } catch (error) {
    // An error from `open` names its file, but one from a write does not.
    throw Object.assign(error as Error, { path });
  } finally {
    await handle.close();
  }
}
