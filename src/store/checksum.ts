import { crc32 } from 'node:zlib';
import * as lmdb from 'lmdb';
import type { StoreEntry } from './store.ts';

/** Every commit to LMDB writes the checksum of all other entries here. */
export const CHECKSUM_KEY = 'meta/checksum';
/** lmdb keeps an entry's revision in front of its value, as a double. */
export const REVISION_BYTES = 8;

// lmdb's types leave this export out.
const { keyValueToBuffer } = lmdb as typeof lmdb & { keyValueToBuffer(key: string): Buffer };

/** The sum of the entries' CRCs. A commit updates it from the entries that it changes, without reading the rest. */
export class Checksum {
  private sum: number;

  constructor(text = '0') {
    this.sum = Number.parseInt(text, 16);
  }

  /** Adds an entry as it lies in the file. */
  addBytes(key: Buffer, value: Buffer): void {
    this.sum = (this.sum + crc32(value, crc32(key))) >>> 0;
  }

  replace(before: StoreEntry | undefined, after: StoreEntry | undefined): void {
    this.sum = (this.sum - crcOf(before) + crcOf(after)) >>> 0;
  }

  toString(): string {
    return this.sum.toString(16).padStart(8, '0');
  }
}

function crcOf(entry: StoreEntry | undefined): number {
  if (!entry) return 0;
  const revision = Buffer.alloc(REVISION_BYTES);
  revision.writeDoubleLE(entry.revision);
  return crc32(entry.value, crc32(revision, crc32(keyValueToBuffer(entry.key))));
}
