import { closeSync, constants, fdatasync, ftruncateSync, openSync, readFileSync, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import { Damage } from '../damage.ts';
import type { ArchiveChange } from './archive.ts';

// A line of the journal is one write: a CRC-32 in hex, then a space before each change, as KEY or KEY<tab>BASE64.

const CRC_DIGITS = 8;
const flush = promisify(fdatasync);
const crcOf = (text: string): string => crc32(text).toString(16).padStart(CRC_DIGITS, '0');

export interface JournalContent {
  readonly changes: readonly ArchiveChange[];
  /** Without the last line, if a crash has left only a part of it. */
  readonly bytes: number;
}

export function readJournal(file: string): JournalContent {
  const lines = readFileSync(file, 'latin1').split('\n').slice(0, -1);
  const changes = lines.flatMap((line, index) => {
    if (!line.startsWith(crcOf(line.slice(CRC_DIGITS))))
      throw new Damage(`${file} is damaged: line ${index + 1} does not match its checksum`);
    return line
      .split(' ')
      .slice(1)
      .map((change): ArchiveChange => {
        const [key = '', value] = change.split('\t');
        return { key, value: value === undefined ? undefined : Buffer.from(value, 'base64') };
      });
  });
  return { changes, bytes: lines.reduce((sum, line) => sum + line.length + 1, 0) };
}

/** A file that takes a write with one system call, and makes it durable with one more. */
export class Journal {
  private readonly descriptor: number;
  private mayEndInPart = true;
  private running: Promise<unknown> = Promise.resolve();
  private next: Promise<void> | undefined;

  constructor(
    file: string,
    public bytes: number,
  ) {
    this.descriptor = openSync(file, constants.O_WRONLY | constants.O_CREAT, 0o600);
  }

  append(changes: readonly ArchiveChange[]): void {
    const text = changes.map(({ key, value }) => (value ? ` ${key}\t${value.toString('base64')}` : ` ${key}`)).join('');
    const line = Buffer.from(`${crcOf(text)}${text}\n`, 'latin1');
    if (this.mayEndInPart) ftruncateSync(this.descriptor, this.bytes);
    this.mayEndInPart = true;
    for (let at = 0; at < line.length; ) at += writeSync(this.descriptor, line, at, line.length - at, this.bytes + at);
    this.mayEndInPart = false;
    this.bytes += line.length;
  }

  /** Resolves when all lines so far are on disk. Callers that arrive during one flush share the next. */
  sync(): Promise<void> {
    if (this.next) return this.next;
    this.next = this.running.then(() => {
      this.next = undefined;
      return flush(this.descriptor);
    });
    this.running = this.next.catch(() => {});
    return this.next;
  }

  clear(): void {
    ftruncateSync(this.descriptor, 0);
    this.bytes = 0;
  }

  async close(): Promise<void> {
    await this.running;
    closeSync(this.descriptor);
  }
}
