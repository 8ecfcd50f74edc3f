import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';

/** Writes a file so that a crash leaves the old content or the new, never a part. */
export async function writeDurably(file: string, content: string, mode = 0o644): Promise<void> {
  await mkdir(dirname(file), { recursive: true });
  const temporary = `${file}.${randomUUID()}.tmp`;
  try {
    await sync(temporary, 'wx', mode, content);
    await rename(temporary, file);
  } finally {
    await rm(temporary, { force: true });
  }
  // Windows cannot open a directory, and does not need it synced.
  if (process.platform !== 'win32') await sync(dirname(file), 'r');
}

async function sync(path: string, flags: string, mode?: number, content?: string): Promise<void> {
  const handle = await open(path, flags, mode);
  try {
    if (content !== undefined) await handle.writeFile(content);
    await handle.sync();
  } catch (error) {
    // An error from `open` names its file, but one from a write does not.
    throw Object.assign(error as Error, { path });
  } finally {
    await handle.close();
  }
}
