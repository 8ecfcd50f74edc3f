import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { keyInFile, SecretBox, saveKey, sealedSecretsIn } from '../access/secret-box.ts';
import { describeFailure } from '../runtime/failure.ts';
import { Damage } from '../store/damage.ts';
import { openLmdbStore } from '../store/lmdb.ts';
import { dataFileIn, type Survey, surveyStore } from '../store/lmdb-survey.ts';
import { IMPORTING_KEY, type Store } from '../store/store.ts';
import type { Settings } from './settings-schema.ts';

/** Tells which secret.key belongs to the store, and gives nothing of the key away. */
const KEY_CHECK = 'meta/key-check';

const WITHOUT_STORE = 'To start with no nodes and no users instead, serve once with --start-afresh store';
const WITHOUT_KEY =
  'Or put the right key back. To give up the stored passwords and private keys instead, serve once with --start-afresh key';

/** A gateway serves, a backup or a check only reads, and an import brings its own key. */
export type Purpose = 'serve' | 'read' | 'import';

export interface DataFolder {
  readonly store: Store;
  key(): Promise<Buffer>;
  replaceKey(key: Buffer): Promise<void>;
}

interface Findings {
  readonly survey: Survey;
  /** Undefined if the folder is still to get its key. */
  readonly key: Buffer | undefined;
}

/** Opens the store and the key of a gateway that runs alone. A damaged folder is refused before anything is written. */
export async function openDataFolder(settings: Settings, purpose: Purpose): Promise<DataFolder> {
  const { storeDirectory, keyFile } = pathsOf(settings);
  const { survey, key: found } = await verifyDataFolder(settings, purpose);
  // An import marks a new store in its very first commit, so that no kill leaves an empty store that looks whole.
  const firstChanges = purpose === 'import' ? [{ key: IMPORTING_KEY, value: '' }] : [];
  const store = await openLmdbStore(storeDirectory, { onlyReads: purpose === 'read', survey, firstChanges });
  const bind = async (key: Buffer): Promise<void> =>
    void (await store.commit([{ key: KEY_CHECK, value: checkOf(key) }], []));
  return {
    store,
    async key() {
      if (found && (purpose === 'read' || recordedCheck(survey) === checkOf(found))) return found;
      if (!found) await rm(keyFile, { force: true });
      const key = await keyInFile(keyFile);
      await bind(key);
      return key;
    },
    async replaceKey(key) {
      await saveKey(keyFile, key);
      await bind(key);
    },
  };
}

/** Throws one line that names the damage, and says how to restore a backup. */
export async function verifyDataFolder(settings: Settings, purpose: Purpose): Promise<Findings> {
  try {
    return await findingsIn(settings, purpose);
  } catch (error) {
    if (!(error instanceof Damage) && !(error as NodeJS.ErrnoException).syscall) throw error;
    const restored = shellWord(`${resolve(settings['data-dir'])}-restored`);
    const restore =
      'Nothing was changed. To restore a backup, set OFGATE_SECRET as for its export, ' +
      `run "ofgate import BACKUP --data-dir ${restored}", and serve from that folder`;
    const alternative = error instanceof Damage ? error.alternative : undefined;
    throw new Error([describeFailure(error), restore, alternative].filter(Boolean).join('. '));
  }
}

async function findingsIn(settings: Settings, purpose: Purpose): Promise<Findings> {
  const { storeDirectory, keyFile } = pathsOf(settings);
  const afresh = purpose === 'serve' ? settings['start-afresh'] : undefined;
  const survey = await surveyStore(storeDirectory);
  if (purpose === 'import') return { survey, key: undefined };
  if (!existsSync(keyFile)) {
    if (hadKey(survey) && afresh !== 'key') throw new Damage(`${keyFile} is missing beside its store`, WITHOUT_KEY);
    // Without this, an export from a mistyped folder would create an empty store and back that up.
    if (purpose === 'read') throw new Error(`${keyFile} does not exist`);
    return { survey, key: undefined };
  }
  // A first start makes the store before the key. So a key without a store is never a start that was cut short.
  if (survey.entries.size === 0 && afresh !== 'store') {
    const file = dataFileIn(storeDirectory);
    const state = existsSync(file) ? 'empty' : 'missing';
    throw new Damage(`${file} is ${state}, though ${keyFile} shows that there was a store`, WITHOUT_STORE);
  }
  const key = await keyInFile(keyFile).catch((error: NodeJS.ErrnoException) => {
    if (error.syscall) throw Object.assign(error, { path: keyFile });
    if (afresh !== 'key') throw new Damage(`${keyFile} is damaged: it holds no key of 32 bytes in base64`, WITHOUT_KEY);
    return undefined;
  });
  if (key && !belongsTo(survey, key) && afresh !== 'key')
    throw new Damage(`${keyFile} is not the key of the store beside it`, WITHOUT_KEY);
  return { survey, key };
}

function pathsOf({ 'data-dir': directory }: Settings): { storeDirectory: string; keyFile: string } {
  return { storeDirectory: join(directory, 'store'), keyFile: join(directory, 'secret.key') };
}

/** The key of an import that was cut short comes with its next run, so such a store needs none. */
function hadKey({ entries }: Survey): boolean {
  const hasData = [...entries.keys()].some((name) => !name.startsWith('meta/'));
  return !entries.has(IMPORTING_KEY) && (hasData || entries.has(KEY_CHECK));
}

function belongsTo(survey: Survey, key: Buffer): boolean {
  if (survey.entries.has(IMPORTING_KEY)) return true;
  const recorded = recordedCheck(survey);
  return recorded === undefined ? opensSecrets(key, survey) : recorded === checkOf(key);
}

/** An import by a release without checksums replaces the key, and leaves the record of the former one. */
function recordedCheck({ entries, hasChecksum }: Survey): string | undefined {
  return hasChecksum ? entries.get(KEY_CHECK)?.value : undefined;
}

function checkOf(key: Buffer): string {
  return new SecretBox(key).derive('key check').toString('base64');
}

/** Whether the key opens any of the stored secrets, if there are some. */
function opensSecrets(key: Buffer, { entries }: Survey): boolean {
  const box = new SecretBox(key);
  const secrets = [...entries.values()].flatMap(({ value }) => sealedSecretsIn(value));
  return secrets.length === 0 || secrets.some((sealed) => box.open(sealed) !== undefined);
}

function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
