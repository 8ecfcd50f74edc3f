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
