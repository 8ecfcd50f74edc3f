import { rootCertificates } from 'node:tls';
import { parseCertificates } from '../access/key-material.ts';
import { clusterKey, WRAPPED_KEY, wrapKey } from '../access/wrapped-key.ts';
import type { Coordinator } from '../cluster/coordinator.ts';
import type { Log } from '../runtime/log.ts';
import type { Archive } from '../store/archive/archive.ts';
import { SupervisedArchive } from '../store/archive/supervised.ts';
import type { EtcdSettings } from '../store/etcd/connection.ts';
import { IMPORT_CUT_SHORT, IMPORTING_KEY, type Store } from '../store/store.ts';
import { archiveBackendOf, ownerOf } from './archive.ts';
import { openDataFolder, type Purpose } from './data-folder.ts';
import type { Settings } from './settings-schema.ts';
import { parseFile, readKeyPair } from './tls-files.ts';

/** Where a gateway keeps its data, and the key to its secrets. */
export interface Storage {
  readonly store: Store;
  /** Undefined for a cluster without `archive-url`. */
  readonly archive: Archive | undefined;
  /** Undefined unless the store is a cluster's. */
  readonly coordinator: Coordinator | undefined;
  key(): Promise<Buffer>;
  replaceKey(key: Buffer): Promise<void>;
}

export function secretOf({ secret }: Settings, purpose: string): string {
  if (secret === undefined || secret.length < 16)
    throw new Error(`${purpose} needs OFGATE_SECRET, of at least 16 characters`);
  return secret;
}

/** Opens a gateway's storage. The archive opens in the background, and its failure does not stop the start. */
export async function openStorage(settings: Settings, log: Log): Promise<Storage> {
  const backend = await archiveBackendOf(settings);
  const storage = await openStore(settings, log, 'serve');
  let made: Promise<Buffer> | undefined;
  const key = (): Promise<Buffer> => {
    made ??= storage.key();
    return made;
  };
  const owner = async (): Promise<Buffer> => {
    // Claiming the archive would keep the import from being run again.
    if (await storage.store.get(IMPORTING_KEY)) throw new Error(IMPORT_CUT_SHORT);
    return ownerOf(await key());
  };
  const archive = backend && new SupervisedArchive(backend, owner, log);
  // A gateway that never uses its archive gets no folder for it.
  if (backend?.mayExist()) void archive?.start();
  return { ...storage, archive, key };
}

export async function openStore(settings: Settings, log: Log, purpose: Purpose): Promise<Omit<Storage, 'archive'>> {
  const { etcd: urls } = settings;
  if (!urls) return { ...(await openDataFolder(settings, purpose)), coordinator: undefined };
  const secret = secretOf(settings, 'etcd');
  const { openEtcdStore } = await import('../store/etcd/store.ts');
  const { EtcdCoordinator } = await import('../cluster/etcd-coordinator.ts');
  const etcd = await openEtcdStore(await etcdSettings(urls, settings), log, purpose === 'read');
  const replaceKey = async (key: Buffer): Promise<void> =>
    void (await etcd.commit([{ key: WRAPPED_KEY, value: wrapKey(key, secret) }], []));
  return {
    store: etcd,
    coordinator: new EtcdCoordinator(etcd),
    key: () => clusterKey(etcd, secret),
    replaceKey,
  };
}

async function etcdSettings(urls: readonly string[], settings: Settings): Promise<EtcdSettings> {
  const {
    'etcd-ca': ca,
    'etcd-cert': cert,
    'etcd-key': key,
    'etcd-user': username,
    'etcd-password': password,
  } = settings;
  const isTls = urls[0]?.startsWith('https:');
  const form = isTls ? /^https:\/\/[^@/?#]+\/?$/ : /^http:\/\/[^@/?#]+\/?$/;
  if (urls.length === 0 || !urls.every((url) => form.test(url)))
    throw new Error('etcd must be URLs like http://127.0.0.1:2379, all http or all https, with no login in them');
  if (!isTls && (ca || cert || key)) throw new Error('etcd-ca, etcd-cert and etcd-key need https URLs');
  if ((username === undefined) !== (password === undefined))
    throw new Error('etcd-user and OFGATE_ETCD_PASSWORD go together');
  const own = await readKeyPair('etcd', cert, key);
  const trusted = ca === undefined ? rootCertificates : await parseFile('etcd-ca', ca, parseCertificates);
  return {
    urls: urls.map((url) => url.replace(/\/$/, '')),
    credentials: isTls
      ? {
          rootCertificate: Buffer.from(trusted.join('\n')),
          privateKey: own && Buffer.from(own.key),
          certChain: own && Buffer.from(own.cert),
        }
      : undefined,
    auth: username === undefined || password === undefined ? undefined : { username, password },
  };
}
