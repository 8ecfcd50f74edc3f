import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { open } from 'lmdb';
import { syncPath } from '../../runtime/durable-file.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import { Damage } from '../damage.ts';
import { checkRoom } from '../lmdb.ts';
import { latestCommit, readingLmdbFile } from '../lmdb-file.ts';
import { dataFileIn, sizeOfDataFile, surveyBesideWriter } from '../lmdb-survey.ts';
import type { Archive } from './archive.ts';
import type { Backend } from './backend.ts';
import { Journal, readJournal } from './journal.ts';
import { type Database, LmdbArchive, verifiedValue } from './lmdb.ts';

/** The archive in the data folder. All of it is verified before LMDB, which trusts every byte, opens it. */
export class LmdbFolder implements Backend {
  readonly howToBeginAnew: string;
  private readonly dataFile: string;
  private readonly journalFile: string;

  constructor(readonly place: string) {
    this.howToBeginAnew = `stop the gateway, move ${place} away, and start it again`;
    this.dataFile = dataFileIn(place);
    this.journalFile = join(place, 'journal');
  }

  mayExist(): boolean {
    return existsSync(this.place);
  }

  async open(onlyReads: boolean, signal?: AbortSignal): Promise<Archive | undefined> {
    try {
      const exists = await this.verify(signal);
      if (onlyReads) return exists ? await this.openToRead() : undefined;
      return await this.openToWrite();
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      throw new Damage(
        `${error.message}. Nothing was changed. Restore a backup into a new folder with ofgate import. ` +
          `To begin a new archive instead, ${this.howToBeginAnew}`,
      );
    }
  }

  /** Gives false if there is no archive yet. */
  private async verify(signal: AbortSignal | undefined): Promise<boolean> {
    const { dataFile, place } = this;
    // The journal is made last, so it tells a lost file from a first use that was cut short.
    const wasMade = existsSync(this.journalFile);
    const size = sizeOfDataFile(place);
    if (!size && wasMade) throw new Damage(`${dataFile} is ${size === 0 ? 'empty' : 'missing'}`);
    if (!size) return false;
    const visit = (key: Buffer, stored: Buffer): void => {
      signal?.throwIfAborted();
      verifiedValue(key, stored, dataFile);
    };
    await surveyBesideWriter(place, () => runPaced(readingLmdbFile(dataFile, visit)));
    return true;
  }

  private async openToRead(): Promise<Archive> {
    const database = await this.openDatabase();
    try {
      for (;;) {
        const commit = latestCommit(this.dataFile);
        database.resetReadTxn();
        const snapshot = database.useReadTransaction();
        const { changes } = this.journalContent();
        // A gateway may have moved the journal into the database meanwhile.
        if (latestCommit(this.dataFile) === commit) return new LmdbArchive(this.dataFile, database, changes, snapshot);
        snapshot.done();
      }
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  private async openToWrite(): Promise<Archive> {
    const { changes, bytes } = this.journalContent();
    const isNew = !existsSync(this.journalFile);
    await mkdir(this.place, { recursive: true, mode: 0o700 });
    const database = await this.openDatabase();
    try {
      if (isNew) await syncPath(this.dataFile);
      const journal = new Journal(this.journalFile, bytes);
      if (isNew) await Promise.all([this.place, join(this.place, '..')].map(syncPath));
      return new LmdbArchive(this.dataFile, database, changes, journal);
    } catch (error) {
      await database.close();
      throw error;
    }
  }

  private journalContent(): ReturnType<typeof readJournal> {
    return existsSync(this.journalFile) ? readJournal(this.journalFile) : { changes: [], bytes: 0 };
  }

  private async openDatabase(): Promise<Database> {
    await checkRoom(this.place);
    return open<Buffer, Buffer>({
      path: this.place,
      noSubdir: false,
      encoding: 'binary',
      keyEncoding: 'binary',
      // With overlappingSync, LMDB may go back to an earlier commit than the one that was verified.
      overlappingSync: false,
      eventTurnBatching: false,
    });
  }
}
