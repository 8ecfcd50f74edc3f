import { mkdirSync } from 'node:fs';
import { open, type RootDatabase } from 'lmdb';
import type { Archive, ArchiveChange, ArchiveEntry, KeyRange, WriteOptions } from './archive.ts';

type Database = RootDatabase<Buffer, Buffer>;

interface Statistics {
  readonly pageSize: number;
  readonly treeBranchPageCount: number;
  readonly treeLeafPageCount: number;
  readonly overflowPages: number;
}

/** The archive of a gateway that runs alone. The folder is opened on first use, and again after a failure. */
export class LmdbArchive implements Archive {
  private opened: Database | undefined;
  private isClosed = false;

  constructor(private readonly directory: string) {}

  async get(key: string): Promise<Buffer | undefined> {
    return this.database.getBinary(Buffer.from(key));
  }

  async scan({ from, to, isReverse }: KeyRange, limit: number): Promise<ArchiveEntry[]> {
    const [low, high] = [Buffer.from(from), Buffer.from(to)];
    const range = isReverse
      ? { start: high, end: low, reverse: true, exclusiveStart: true, inclusiveEnd: true }
      : { start: low, end: high };
    return Array.from(this.database.getRange({ ...range, limit }), ({ key, value }) => ({ key: String(key), value }));
  }

  async write(changes: readonly ArchiveChange[], { isLazy, expected }: WriteOptions = {}): Promise<boolean> {
    const { database } = this;
    const writeAll = (): boolean => {
      const present = expected && database.getBinary(Buffer.from(expected.key));
      if (expected && !(present && expected.value ? present.equals(expected.value) : present === expected.value))
        return false;
      for (const { key, value } of changes) {
        if (value) void database.put(Buffer.from(key), value);
        else void database.remove(Buffer.from(key));
      }
      return true;
    };
    const isWritten = await (expected ? database.childTransaction(writeAll) : database.batch(writeAll));
    if (!isLazy) await database.flushed;
    return isWritten;
  }

  async size(): Promise<number> {
    const { pageSize, treeBranchPageCount, treeLeafPageCount, overflowPages } = this.database.getStats() as Statistics;
    return pageSize * (treeBranchPageCount + treeLeafPageCount + overflowPages);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.opened?.close();
  }

  private get database(): Database {
    if (this.isClosed) throw new Error('the gateway is stopping');
    if (this.opened) return this.opened;
    mkdirSync(this.directory, { recursive: true, mode: 0o700 });
    this.opened = open<Buffer, Buffer>({
      path: this.directory,
      noSubdir: false,
      encoding: 'binary',
      keyEncoding: 'binary',
      eventTurnBatching: false,
    });
    return this.opened;
  }
}
