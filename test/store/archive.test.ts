import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { pino } from 'pino';
import { describe, expect, it } from 'vitest';
import { ownerOf } from '../../src/gateway/archive.ts';
import { exportBackup, importBackup } from '../../src/gateway/backup.ts';
import { checkStorage } from '../../src/gateway/check.ts';
import type { Settings } from '../../src/gateway/settings-schema.ts';
import { openStorage } from '../../src/gateway/storage.ts';
import { under } from '../../src/store/archive/archive.ts';
import { LmdbFolder } from '../../src/store/archive/lmdb-folder.ts';
import { openLmdbStore } from '../../src/store/lmdb.ts';
import { IMPORTING_KEY } from '../../src/store/store.ts';
import { archiveContract, archiveOn, put, textAt } from '../support/archive.ts';
import { testGateway } from '../support/gateway.ts';
import { scratch } from '../support/scratch.ts';

archiveContract(() => new LmdbFolder(`${scratch()}/archive`));

const settingsOf = (folder) => ({ 'data-dir': folder, secret: 'sixteen characters or more' }) as Settings;
const archiveIn = (folder) =>
  archiveOn(
    new LmdbFolder(`${folder}/archive`),
    ownerOf(Buffer.from(readFileSync(`${folder}/secret.key`, 'utf8'), 'base64')),
  );
const ENTRIES = Array.from({ length: 100 }, (_, n) => put(`e/"${100 + n}`, `${n}`.repeat(n === 50 ? 20_000 : 20)));

const gateway = await testGateway();
await gateway.putNode('sw1', 1);
await gateway.stop();
const running = archiveIn(gateway.directory);
await running.write(ENTRIES.slice(0, -2));
await running.size();
for (const entry of ENTRIES.slice(-2)) await running.write([entry], { isLazy: true });
// A copy of the files of a running gateway is what a kill would leave.
const killed = copyOf(gateway.directory);

function copyOf(folder) {
  const copy = scratch();
  cpSync(folder, copy, { recursive: true });
  return copy;
}

function edit(file, change) {
  const bytes = readFileSync(file);
  change(bytes);
  writeFileSync(file, bytes);
}

describe('after a kill, an archive', () => {
  it('has its lazy writes', async () => {
    expect(await archiveIn(copyOf(killed)).scan(under('e/'), 200)).toEqual(ENTRIES);
  });

  it('drops a write that was half made, and keeps the next', async () => {
    const folder = copyOf(killed);
    appendFileSync(`${folder}/archive/journal`, `01234567 half\t${'A'.repeat(100)}`);
    await archiveIn(folder).write([put('next')]);
    expect(await textAt(archiveIn(copyOf(folder)), 'next')).toBe('next');
  });
});

describe.each([
  ['an empty file', (file) => truncateSync(file), 'data.mdb is empty'],
  ['no file', (file) => rmSync(file), 'data.mdb is missing'],
  ['half a file', (file) => truncateSync(file, readFileSync(file).length / 2), 'it is cut short'],
  ['a zeroed header', (file) => edit(file, (bytes) => bytes.fill(0, 0, 4096)), 'not a valid header'],
  ['a zeroed page of keys', (file) => edit(file, (bytes) => zeroPageAt(bytes, bytes.indexOf('e/"100'))), 'overwritten'],
  [
    'a zeroed page inside a value',
    (file) => edit(file, (bytes) => zeroPageAt(bytes, bytes.indexOf('5050505050') + 9000)),
    'checksum',
  ],
  [
    'a damaged journal',
    (file) => edit(file.replace('data.mdb', 'journal'), (bytes) => bytes.fill(0, 12, 14)),
    'line 1',
  ],
])('an archive with %s', (_name, damage, message) => {
  const folder = copyOf(killed);
  damage(`${folder}/archive/data.mdb`);
  const contents = () =>
    readdirSync(`${folder}/archive`)
      .filter((name) => name !== 'lock.mdb')
      .map((name) => [name, readFileSync(`${folder}/archive/${name}`, 'base64')]);
  const before = contents();

  it.each([
    ['a write', () => archiveIn(folder).write([put('a')])],
    ['the check', () => checkStorage(settingsOf(folder))],
    ['an export', () => exportBackup(`${folder}/backup.json`, settingsOf(folder))],
  ])('fails %s, and is left untouched', async (_, run) => {
    await expect(run()).rejects.toThrow(new RegExp(`${message}.*ofgate import.*move ${folder}/archive away`));
    expect(contents()).toEqual(before);
  });
});

function zeroPageAt(bytes, at) {
  bytes.fill(0, at - (at % 4096), at - (at % 4096) + 4096);
}

it('starts a gateway beside a damaged archive', async () => {
  const folder = copyOf(killed);
  truncateSync(`${folder}/archive/data.mdb`, 9000);
  expect((await (await testGateway({ 'data-dir': folder })).get('/rests')).status).toBe(200);
});

it('tells of an archive whose key was given up', async () => {
  const folder = copyOf(killed);
  rmSync(`${folder}/secret.key`);
  await (await testGateway({ 'data-dir': folder, 'start-afresh': 'key' })).stop();
  await expect(checkStorage(settingsOf(folder))).rejects.toThrow(/under another key.*move .*archive away/);
});

describe('a backup', async () => {
  const file = `${scratch()}/backup.json`;
  await exportBackup(file, settingsOf(gateway.directory));
  const text = readFileSync(file, 'utf8');
  const fileWith = (content) => `${scratch({ 'b.json': content })}/b.json`;

  it.each([
    ['as it was written', text],
    ['with other line ends', text.replaceAll('\n', '\r\n')],
    ['on one line', JSON.stringify(JSON.parse(text))],
  ])('restores the archive %s', async (_, content) => {
    const folder = scratch();
    await importBackup(fileWith(content), settingsOf(folder));
    expect(await archiveIn(folder).scan(under('e/'), 200)).toEqual(ENTRIES);
  });

  it.each([
    ['cut short within an entry', text.slice(0, -100), 'cut short'],
    ['cut short after an entry', text.slice(0, text.lastIndexOf('\n ]')), 'cut short'],
    ['without one of its entries', text.replace(/\n {2}\["e.*/, ''), 'entries, and should have'],
    ['with a garbled value', text.replace('"MDAw', '"*DAw'), 'not a key and a value in base64'],
    ['with a newer archive', text.replace('"archive-format": 1', '"archive-format": 2'), 'from a newer ofgate'],
  ])('is refused %s, before anything is written', async (_, content, message) => {
    const folder = scratch();
    await expect(importBackup(fileWith(content), settingsOf(folder))).rejects.toThrow(message);
    expect(readdirSync(folder)).toEqual([]);
  });

  it('is imported again after a start on its unfinished import', async () => {
    const folder = scratch();
    await importBackup(file, settingsOf(folder));
    const store = await openLmdbStore(`${folder}/store`);
    await store.commit([{ key: IMPORTING_KEY, value: '' }], []);
    await store.close();
    const storage = await openStorage(settingsOf(folder), pino({ level: 'silent' }));
    await expect(storage.archive.size()).rejects.toThrow('an import into this store was cut short');
    await storage.archive.close();
    await storage.store.close();
    expect((await importBackup(file, settingsOf(folder))).archived).toBe(ENTRIES.length);
  });

  it('can be made without the archive', async () => {
    const other = `${scratch()}/backup.json`;
    await exportBackup(other, settingsOf(killed), { archive: false });
    expect(Object.keys(JSON.parse(readFileSync(other, 'utf8')))).toEqual(['format', 'key', 'entries', 'modules']);
  });

  it('does not overwrite an archive that has been in use', async () => {
    const folder = copyOf(killed);
    rmSync(`${folder}/store`, { recursive: true });
    await expect(importBackup(file, settingsOf(folder))).rejects.toThrow('the archive is not empty');
    await importBackup(file, settingsOf(folder), { archive: false });
    expect(await archiveIn(folder).scan(under('e/'), 200)).toEqual(ENTRIES);
  });
});
