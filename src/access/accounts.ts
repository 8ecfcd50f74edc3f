import type { Caller, Grant, Rights } from '../data/caller.ts';
import { errorAt, missingElement } from '../data/errors.ts';
import { entryPath, type Path, pathTo } from '../data/path/path.ts';
import { withTexts } from '../data/tree/edit.ts';
import { type DataNode, textOf } from '../data/tree/tree.ts';
import { quote } from '../runtime/suggest.ts';
import { Watchers } from '../runtime/watchers.ts';
import type { Collection, WrittenEntry } from '../store/collection.ts';
import { Mirror } from '../store/mirror.ts';
import { recordKey } from '../store/records.ts';
import type { Store } from '../store/store.ts';
import type { Schema } from '../yang/schema.ts';
import { checkGrants, checkReach, checkSize, grantIn, limitedBy, rightsIn } from './grants.ts';
import { Groups } from './oidc/groups.ts';
import { hashPassword, isPasswordHash } from './passwords.ts';
import type { SecretBox } from './secret-box.ts';

export const ADMIN = 'admin';
const DEFAULT_PASSWORD = 'admin';
export const TOKEN_FORMAT: RegExp = /^ofgate_([0-9a-f]{16})_[\w-]{43}$/;

export interface Account extends Rights {
  /** Only the built-in admin has a password in clear. A stored user has a hash, or no password at all. */
  readonly password?: string;
  readonly hash?: string | undefined;
  /** The account still has the default password. */
  readonly isDefault?: boolean;
}

export interface Token {
  readonly user: string;
  readonly hash: string;
  readonly expiresAt: number;
  /** The token has no more of its user's rights than these. */
  readonly limit: Grant;
}

/** Users and their tokens. */
export class Accounts {
  readonly collections: readonly Collection[];
  readonly groups: Groups;
  private readonly watchers = new Watchers();
  private readonly users: Mirror;
  private readonly tokens: Mirror;

  /** The setting admin-password wins over a stored user `admin`, so that a forgotten password can be reset. */
  constructor(
    schema: Schema,
    private readonly store: Store,
    private readonly secrets: SecretBox,
    private readonly settings: { readonly adminPassword: string | undefined; readonly minPasswordLength: number },
  ) {
    this.users = new Mirror(schema, pathTo(schema, 'access', 'user'), () => this.watchers.notify());
    this.tokens = new Mirror(schema, pathTo(schema, 'access', 'token'), () => this.watchers.notify());
    this.groups = new Groups(schema, () => this.watchers.notify());
    this.collections = [
      this.groups.collection,
      {
        path: this.users.path,
        prepare: (written) => this.prepareUser(written),
        conceal: (entry) => withTexts(entry, { 'password-hash': undefined }),
        dependants: (entry) => this.tokenKeysOf(textOf(entry, 'name')),
      },
      {
        path: this.tokens.path,
        prepare: (written) => this.prepareToken(written),
        conceal: (entry) => withTexts(entry, { 'secret-hash': undefined }),
      },
    ];
  }

  /** Loads the users and tokens, and follows their changes. */
  async start(): Promise<void> {
    await this.users.follow(this.store);
    await this.tokens.follow(this.store);
    await this.groups.follow(this.store);
  }

  /** Settles once what another member has just written is known here. */
  sync(): Promise<void> {
    return this.store.sync();
  }

  /** Tells of each change of a user, a group or a token, until the returned function is called. */
  watch(listener: () => void): () => void {
    return this.watchers.add(listener);
  }

  account(name: string): Account | undefined {
    const entry = this.users.entries.get(name);
    const { adminPassword } = this.settings;
    if (name === ADMIN && (adminPassword !== undefined || !entry))
      return {
        role: 'admin',
        password: adminPassword ?? DEFAULT_PASSWORD,
        isDefault: adminPassword === undefined,
      };
    return entry && { ...rightsIn(entry), hash: textOf(entry, 'password-hash') };
  }

  /** Today's rights of someone who has logged in earlier, before any token's limit. */
  rightsOf({ name, groups }: Pick<Caller, 'name' | 'groups'>): Rights | undefined {
    return groups ? this.groups.rightsOf(groups) : this.account(name);
  }

  token(id: string): Token | undefined {
    const entry = this.tokens.entries.get(id);
    const expires = textOf(entry, 'expires');
    return (
      entry && {
        user: textOf(entry, 'user') ?? '',
        hash: textOf(entry, 'secret-hash') ?? '',
        expiresAt: expires ? Date.parse(expires) : Infinity,
        limit: grantIn(entry),
      }
    );
  }

  /** The stored entries of a user's tokens. */
  tokensOf(user: string | undefined): DataNode[] {
    return [...this.tokens.entries.values()].filter((entry) => textOf(entry, 'user') === user);
  }

  /** Throws unless the user may be given that password. */
  async hashNewPassword(name: string | undefined, password: string, path: Path): Promise<string> {
    const { adminPassword, minPasswordLength: least } = this.settings;
    if (name === ADMIN && adminPassword !== undefined)
      throw errorAt(
        path,
        'invalid-value',
        'the password of admin is the setting admin-password (OFGATE_ADMIN_PASSWORD); change it there',
      );
    if ([...password.normalize('NFC')].length < least)
      throw errorAt(
        path,
        'invalid-value',
        `a new password needs ${least} characters or more (the setting min-password-length)`,
      );
    return hashPassword(password);
  }

  /** No read gives the hash, so a user who is written without a password keeps the old one. */
  private async prepareUser({ entry, path, stored }: WrittenEntry): Promise<DataNode> {
    const [name, role] = [textOf(entry, 'name'), textOf(entry, 'role')];
    const [password, hash] = [this.secretIn(entry, 'password'), this.secretIn(entry, 'password-hash')];
    if (role === undefined)
      throw missingElement(path, 'role', 'a user needs a role: none, read-only, operator or admin');
    checkGrants(entry, path);
    if (name === ADMIN && role !== 'admin') throw errorAt(path, 'invalid-value', 'the user admin keeps the role admin');
    if (hash !== undefined && !isPasswordHash(hash))
      throw errorAt(path, 'invalid-value', 'password-hash is not an scrypt hash; write password instead');
    const kept =
      password === undefined
        ? (hash ?? textOf(stored, 'password-hash'))
        : await this.hashNewPassword(name, password, path);
    if (name === ADMIN && kept === undefined) throw missingElement(path, 'password', 'the user admin needs a password');
    return withTexts(entry, { password: undefined, 'password-hash': kept });
  }

  private prepareToken({ entry, path, stored }: WrittenEntry): DataNode {
    const [user = '', expires] = [textOf(entry, 'user'), textOf(entry, 'expires')];
    const hash = this.secretIn(entry, 'secret-hash') ?? textOf(stored, 'secret-hash');
    if (hash === undefined) throw errorAt(path, 'invalid-value', 'a token is made by the RPC ofgate:create-token');
    const account = this.account(user);
    if (!account) throw errorAt([], 'invalid-value', `there is no user ${quote(user)}`);
    checkReach(grantIn(entry), [], 'the token');
    checkSize(limitedBy(account, grantIn(entry)), []);
    if (expires && Number.isNaN(Date.parse(expires)))
      throw errorAt([], 'invalid-value', `expires: ${expires} is not a time`);
    return withTexts(entry, { 'secret-hash': hash });
  }

  private secretIn(entry: DataNode, leaf: string): string | undefined {
    const given = textOf(entry, leaf);
    return given && this.secrets.plain(given);
  }

  /** A user's tokens are deleted with the user, or the next user of that name would inherit them. */
  private tokenKeysOf(user: string | undefined): string[] {
    return this.tokensOf(user).map((entry) => recordKey(entryPath(this.tokens.path, textOf(entry, 'id') ?? '')));
  }
}
