export interface ArchiveEntry {
  readonly key: string;
  readonly value: Buffer;
}

/** Sets a key or, without a value, deletes it. */
export interface ArchiveChange {
  readonly key: string;
  readonly value: Buffer | undefined;
}

/** The keys from `from` up to, and without, `to`. */
export interface KeyRange {
  readonly from: string;
  readonly to: string;
  readonly isReverse?: boolean | undefined;
}

export interface WriteOptions {
  /** The write need not have reached the disk when it resolves. A crash of the process does not lose it; one of the host may. */
  readonly isLazy?: boolean | undefined;
  /** The value that a key must still have; undefined if it must not exist. */
  readonly expected?: ArchiveChange | undefined;
}

/**
 * Ordered keys for what grows without bound, and so stays out of the `Store` and out of memory. Keys are ASCII with no spaces or control characters, and at
 * most 1,900 characters long. A method rejects within seconds if the archive is down, with a message that says why.
 */
export interface Archive {
  get(key: string): Promise<Buffer | undefined>;
  scan(range: KeyRange, limit: number): Promise<ArchiveEntry[]>;
  /** Makes all of the changes in order, or none. Gives false if `expected` does not hold. */
  write(changes: readonly ArchiveChange[], options?: WriteOptions): Promise<boolean>;
  /** About how many bytes the entries take. This falls as soon as entries are deleted. */
  size(): Promise<number>;
  close(): Promise<void>;
}

const PAGE = 200;

/** All keys that start with `prefix`. */
export function under(prefix: string): KeyRange {
  return { from: prefix, to: `${prefix}\x7f` };
}

/** Every entry of a range, read a page at a time. Other requests run between the pages. */
export async function* entriesIn(archive: Archive, range: KeyRange, pageSize = PAGE): AsyncGenerator<ArchiveEntry> {
  for (let left = range; ; ) {
    const page = await archive.scan(left, pageSize);
    yield* page;
    const last = page[pageSize - 1];
    if (!last) return;
    left = range.isReverse ? { ...left, to: last.key } : { ...left, from: `${last.key} ` };
    await new Promise(setImmediate);
  }
}

/** Deletes all keys that start with `prefix`, a page at a time. */
export async function deleteUnder(archive: Archive, prefix: string): Promise<void> {
  for (;;) {
    const page = await archive.scan(under(prefix), PAGE);
    if (page.length === 0) return;
    await archive.write(page.map(({ key }) => ({ key, value: undefined })));
  }
}
