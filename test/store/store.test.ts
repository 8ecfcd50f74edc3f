import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { open } from 'lmdb';
import { expect, it } from 'vitest';
import { nodeUrl } from '../../dev/lab/client.ts';
import { keyInFile, SecretBox } from '../../src/access/secret-box.ts';
import { openLmdbStore } from '../../src/store/lmdb.ts';
import { FORMAT_VERSION } from '../../src/store/store.ts';
import { scratch, testGateway } from '../support/gateway.ts';
import { FIXTURES } from '../support/schema.ts';
import { storeContract } from '../support/store-contract.ts';

const openSecretBox = async (file) => new SecretBox(await keyInFile(file));
const openRaw = (path) =>
  open({ path, noSubdir: false, encoding: 'string', useVersions: true, overlappingSync: false });

storeContract(() => openLmdbStore(scratch()));

it('refuses a store of a newer format, and leaves it untouched', async () => {
  const directory = scratch();
  const raw = openRaw(directory);
  await raw.put('meta/format', String(FORMAT_VERSION + 1), 0);
  await raw.close();
  const before = readFileSync(`${directory}/data.mdb`);
  await expect(openLmdbStore(directory)).rejects.toThrow(`has format ${FORMAT_VERSION + 1}, from a newer ofgate`);
  expect(readFileSync(`${directory}/data.mdb`).equals(before)).toBe(true);
});

// The fixture is what a released gateway wrote. It never changes: a later format must still open it.
it('opens a store of format 1, whole', async () => {
  const { key, entries, password } = JSON.parse(readFileSync(`${FIXTURES}/store-format-1.json`, 'utf8'));
  const directory = scratch({ 'secret.key': key });
  const raw = openRaw(`${directory}/store`);
  for (const [name, value] of Object.entries(entries)) await raw.put(name, value, 1);
  await raw.close();
  const gateway = await testGateway({ 'data-dir': directory });
  const nodes = Object.entries(entries).filter(([name]) => name.startsWith('data/'));
  expect(nodes).toHaveLength(2);
  for (const [name, value] of nodes)
    expect((await gateway.get(`/rests/${name}?content=config`)).json).toEqual(JSON.parse(value));
  const stored = (await gateway.get(`${nodeUrl('flat')}/login-password/password`)).json[
    'netconf-node-topology:password'
  ];
  expect((await openSecretBox(`${directory}/secret.key`)).open(stored)).toBe(password);
});

it('keeps its key from other users, seals no two secrets alike, and opens nothing that was altered', async () => {
  const file = `${scratch()}/secret.key`;
  const box = await openSecretBox(file);
  const sealed = box.seal('é');
  const altered = Buffer.from(sealed, 'base64');
  altered[20] ^= 1;
  expect([statSync(file).mode & 0o777, box.open(sealed), box.open(box.seal('')), box.seal('é') === sealed]).toEqual([
    0o600,
    'é',
    '',
    false,
  ]);
  expect([box.open(altered.toString('base64')), (await openSecretBox(`${file}2`)).open(sealed)]).toEqual([
    undefined,
    undefined,
  ]);
  writeFileSync(file, 'cut');
  await expect(openSecretBox(file)).rejects.toThrow('restore it from a backup');
});
