import { mkdir, rm, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** A lock of this age was left by a process that has died. */
const STALE_MILLIS = 20_000;
const RETRY_MILLIS = 25;

/** Runs `work`, which must be brief, while no other process holds the lock `file`. */
export async function withLockFile<T>(file: string, work: () => Promise<T>): Promise<T> {
  await mkdir(dirname(file), { recursive: true });
  while (!(await take(file))) {
    const held = await stat(file).catch(() => undefined);
    if (held && Math.abs(Date.now() - held.mtimeMs) > STALE_MILLIS) await rm(file, { force: true });
    else await sleep(RETRY_MILLIS);
  }
  try {
    return await work();
  } finally {
    await rm(file, { force: true });
  }
}

function take(file: string): Promise<boolean> {
  return writeFile(file, '', { flag: 'wx' }).then(
    () => true,
    (error: NodeJS.ErrnoException) => (error.code === 'EEXIST' ? false : Promise.reject(error)),
  );
}
