import { randomBytes } from 'node:crypto';
import pLimit from 'p-limit';
import { type Caller, hasRole } from '../data/caller.ts';
import type { Call, Datastore } from '../data/datastore.ts';
import { absentAt, errorAt, missingElement } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import { dataOf } from '../data/json/syntax.ts';
import { entryPath, pathTo } from '../data/path/path.ts';
import type { Edit } from '../data/tree/edit.ts';
import { type DataNode, textOf, textsOf } from '../data/tree/tree.ts';
import { descendant } from '../yang/schema.ts';
import { type Accounts, ADMIN } from './accounts.ts';
import type { Logins } from './logins.ts';
import { digestOf } from './passwords.ts';
import { demand } from './rules.ts';

/** Beyond this number, only an admin can make a user's tokens, so that no lesser role can fill the store. */
const MAX_OWN_TOKENS = 100;

/** The RPCs with which any user looks after their own password and tokens. */
export class OwnAccount {
  constructor(
    private readonly accounts: Accounts,
    private readonly logins: Pick<Logins, 'byPassword'>,
    private readonly stored: Pick<Datastore, 'edit' | 'schema'>,
  ) {}

  get procedures(): Procedure[] {
    // Tokens are made one at a time, so that each request counts those before it.
    const inTurn = pLimit(1);
    const runs: Record<string, Procedure['run']> = {
      'create-token': (call) => inTurn(() => this.createToken(call)),
      'list-tokens': (call) => this.listTokens(call.by as Caller),
      'revoke-token': (call) => this.revokeToken(call),
      'change-password': (call) => this.changePassword(call),
    };
    return Object.entries(runs).map(([name, run]) => ({ node: descendant(this.stored.schema.root, name), run }));
  }

  private async createToken({ input, by }: Call): Promise<object> {
    const id = randomBytes(8).toString('hex');
    const token = `ofgate_${id}_${randomBytes(32).toString('base64url')}`;
    const settings = tokenSettingsIn(input);
    const { user = by?.name, expires } = settings;
    if (by) this.checkMayCreateToken(by, user);
    if (Date.parse(expires ?? '') <= Date.now()) throw errorAt([], 'invalid-value', `expires: ${expires} has passed`);
    const entry = { ...settings, id, user, created: new Date().toISOString(), 'secret-hash': digestOf(token) };
    await this.write(by, 'create', 'token', id, entry);
    return { id, token };
  }

  private checkMayCreateToken(caller: Caller, user: string | undefined): void {
    // Nothing would end such a token when the provider drops its user.
    if (caller.groups && user === caller.name)
      throw errorAt([], 'access-denied', 'only local users have tokens; use "ofgate login --sso", or a JWT');
    if (user !== caller.name) demand(caller, 'admin', 'making a token for another user');
    // The new token would outlive the expiry and the revocation of the first.
    if (caller.token) demand(caller, 'admin', 'making a token while logged in with one');
    if (this.accounts.tokensOf(user).length >= MAX_OWN_TOKENS)
      demand(caller, 'admin', `making more than ${MAX_OWN_TOKENS} tokens for one user`);
  }

  private async listTokens(caller: Caller): Promise<object> {
    await this.accounts.sync();
    const token = this.tokensWithin(caller).map((entry) => ({
      id: textOf(entry, 'id'),
      ...tokenSettingsIn(entry),
      created: textOf(entry, 'created'),
    }));
    return { user: caller.name, token };
  }

  private async revokeToken({ input, by }: Call): Promise<undefined> {
    const caller = by as Caller;
    const id = textOf(input, 'id') ?? caller.token;
    if (id === undefined) throw errorAt([], 'invalid-value', 'this request has no token to revoke');
    await this.accounts.sync();
    const isFound = hasRole(caller, 'admin')
      ? this.accounts.token(id) !== undefined
      : this.tokensWithin(caller).some((entry) => textOf(entry, 'id') === id);
    // The id is not quoted, since a whole token may have been pasted in its place.
    if (!isFound) throw absentAt([], 'there is no token with that id that this login may revoke');
    await this.write(by, 'remove', 'token', id);
  }

  /** A script that has been handed a narrow token has no say over its user's other tokens. */
  private tokensWithin({ name, token }: Caller): DataNode[] {
    const limit = token === undefined ? undefined : this.accounts.token(token)?.limit;
    const isNarrow = limit && (limit.role !== 'admin' || limit.select !== undefined || limit.paths);
    return this.accounts.tokensOf(name).filter((entry) => !isNarrow || textOf(entry, 'id') === token);
  }

  private async changePassword({ input, path, by }: Call): Promise<undefined> {
    const { name, address } = by as Caller;
    const [current, wanted] = ['current-password', 'new-password'].map((leaf) => {
      const text = textOf(input, leaf);
      if (text === undefined) throw missingElement(path, leaf, `needs ${leaf}`);
      return text;
    }) as [string, string];
    const account = this.accounts.account(name);
    if ((account?.hash ?? account?.password) === undefined)
      throw errorAt([], 'invalid-value', 'this user has no password at the gateway');
    const login = await this.logins.byPassword(name, current, address);
    const hash = login && (await this.accounts.hashNewPassword(name, wanted, []));
    // An admin may have reset the password while the new one was being hashed.
    if (!login?.isCurrent()) throw errorAt([], 'access-denied', 'the current password is wrong');
    await this.write(by, 'merge', 'user', name, {
      name,
      role: name === ADMIN ? 'admin' : undefined,
      'password-hash': hash,
    });
  }

  private async write(
    by: Caller | undefined,
    operation: Edit['operation'],
    list: 'user' | 'token',
    key: string,
    entry?: object,
  ): Promise<void> {
    const { schema } = this.stored;
    const data = entry && dataOf(schema, descendant(schema.root, 'access', list), entry);
    await this.stored.edit([{ operation, path: entryPath(pathTo(schema, 'access', list), key), data } as Edit], { by });
  }
}

/** The grouping `token-settings`. */
function tokenSettingsIn(holder: DataNode | undefined): { readonly user?: string; readonly expires?: string } {
  const leaves = ['user', 'description', 'expires', 'role', 'select'].map((name) => [name, textOf(holder, name)]);
  return { ...Object.fromEntries(leaves), path: textsOf(holder, 'path') };
}
