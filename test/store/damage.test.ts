import { randomBytes } from 'node:crypto';
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import fc from 'fast-check';
import { open } from 'lmdb';
import { describe, expect, it, vi } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { OFGATE } from '../../dev/lab/processes.ts';
import { exportBackup, importBackup } from '../../src/gateway/backup.ts';
import { checkStorage } from '../../src/gateway/check.ts';
import { openDataFolder } from '../../src/gateway/data-folder.ts';
import { loadSettings } from '../../src/gateway/settings.ts';
import { Damage } from '../../src/store/damage.ts';
import { openLmdbStore } from '../../src/store/lmdb.ts';
import * as lmdbFile from '../../src/store/lmdb-file.ts';
import { surveyStore } from '../../src/store/lmdb-survey.ts';
import { execute, ofgate } from '../support/command.ts';
import { closedPort } from '../support/device.ts';
import { scratch, testGateway } from '../support/gateway.ts';

vi.mock('../../src/store/lmdb-file.ts', { spy: true });

const SEED = 20261224;
const PAGE = 4096;
const NOBODY = 65534;
const SECRET = { OFGATE_SECRET: 'sixteen characters or more' };
const defaults = await loadSettings({}, SECRET);
const settingsOf = (folder) => ({ ...defaults, 'data-dir': folder });
const dataFile = (folder) => `${folder}/store/data.mdb`;
const keyFile = (folder) => `${folder}/secret.key`;
const otherKey = () => `${randomBytes(32).toString('base64')}\n`;
const serve = (folder, flags = {}) => testGateway({ 'data-dir': folder, ...flags });
const statusOfNode = async (gateway) => (await gateway.get(nodeUrl('sw1'))).status;

const first = await testGateway();
await first.putNode('sw1', await closedPort());
await first.stop();
const backup = `${scratch()}/backup.json`;
await exportBackup(backup, settingsOf(first.directory));

function copyOf(folder = first.directory) {
  const copy = `${scratch()}/data`;
  cpSync(folder, copy, { recursive: true });
  return copy;
}

const contentsOf = (folder) =>
  readdirSync(folder, { recursive: true }).map((name) => [
    name,
    statSync(`${folder}/${name}`).isFile() && readFileSync(`${folder}/${name}`, 'base64'),
  ]);

function edit(file, change) {
  const bytes = readFileSync(file);
  change(bytes);
  writeFileSync(file, bytes);
}

function replaceByFolder(file) {
  rmSync(file);
  mkdirSync(file);
}

/** Commits as release 0.1.0 does, which knows neither the checksum nor the key's check. */
async function commitAsReleased(folder, changes) {
  const raw = open({ path: `${folder}/store`, encoding: 'string', useVersions: true, overlappingSync: false });
  const revision = Number(raw.get('meta/revision')) + 1;
  raw.transactionSync(() => {
    for (const [key, value] of Object.entries({ ...changes, 'meta/revision': String(revision) })) {
      if (value === undefined) raw.removeSync(key);
      else raw.putSync(key, value, revision);
    }
  });
  await raw.close();
}

describe.each([
  ['a file cut to nothing', (at) => truncateSync(dataFile(at)), 'data.mdb is empty, though'],
  ['a file cut to half', (at) => truncateSync(dataFile(at), statSync(dataFile(at)).size / 2), 'it is cut short'],
  ['a zeroed header', (at) => edit(dataFile(at), (bytes) => bytes.fill(0, PAGE, 2 * PAGE)), 'not a valid header'],
  [
    'a flipped bit in a value',
    (at) =>
      writeFileSync(dataFile(at), readFileSync(dataFile(at), 'latin1').replaceAll('127.0.0.1', '127.0.0.3'), 'latin1'),
    'its entries do not match their checksum',
  ],
  ['no store beside its key', (at) => rmSync(`${at}/store`, { recursive: true }), 'data.mdb is missing, though'],
  ['a folder for its data file', (at) => replaceByFolder(dataFile(at)), 'data.mdb is not a file'],
  ['a folder for its lock file', (at) => replaceByFolder(`${at}/store/lock.mdb`), 'lock.mdb is not a file'],
  ['no key', (at) => rmSync(keyFile(at)), 'secret.key is missing beside its store'],
  ['an empty key', (at) => truncateSync(keyFile(at)), 'secret.key is damaged'],
  ['a folder for its key', (at) => replaceByFolder(keyFile(at)), 'secret.key is a folder, not a file'],
  ["another store's key", (at) => writeFileSync(keyFile(at), otherKey()), 'secret.key is not the key of the store'],
])('a data folder with %s', (_name, damage, message) => {
  const folder = copyOf();
  damage(folder);
  const before = contentsOf(folder);

  it.each([
    ['start', () => serve(folder)],
    ['check', () => checkStorage(settingsOf(folder))],
    ['export', () => exportBackup(`${folder}/backup.json`, settingsOf(folder))],
  ])('fails the %s, and is left untouched', async (_command, run) => {
    const error = await run().catch((reason) => reason);
    expect(error.message).toContain(message);
    expect(error.message).toContain(`ofgate import BACKUP --data-dir ${folder}-restored`);
    expect(contentsOf(folder)).toEqual(before);
  });
});

it('names a file that this user may not open', async () => {
  const folder = copyOf();
  for (const path of [`${folder}/..`, `${folder}/store`]) chmodSync(path, 0o755);
  chmodSync(dataFile(folder), 0);
  // Root may open anything, so the command gives up its rights once it has loaded.
  const script = `const { checkStorage } = await import(${JSON.stringify(OFGATE.replace('bin/ofgate', 'src/gateway/check'))});
    if (process.getuid() === 0) process.setuid(${NOBODY});
    await checkStorage({ 'data-dir': process.argv[1] }).catch(({ message }) => console.log(message));`;
  const { stdout } = await execute(process.execPath, ['--input-type=module', '-e', script, folder]);
  expect(stdout).toContain('data.mdb is not open to this user. Nothing was changed.');
});

describe('a store whose pages are damaged in turn', async () => {
  const folder = scratch();
  const data = await openDataFolder(settingsOf(folder), 'serve');
  await data.key();
  // Three rounds leave branches, leaves, long values, and free pages that hold former versions of all those.
  for (const round of [1, 2, 3]) {
    const changes = Array.from({ length: 40 / round }, (_, index) => ({
      key: `data/${index * round}`,
      value: JSON.stringify(`round ${round} `.repeat(index === 5 ? 700 : 30)),
    }));
    await data.store.commit(changes, []);
  }
  const expected = await data.store.list('data/');
  await data.store.close();
  const sound = readFileSync(dataFile(folder));
  const pages = Array.from({ length: sound.length / PAGE }, (_, number) => number * PAGE);
  const noise = fc.sample(fc.uint8Array({ minLength: PAGE, maxLength: PAGE }), { seed: SEED, numRuns: pages.length });
  const bits = fc.sample(fc.nat(PAGE * 8 - 1), { seed: SEED, numRuns: 8 });
  const changed = (change) => {
    const bytes = Buffer.from(sound);
    change(bytes);
    return bytes;
  };
  const flipped = (at, bit) =>
    changed((bytes) => bytes.writeUInt8(bytes[at + (bit >> 3)] ^ (1 << (bit % 8)), at + (bit >> 3)));
  const everyByteOf = (at, count) => Array.from({ length: count }, (_, byte) => flipped(at, byte * 8 + 1));

  /** Gives the entries after a start and a write, or undefined if the start was refused. */
  async function entriesAfterStart(bytes) {
    writeFileSync(dataFile(folder), bytes);
    const opened = await openDataFolder(settingsOf(folder), 'serve').catch((error) => {
      expect(error.message).toContain('To restore a backup');
      expect(readFileSync(dataFile(folder)).equals(bytes)).toBe(true);
    });
    if (!opened) return undefined;
    await opened.store.commit([{ key: 'later', value: 'x'.repeat(3 * PAGE) }], []);
    const entries = await opened.store.list('data/');
    await opened.store.close();
    await surveyStore(`${folder}/store`);
    return entries;
  }

  it('has exactly its data while it is sound', async () => {
    expect(await entriesAfterStart(sound)).toEqual(expected);
  });

  it.each([
    ['zeroed', () => pages.map((at) => changed((bytes) => bytes.fill(0, at, at + PAGE)))],
    ['overwritten with noise', () => pages.map((at, index) => changed((bytes) => bytes.set(noise[index], at)))],
    [
      'overwritten with the page before',
      () => pages.slice(1).map((at) => changed((bytes) => sound.copy(bytes, at, at - PAGE, at))),
    ],
    ['cut off', () => pages.map((at) => sound.subarray(0, at))],
    ['given a flipped bit', () => pages.flatMap((at) => bits.map((bit) => flipped(at, bit)))],
    ["changed in the file's headers", () => [0, PAGE].flatMap((at) => everyByteOf(at, 168))],
  ])('refuses to start, or has exactly its data, when %s', async (_name, variants) => {
    let refusals = 0;
    for (const bytes of variants()) {
      const entries = await entriesAfterStart(bytes);
      if (entries) expect(entries).toEqual(expected);
      else refusals++;
    }
    expect(refusals).toBeGreaterThan(0);
  });
});

it('finds no damage after any commit, or after a kill before its header is written', async () => {
  const [directory, killed] = [scratch(), scratch()];
  const store = await openLmdbStore(directory);
  const texts = fc.constantFrom('', 'é', '\ufeff', '\ud800', '\0', '\u0001', '😀');
  const change = fc.record({
    key: fc.tuple(texts, fc.nat(40)).map((parts) => parts.join('/')),
    value: fc.option(
      fc.tuple(texts, fc.nat(3 * PAGE)).map(([text, length]) => text.padEnd(length)),
      { nil: undefined, freq: 2 },
    ),
  });
  for (const changes of fc.sample(fc.array(change, { maxLength: 30, size: 'max' }), { seed: SEED, numRuns: 50 })) {
    const headers = readFileSync(`${directory}/data.mdb`).subarray(0, 2 * PAGE);
    await store.commit(changes, []);
    expect((await surveyStore(directory)).hasChecksum).toBe(true);
    writeFileSync(`${killed}/data.mdb`, readFileSync(`${directory}/data.mdb`).fill(headers, 0, headers.length));
    expect((await surveyStore(killed)).hasChecksum).toBe(true);
  }
  await store.close();
});

describe('a first start that was killed', () => {
  it.each([
    ['with an empty file', async (at) => writeFileSync(dataFile(at), '')],
    ['before its first commit', (at) => open({ path: `${at}/store`, overlappingSync: false }).close()],
    ['before it made its key', async (at) => (await openLmdbStore(`${at}/store`)).close()],
    [
      'before it recorded its key',
      async (at) => {
        await (await openLmdbStore(`${at}/store`)).close();
        writeFileSync(keyFile(at), otherKey());
      },
    ],
  ])('%s is finished by the next', async (_name, leaveBehind) => {
    const folder = scratch();
    mkdirSync(`${folder}/store`);
    await leaveBehind(folder);
    const data = await openDataFolder(settingsOf(folder), 'serve');
    await data.key();
    await data.store.close();
    expect((await checkStorage(settingsOf(folder))).findings).toContain('secret.key belongs to the store');
  });
});

describe('a key without its store', () => {
  const keyAlone = () => scratch({ 'secret.key': otherKey() });

  it('takes an import', async () => {
    const folder = keyAlone();
    await importBackup(backup, settingsOf(folder));
    expect(await statusOfNode(await serve(folder))).toBe(200);
  });

  it('does not start after an import that was killed as soon as it had made the store', async () => {
    const folder = keyAlone();
    await (await openDataFolder(settingsOf(folder), 'import')).store.close();
    await expect(serve(folder)).rejects.toThrow('an import into this store was cut short');
  });

  it('starts empty when told to, and needs no telling after that', async () => {
    const folder = keyAlone();
    await (await serve(folder, { 'start-afresh': 'store' })).stop();
    expect(await statusOfNode(await serve(folder))).toBe(404);
  });
});

describe('start-afresh', () => {
  it('keeps the nodes of a store that has lost its key', async () => {
    const folder = copyOf();
    rmSync(keyFile(folder));
    await (await serve(folder, { 'start-afresh': 'key' })).stop();
    expect(await statusOfNode(await serve(folder))).toBe(200);
  });

  it.each(['store', 'key'])('%s does not excuse a damaged file', async (what) => {
    const folder = copyOf();
    truncateSync(dataFile(folder), 2 * PAGE);
    await expect(serve(folder, { 'start-afresh': what })).rejects.toThrow('it is cut short');
  });
});

describe('a store that the released version has written to since', () => {
  it('opens, and then has a checksum again', async () => {
    const folder = copyOf();
    await commitAsReleased(folder, { 'mount-numbers/7': 'sw1' });
    expect((await checkStorage(settingsOf(folder))).findings.join()).toContain('there is no checksum');
    await (await serve(folder)).stop();
    expect((await checkStorage(settingsOf(folder))).findings).toContain('the entries match their checksum');
  });

  it('still refuses a key that opens none of its secrets', async () => {
    const folder = copyOf();
    await commitAsReleased(folder, {});
    writeFileSync(keyFile(folder), otherKey());
    await expect(serve(folder)).rejects.toThrow('is not the key of the store');
  });

  it('takes the key that an import by that version brought', async () => {
    const empty = await testGateway();
    await empty.stop();
    await commitAsReleased(empty.directory, JSON.parse(readFileSync(backup, 'utf8')).entries);
    cpSync(keyFile(first.directory), keyFile(empty.directory));
    expect(await statusOfNode(await serve(empty.directory))).toBe(200);
  });
});

describe('ofgate check', () => {
  it('reports on a store while a gateway runs on it', async () => {
    const { directory } = await serve(copyOf());
    const { code, stdout } = await ofgate('check', '--data-dir', directory);
    expect(stdout).toContain(`${directory}: no damage found in 1 record\n`);
    expect(code).toBe(0);
  });

  it('reads again when a commit has overtaken its reading', async () => {
    const folder = copyOf();
    vi.mocked(lmdbFile.latestCommit).mockReturnValueOnce(1);
    vi.mocked(lmdbFile.readLmdbFile).mockImplementationOnce(() => {
      throw new Damage('a page has been reused');
    });
    expect((await checkStorage(settingsOf(folder))).records).toBe(1);
  });

  it('fails for a mistyped folder, and does not create it', async () => {
    const folder = `${scratch()}/typo`;
    const { code, stderr } = await ofgate('check', '--data-dir', folder);
    expect(stderr).toBe(`ofgate: ${folder}/secret.key does not exist\n`);
    expect(code).toBe(1);
    expect(existsSync(folder)).toBe(false);
  });
});
