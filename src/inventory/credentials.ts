import { isDeepStrictEqual } from 'node:util';
import type { SecretBox } from '../access/secret-box.ts';
import type { Call, Datastore } from '../data/datastore.ts';
import { errorAt, missingElement, rpcError } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import { dataOf } from '../data/json/syntax.ts';
import { entryPath, pathTo } from '../data/path/path.ts';
import { withTexts } from '../data/tree/edit.ts';
import { type DataNode, textOf } from '../data/tree/tree.ts';
import type { SshCredentials } from '../netconf/transport/ssh.ts';
import { quote } from '../runtime/suggest.ts';
import { Watchers } from '../runtime/watchers.ts';
import type { Collection, WrittenEntry } from '../store/collection.ts';
import { Mirror } from '../store/mirror.ts';
import { recordKey } from '../store/records.ts';
import type { Store } from '../store/store.ts';
import { descendant, type Schema } from '../yang/schema.ts';
import { sshKeyIn } from './keystore.ts';

/** Each previous secret may cost a failed login, and devices lock an account after a few. */
const MAX_PREVIOUS = 3;
const PREVIOUS = 'previous-secrets';

/** The logins that nodes and jump hosts share. One that is changed keeps its previous secrets until they are retired. */
export class SharedCredentials {
  readonly collections: readonly Collection[];
  private readonly watchers = new Watchers<[name: string]>();
  private readonly mirror: Mirror;

  constructor(
    private readonly schema: Schema,
    private readonly store: Store,
    private readonly secrets: SecretBox,
  ) {
    this.mirror = new Mirror(schema, pathTo(schema, 'credentials', 'credential'), (name) => this.watchers.notify(name));
    const hidden = { password: undefined, 'private-key': undefined, passphrase: undefined, [PREVIOUS]: undefined };
    this.collections = [
      {
        path: this.mirror.path,
        prepare: (written) => this.prepare(written),
        conceal: (entry) => withTexts(entry, hidden),
      },
    ];
  }

  /** Loads the credentials, and follows their changes. */
  start(): Promise<void> {
    return this.mirror.follow(this.store);
  }

  /** Tells of each credential that is written or deleted, until the returned function is called. */
  watch(listener: (name: string) => void): () => void {
    return this.watchers.add(listener);
  }

  /** The current login, and then the previous ones from the newest on. */
  loginsOf(name: string): SshCredentials[] {
    const entry = this.mirror.entries.get(name);
    if (!entry) throw new Error(`there is no credential ${quote(name)}`);
    return this.loginsIn(entry);
  }

  procedures(stored: Pick<Datastore, 'edit'>): Procedure[] {
    const node = descendant(this.schema.root, 'retire-credential');
    const run = async ({ input, by, path: rpc }: Call): Promise<undefined> => {
      const name = textOf(input, 'name');
      if (name === undefined) throw missingElement(rpc, 'name', 'needs the name of a credential');
      const path = entryPath(this.mirror.path, name);
      const precondition = async (): Promise<void> => {
        if (!(await this.store.get(recordKey(path))))
          throw rpcError('protocol', 'invalid-value', `there is no credential ${quote(name)}`);
      };
      const previous = { node: descendant(this.schema.root, 'credentials', 'credential', PREVIOUS) };
      await stored.edit([{ operation: 'remove', path: [...path, previous] }], { by, precondition });
    };
    return [{ node, run }];
  }

  private loginsIn(entry: DataNode): SshCredentials[] {
    const [password, privateKey, previous = '[]'] = ['password', 'private-key', PREVIOUS].map((leaf) =>
      this.opened(entry, leaf),
    );
    return [loginOf(textOf(entry, 'username') ?? '', password, privateKey), ...JSON.parse(previous)];
  }

  private opened(entry: DataNode | undefined, leaf: string): string | undefined {
    const text = textOf(entry, leaf);
    return text && this.secrets.plain(text);
  }

  private prepare(written: WrittenEntry): DataNode {
    const { entry, path, stored, amended } = written;
    const username = textOf(entry, 'username');
    if (!username) throw missingElement(path, 'username', 'a credential needs a username');
    // No read gives the secret, so an entry that is replaced by one without a secret keeps its own.
    const isKept = !amended && ['password', 'private-key', 'passphrase'].every((leaf) => !textOf(entry, leaf));
    const source = (isKept && stored) || entry;
    const password = this.opened(source, 'password');
    const key = textOf(source, 'private-key') ? sshKeyIn({ ...written, entry: source }, this.secrets) : undefined;
    if (!password && !key) throw missingElement(path, 'password', 'a credential needs a password or a private-key');

    const current = loginOf(username, password, key?.privateKey);
    const isRetired = amended && textOf(entry, PREVIOUS) === undefined;
    const known = stored ? this.loginsIn(stored).slice(0, isRetired ? 1 : undefined) : [];
    const previous = known.filter((login) => !isDeepStrictEqual(login, current));
    if (previous.length > MAX_PREVIOUS)
      throw errorAt(
        path,
        'resource-denied',
        `already keeps ${MAX_PREVIOUS} previous secrets, which devices may still have; write the one that they have, and call ofgate:retire-credential`,
      );
    const isRotating = previous.length > 0;
    const sealed = (secret: string | undefined): string | undefined => secret && this.secrets.seal(secret);
    const shown = dataOf(this.schema, entry.schema, {
      name: textOf(entry, 'name'),
      username,
      'public-key': key?.publicKey,
      rotating: isRotating || undefined,
    });
    return withTexts(shown, {
      password: sealed(password),
      'private-key': sealed(key?.privateKey),
      [PREVIOUS]: sealed(isRotating ? JSON.stringify(previous) : undefined),
    });
  }
}

function loginOf(username: string, password: string | undefined, privateKey: string | undefined): SshCredentials {
  return privateKey === undefined ? { username, passwords: [password ?? ''] } : { username, passwords: [], privateKey };
}
