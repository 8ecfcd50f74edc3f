import { createReadStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { Ajv } from 'ajv';
import { writeDurably } from '../runtime/durable-file.ts';
import { decodeText } from '../runtime/text.ts';
import type { ArchiveEntry } from '../store/archive/archive.ts';
import { ARCHIVE_KEY } from '../store/archive/backend.ts';
import { ARCHIVE_FORMAT, describesArchive } from '../store/archive/identity.ts';
import { checkFormat, MAX_KEY_BYTES } from '../store/store.ts';

// A backup is one JSON object. The archive comes last, with a line for each entry, so that it can be streamed.

export interface Backup {
  readonly format: number;
  readonly key: string;
  /** The store's keys and values. */
  readonly entries: Readonly<Record<string, string>>;
  /** Side-loaded modules in base64, by their path below cache/. */
  readonly modules: Readonly<Record<string, string>>;
  /** The number of the archive's entries. */
  readonly archived: number;
}

export interface BackupFile {
  readonly backup: Backup;
  archive(): AsyncIterable<ArchiveEntry>;
}

interface Content extends Omit<Backup, 'archived'> {
  readonly archived?: number;
  readonly 'archive-format'?: number;
  readonly archive?: readonly unknown[];
}

/** The keys that a backup holds. The others describe the store itself, running members, or sessions that may have ended since. */
export const LASTING: RegExp = /^(?!meta\/|cluster\/|sessions\/)/;
export const MODULE_FILE: RegExp = /^(?:[^./\\][^/\\]*\/)+[^./\\][^/\\]*\.yang$/;
const ENTRY_START = '  ["';
const CHUNK_LENGTH = 2 ** 16;

const textsBy = (names: RegExp): object => ({
  type: 'object',
  propertyNames: { pattern: names.source, maxLength: MAX_KEY_BYTES },
  additionalProperties: { type: 'string' },
});
const SHAPE = {
  type: 'object',
  required: ['format', 'key', 'entries', 'modules'],
  properties: {
    format: { type: 'integer' },
    key: { type: 'string' },
    entries: textsBy(LASTING),
    modules: textsBy(MODULE_FILE),
    'archive-format': { type: 'integer' },
    archive: { type: 'array' },
    archived: { type: 'integer' },
  },
};

export async function writeBackup(
  file: string,
  head: Omit<Backup, 'archived'>,
  archive: AsyncIterable<ArchiveEntry>,
): Promise<Backup> {
  let archived = 0;
  async function* chunks(): AsyncGenerator<string> {
    let text = JSON.stringify(head, null, 1).replace(/\n}$/, '');
    for await (const { key, value } of archive) {
      if (archived++ === 0) text += `,\n "archive-format": ${ARCHIVE_FORMAT},\n "archive": [`;
      else text += ',';
      text += `\n  [${JSON.stringify(key)},"${value.toString('base64')}"]`;
      if (text.length < CHUNK_LENGTH) continue;
      yield text;
      text = '';
    }
    yield `${text}${archived > 0 ? `\n ],\n "archived": ${archived}` : ''}\n}\n`;
  }
  await writeDurably(file, chunks(), 0o600);
  return { ...head, archived };
}

/** Verifies the whole file. One that comes through a pipe, or has been reformatted, is held in memory. */
export async function readBackup(file: string): Promise<BackupFile> {
  const isStreamed = (await stat(file)).isFile();
  const rest: string[] = [];
  let streamed = 0;
  for await (const line of isStreamed ? linesOf(file) : []) {
    if (!line.startsWith(ENTRY_START)) rest.push(line);
    else if (entryInLine(line, file)) streamed++;
  }
  const content = parseContent(streamed > 0 ? rest.join('\n') : decodeText(await readFile(file)), file);
  const held = (content.archive ?? []).map((pair) => entryOf(pair, file));
  const { archived = 0 } = content;
  if (streamed + held.length !== archived)
    throw new Error(
      `${file} is damaged: its archive has ${streamed + held.length} entries, and should have ${archived}`,
    );
  return {
    backup: { ...content, archived },
    async *archive() {
      yield* held;
      for await (const line of streamed > 0 ? linesOf(file) : [])
        if (line.startsWith(ENTRY_START)) yield entryInLine(line, file);
    },
  };
}

async function* linesOf(file: string): AsyncGenerator<string> {
  let begun = '';
  for await (const chunk of createReadStream(file, 'utf8') as AsyncIterable<string>) {
    const lines = chunk.split('\n');
    lines[0] = begun + lines[0];
    begun = lines.pop() as string;
    yield* lines;
  }
  yield begun;
}

function parseJson(text: string, file: string): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch {
    throw new Error(`${file} is not JSON; it may be cut short`);
  }
}

function entryInLine(line: string, file: string): ArchiveEntry {
  const text = line.trimEnd();
  return entryOf(parseJson(text.endsWith(',') ? text.slice(0, -1) : text, file), file);
}

function entryOf(pair: unknown, file: string): ArchiveEntry {
  const [key, text] = Array.isArray(pair) ? pair : [];
  const value = typeof text === 'string' ? Buffer.from(text, 'base64') : undefined;
  const isKey = typeof key === 'string' && ARCHIVE_KEY.test(key) && !describesArchive(key);
  if (!isKey || !value || value.toString('base64') !== text)
    throw new Error(`${file} is not from ofgate export: an entry of its archive is not a key and a value in base64`);
  return { key, value };
}

function parseContent(text: string, file: string): Content {
  const content = parseJson(text, file) as Partial<Content> | null;
  if (typeof content?.format === 'number') checkFormat(String(content.format), file);
  const ajv = new Ajv();
  if (!ajv.validate<Content>(SHAPE, content))
    throw new Error(`${file} is not from ofgate export: ${ajv.errorsText(ajv.errors, { dataVar: 'it' })}`);
  checkFormat(content['archive-format']?.toString(), `the archive in ${file}`, ARCHIVE_FORMAT);
  return content;
}
