import { crc32 } from 'node:zlib';
import type { RootDatabase, Transaction } from 'lmdb';
import { Damage } from '../damage.ts';
import { whyUnwritable } from '../lmdb.ts';
import type { Archive, ArchiveChange, ArchiveEntry, KeyRange, WriteOptions } from './archive.ts';
import { isExpected } from './backend.ts';
import { Journal } from './journal.ts';

export type Database = RootDatabase<Buffer, Buffer>;

interface Statistics {
  readonly pageSize: number;
  readonly treeBranchPageCount: number;
  readonly treeLeafPageCount: number;
  readonly overflowPages: number;
}

const CRC_BYTES = 4;
const MAX_JOURNAL_BYTES = 2 ** 20;
const CHECKPOINT_MS = 1000;

/** LMDB has no checksums, so a stored value ends in a CRC-32 of its key and itself. */
function storedValue(key: Buffer, value: Buffer): Buffer {
  const stored = Buffer.concat([value], value.length + CRC_BYTES);
  stored.writeUInt32LE(crc32(value, crc32(key)), value.length);
  return stored;
}

export function verifiedValue(key: Buffer, stored: Buffer, file: string): Buffer {
  const value = stored.subarray(0, -CRC_BYTES);
  if (stored.length < CRC_BYTES || stored.readUInt32LE(value.length) !== crc32(value, crc32(key)))
    throw new Damage(`${file} is damaged: an entry does not match its checksum`);
  return value;
}

/**
 * A commit of LMDB waits for the disk twice, and an edit would wait for two commits. So a write goes to a journal, and
 * a checkpoint moves it into LMDB later. Applying the whole journal again changes nothing, so a crash may come at any point.
 */
export class LmdbArchive implements Archive {
  /** The latest change of each key that LMDB may not have yet. */
  private readonly recent: Map<string, ArchiveChange>;
  private readonly journal: Journal | undefined;
  private readonly reading: { readonly transaction?: Transaction };
  private checkpointing: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private hasWritten = false;
  private isClosed = false;

  /** `access` is the journal to write to or, for an archive that is only read, the moment that it shows. */
  constructor(
    private readonly file: string,
    private readonly database: Database,
    journalled: readonly ArchiveChange[],
    access: Journal | Transaction,
  ) {
    this.recent = new Map(journalled.map((change) => [change.key, change]));
    this.journal = access instanceof Journal ? access : undefined;
    this.reading = access instanceof Journal ? {} : { transaction: access };
  }

  async get(key: string): Promise<Buffer | undefined> {
    return this.valueAt(key);
  }

  async scan({ from, to, isReverse }: KeyRange, limit: number): Promise<ArchiveEntry[]> {
    const entries: ArchiveEntry[] = [];
    const [low, high] = [Buffer.from(from || ' '), Buffer.from(to)];
    const range = isReverse
      ? { start: high, end: low, reverse: true, exclusiveStart: true, inclusiveEnd: true }
      : { start: low, end: high };
    for (const { key, value } of this.database.getRange({ ...range, ...this.reading })) {
      if (this.recent.has(String(key))) continue;
      if (entries.push({ key: String(key), value: verifiedValue(key, value, this.file) }) >= limit) break;
    }
    for (const { key, value } of this.recent.values())
      if (value && key >= from && key < to) entries.push({ key, value });
    const direction = isReverse ? -1 : 1;
    return entries.sort((a, b) => (a.key < b.key ? -direction : direction)).slice(0, limit);
  }

  async write(changes: readonly ArchiveChange[], { isLazy, expected }: WriteOptions = {}): Promise<boolean> {
    const { journal } = this;
    if (!journal) throw new Error('the archive is open only for reading');
    try {
      while (journal.bytes > MAX_JOURNAL_BYTES && !this.isClosed) await this.checkpoint(journal);
      if (this.isClosed) throw new Error('it has been closed');
      if (expected && !isExpected(this.valueAt(expected.key), expected)) return false;
      journal.append(changes);
      for (const { key, value } of changes) this.recent.set(key, { key, value });
      this.hasWritten = true;
      this.timer ??= setTimeout(() => this.tryCheckpoint(), CHECKPOINT_MS).unref();
      if (!isLazy) await journal.sync();
      return true;
    } catch (error) {
      throw error instanceof Damage ? error : new Error(await whyUnwritable(error as Error, 'archive'));
    }
  }

  async size(): Promise<number> {
    await this.checkpointing?.catch(() => {});
    if (!this.isClosed) await this.tryCheckpoint();
    const { pageSize, treeBranchPageCount, treeLeafPageCount, overflowPages } = this.database.getStats() as Statistics;
    return pageSize * (treeBranchPageCount + treeLeafPageCount + overflowPages);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.checkpointing?.catch(() => {});
    // An archive that was refused stays untouched.
    if (this.hasWritten) await this.tryCheckpoint();
    clearTimeout(this.timer);
    this.reading.transaction?.done();
    await this.journal?.close();
    await this.database.close();
  }

  private valueAt(key: string): Buffer | undefined {
    const recent = this.recent.get(key);
    if (recent) return recent.value;
    const bytes = Buffer.from(key);
    const stored = this.database.get(bytes, this.reading);
    return stored && verifiedValue(bytes, stored, this.file);
  }

  /** A failure loses nothing, and is reported by the first write that finds the journal full. */
  private async tryCheckpoint(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (this.journal?.bytes) await this.checkpoint(this.journal).catch(() => {});
  }

  private checkpoint(journal: Journal): Promise<void> {
    const end = (): void => {
      this.checkpointing = undefined;
    };
    this.checkpointing ??= this.moveIntoDatabase(journal).then(end, (error) => {
      // lmdb prints each failed commit, so for a while the writes on a full disk share one failure.
      setTimeout(end, CHECKPOINT_MS).unref();
      throw error;
    });
    return this.checkpointing;
  }

  private async moveIntoDatabase(journal: Journal): Promise<void> {
    const { database, recent } = this;
    const changes = [...recent.values()];
    // If LMDB were ahead of the journal on disk, applying the journal after a power cut could undo part of a write.
    await journal.sync();
    const commit = database.childTransaction(() => {
      for (const { key, value } of changes) {
        const bytes = Buffer.from(key);
        if (value) database.putSync(bytes, storedValue(bytes, value));
        else database.removeSync(bytes);
      }
    });
    await commit.catch((error) => {
      error.commitError?.catch(() => {});
      throw error;
    });
    for (const change of changes) if (recent.get(change.key) === change) recent.delete(change.key);
    if (recent.size === 0) journal.clear();
  }
}
