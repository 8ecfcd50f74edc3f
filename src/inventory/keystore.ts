import { type KeyObject, X509Certificate } from 'node:crypto';
import { checkChain, MaterialError, parseCertificates, parsePrivateKey, sshFormOf } from '../access/key-material.ts';
import type { SecretBox } from '../access/secret-box.ts';
import type { Call, Datastore } from '../data/datastore.ts';
import { errorAt, missingElement } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import { entryPath, type Path, pathTo } from '../data/path/path.ts';
import { type Edit, withEntries, withTexts } from '../data/tree/edit.ts';
import { type DataNode, keysOf, textOf, textsOf } from '../data/tree/tree.ts';
import type { KeyProvider, TlsIdentity } from '../mount/connection/dialer.ts';
import { kindOf, publicHalf } from '../netconf/transport/host-keys.ts';
import { quote } from '../runtime/suggest.ts';
import { Watchers } from '../runtime/watchers.ts';
import type { Collection, WrittenEntry } from '../store/collection.ts';
import { Mirror } from '../store/mirror.ts';
import type { Store } from '../store/store.ts';
import { descendant, type Schema, type SchemaNode } from '../yang/schema.ts';
import { transplant } from './model.ts';

/** OpenDaylight's `netconf-keystore`. KeyProvider are checked when they are written, and stored encrypted in one form. */
export class Keystore implements KeyProvider {
  readonly collections: readonly Collection[];
  private readonly watchers = new Watchers();
  private readonly sshKeys: Mirror;
  private readonly tlsKeys: Mirror;
  private readonly certificates: Mirror;
  private readonly parsed = new Map<string, X509Certificate>();

  constructor(
    private readonly schema: Schema,
    private readonly secrets: SecretBox,
  ) {
    const mirror = (list: string, changed: (name: string) => void = () => {}): Mirror =>
      new Mirror(schema, pathTo(schema, 'keystore', list), (name) => {
        changed(name);
        this.watchers.notify();
      });
    this.sshKeys = mirror('key-credential');
    this.tlsKeys = mirror('private-key');
    this.certificates = mirror('trusted-certificate', (name) => {
      const text = textOf(this.certificates.entries.get(name), 'certificate');
      if (text === undefined) this.parsed.delete(name);
      else this.parsed.set(name, certificateOf(text));
    });
    this.collections = [
      { path: this.sshKeys.path, prepare: (written) => this.prepareSshKey(written) },
      { path: this.tlsKeys.path, prepare: (written) => this.prepareTlsKey(written) },
      { path: this.certificates.path, prepare: prepareCertificate },
    ];
  }

  async follow(store: Store): Promise<void> {
    for (const mirror of [this.sshKeys, this.tlsKeys, this.certificates]) await mirror.follow(store);
  }

  /** Tells of each change of a key or a certificate, until the returned function is called. */
  watch(listener: () => void): () => void {
    return this.watchers.add(listener);
  }

  sshKey(id: string): string {
    return this.open(this.sshKeys, id, 'private-key');
  }

  tlsIdentity(name: string): TlsIdentity {
    const key = this.open(this.tlsKeys, name, 'data');
    return { key, cert: textsOf(this.tlsKeys.entries.get(name), 'certificate-chain').map(certificateOf).join('') };
  }

  get tlsNames(): string[] {
    return [...this.tlsKeys.entries.keys()].sort();
  }

  get trusted(): X509Certificate[] {
    return [...this.parsed.values()];
  }

  /** The names under which exactly this certificate is trusted. */
  namesOf({ raw }: X509Certificate): string[] {
    return [...this.parsed].flatMap(([name, known]) => (known.raw.equals(raw) ? name : []));
  }

  /** Adding replaces an entry of that name, and removing ignores absence. */
  procedures(stored: Pick<Datastore, 'edit'>): Procedure[] {
    const lists = {
      'keystore-entry': this.sshKeys,
      'private-key': this.tlsKeys,
      'trusted-certificate': this.certificates,
    };
    return Object.entries(lists).flatMap(([what, { path }]) => {
      const editFor = (member: DataNode): Edit => {
        const at = entryPath(path, keysOf(member)[0]?.text ?? '');
        return member.value
          ? { operation: 'remove', path: at }
          : { operation: 'replace', path: at, data: transplant(member, path.at(-1)?.node as SchemaNode) };
      };
      const run = async ({ input, by }: Call): Promise<undefined> =>
        void (await stored.edit([...input.children.values()].map(editFor), { by }));
      return ['add', 'remove'].map((verb) => ({ node: descendant(this.schema.root, `${verb}-${what}`), run }));
    });
  }

  private open({ entries, path }: Mirror, name: string, leaf: string): string {
    const what = `${path.at(-1)?.node.name} ${quote(name)}`;
    const sealed = textOf(entries.get(name), leaf);
    if (sealed === undefined) throw new Error(`the keystore has no ${what}`);
    const key = this.secrets.open(sealed);
    if (key === undefined) throw new Error(`the ${what} was not encrypted with this gateway's key; add it again`);
    return key;
  }

  private prepareSshKey(written: WrittenEntry): DataNode {
    const { privateKey, publicKey, algorithm } = sshKeyIn(written, this.secrets);
    return withTexts(written.entry, {
      'private-key': this.secrets.seal(privateKey),
      passphrase: undefined,
      algorithm,
      'public-key': publicKey,
    });
  }

  private prepareTlsKey(written: WrittenEntry): DataNode {
    const { entry, path } = written;
    const key = keyIn(written, 'data', this.secrets);
    const given = parsed(path, 'certificate-chain', () =>
      textsOf(entry, 'certificate-chain').flatMap(parseCertificates),
    );
    parsed(path, 'the key', () => checkChain(key, given));
    const data = this.secrets.seal(key.export({ type: 'pkcs8', format: 'pem' }).toString());
    return withEntries(
      withTexts(entry, { data, algorithm: algorithmOf(key) }),
      'certificate-chain',
      given.map(({ raw }) => raw.toString('base64')),
    );
  }
}

interface SshKey {
  /** In the form that ssh2 reads. */
  readonly privateKey: string;
  /** As it stands in authorized_keys. */
  readonly publicKey: string;
  readonly algorithm: string;
}

/** The key in an entry's `private-key`, opened with its `passphrase`. */
export function sshKeyIn(written: WrittenEntry, secrets: SecretBox): SshKey {
  const key = keyIn(written, 'private-key', secrets);
  const privateKey = parsed(written.path, 'private-key', () => sshFormOf(key));
  const half = publicHalf(privateKey);
  return { privateKey, publicKey: `${kindOf(half)} ${half}`, algorithm: algorithmOf(key) };
}

function keyIn({ entry, path }: WrittenEntry, leaf: string, secrets: SecretBox): KeyObject {
  const passphrase = textOf(entry, 'passphrase');
  return parsed(path, leaf, () =>
    parsePrivateKey(secrets.plain(required(entry, leaf, path)), passphrase && secrets.plain(passphrase)),
  );
}

function prepareCertificate({ entry, path }: WrittenEntry): DataNode {
  const [only, ...more] = parsed(path, 'certificate', () => parseCertificates(required(entry, 'certificate', path)));
  if (more.length > 0)
    throw errorAt(path, 'invalid-value', `holds ${more.length + 1} certificates; give each an entry of its own`);
  return withTexts(entry, { certificate: only?.raw.toString('base64') });
}

function required(entry: DataNode, leaf: string, path: Path): string {
  const text = textOf(entry, leaf);
  if (!text) throw missingElement(path, leaf, `needs ${leaf}`);
  return text;
}

function parsed<T>(path: Path, subject: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw error instanceof MaterialError ? errorAt(path, 'invalid-value', `${subject} ${error.message}`) : error;
  }
}

function certificateOf(base64: string): X509Certificate {
  return new X509Certificate(Buffer.from(base64, 'base64'));
}

function algorithmOf({ asymmetricKeyType }: KeyObject): string {
  return asymmetricKeyType === 'ed25519' ? 'Ed25519' : (asymmetricKeyType ?? '').toUpperCase();
}
