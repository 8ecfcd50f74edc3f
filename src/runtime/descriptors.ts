import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';

export const OUT_OF_DESCRIPTORS = 'the gateway has run out of file descriptors; raise its limit (ulimit -n)';

/** Whether the process could open that many more files or sockets. */
export function hasSpareDescriptors(count: number): boolean {
  const opened: number[] = [];
  try {
    while (opened.length < count) opened.push(openSync(devNull, 'r'));
    return true;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return code !== 'EMFILE' && code !== 'ENFILE';
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}

const BATCH = 32;
const BATCH_MILLIS = 500;

/** Keeps some file descriptors free. Counting costs two system calls for each, so one count covers many sockets. */
export class DescriptorReserve {
  private covered = 0;
  private coveredUntil = 0;

  constructor(private readonly size: number) {}

  /** Whether the reserve is intact, so that a socket which has just been opened may stay open. */
  admitsOne(): boolean {
    const now = performance.now();
    if (now < this.coveredUntil && this.covered-- > 0) return true;
    this.coveredUntil = now + BATCH_MILLIS;
    this.covered = hasSpareDescriptors(this.size + BATCH) ? BATCH : 0;
    return this.covered > 0 || hasSpareDescriptors(this.size);
  }
}
