import { isUtf8 } from 'node:buffer';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Caller, Role } from '../data/caller.ts';
import type { Log } from '../runtime/log.ts';
import { startTimer } from '../runtime/timer.ts';
import { type Accounts, TOKEN_FORMAT } from './accounts.ts';
import { checkTokenSize, limitedBy } from './grants.ts';
import type { ProviderUser } from './oidc/groups.ts';
import type { Provider } from './oidc/provider.ts';
import { digestOf, isSameSecret, matchesHash } from './passwords.ts';
import { Throttle, tooManyAttempts } from './throttle.ts';

const MAX_REMEMBERED = 10_000;
const MAX_HASHES_WAITING = 64;
const JWT_FORMAT = /^[\w-]+\.[\w-]+\.[\w-]*$/;

/** A login that has succeeded. */
export interface Login {
  readonly caller: Caller;
  readonly expiresAt: number;
  /** The login used the default password. */
  readonly isDefault: boolean;
  /** The user, role, password and token, as they were at the login. Not to be shown. */
  readonly state: string;
  /** Whether the login's user, role, password and token are still what they were. */
  isCurrent(): boolean;
}

/** Tells who a caller is. Each method gives undefined for a login that is wrong. */
export class Logins {
  /** The logins that have passed, by address and `Authorization` header, so that a password is hashed once and not for each request. */
  private readonly known = new Map<string, Login>();
  private readonly checking = new Map<string, Promise<Login | undefined>>();
  /** A queue for each client address, so that one client has only one hash computed at a time. */
  private readonly hashing = new Map<string, LimitFunction>();
  private readonly held = new Set<() => void>();

  constructor(
    private readonly accounts: Accounts,
    private readonly log: Log,
    private readonly throttle = new Throttle(),
    private readonly provider?: Pick<Provider, 'verify' | 'settings'>,
  ) {
    accounts.watch(() => {
      for (const [key, login] of this.known) if (!login.isCurrent()) this.known.delete(key);
      this.reviewHeld();
    });
  }

  /** Tells of each change that may end a login, until the returned function is called. */
  watch(listener: () => void): () => void {
    return this.accounts.watch(listener);
  }

  /** The login of a header that has passed before, with no hashing. */
  recall(authorization: string, address: string): Login | undefined {
    const login = this.known.get(`${address} ${authorization}`);
    return login && (login.expiresAt === Infinity || login.expiresAt > Date.now()) ? login : undefined;
  }

  /** Checks HTTP Basic (RFC 7617) or Bearer (RFC 6750). */
  byHeader(authorization: string, address: string): Promise<Login | undefined> {
    const key = `${address} ${authorization}`;
    const remember = (login: Login | undefined): Login | undefined => {
      if (login?.isCurrent()) this.known.set(key, login);
      if (this.known.size > MAX_REMEMBERED) this.known.delete(this.known.keys().next().value ?? '');
      return login;
    };
    const check =
      this.checking.get(key) ??
      this.check(authorization, address)
        .then(remember)
        .finally(() => this.checking.delete(key));
    this.checking.set(key, check);
    return check;
  }

  /** Checks the login of a NETCONF client or a browser's form, with the same cache and throttle as HTTP Basic. */
  async byPassword(name: string, password: string, address: string): Promise<Login | undefined> {
    const header = `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}`;
    return name.includes(':') ? undefined : (this.recall(header, address) ?? this.byHeader(header, address));
  }

  /** The login of a user who has already been authenticated, as by a certificate or a token. */
  byName(name: string, address: string, token?: string): Login | undefined {
    const account = this.accounts.account(name);
    const stateOf = (): string => JSON.stringify([this.accounts.account(name), token && this.accounts.token(token)]);
    const state = stateOf();
    const { expiresAt = Infinity, limit } = (token && this.accounts.token(token)) || {};
    // A ticket can name a token that has been revoked since.
    if (token && !limit) return undefined;
    const { role, grants } = account && limit ? limitedBy(account, limit) : (account ?? {});
    return (
      account && {
        caller: { name, role: role as Role, grants, address, token },
        expiresAt,
        isDefault: !token && account.isDefault === true,
        state,
        isCurrent: () => stateOf() === state,
      }
    );
  }

  /** The login of a user whom the OpenID provider has authenticated. Undefined if the user's groups give no rights. */
  byGroups({ name, groups, expiresAt }: ProviderUser, address: string): Login | undefined {
    const rights = this.provider && this.accounts.groups.rightsOf(groups);
    // With the issuer in the state, no session outlasts a change of provider.
    const stateOf = (): string =>
      JSON.stringify([this.provider?.settings.issuer, this.accounts.groups.rightsOf(groups)]);
    const state = stateOf();
    const isCurrent = (): boolean => stateOf() === state;
    return rights && { caller: { name, ...rights, address }, expiresAt, isDefault: false, state, isCurrent };
  }

  /** Like `byGroups`, but throws a refusal that says why the user has no rights. */
  async admit(user: ProviderUser, address: string): Promise<Login> {
    await this.accounts.sync();
    const login = this.byGroups(user, address);
    if (login) return login;
    this.log.warn({ client: address, user: user.name }, 'a login failed');
    throw this.accounts.groups.refusalOf(user);
  }

  /** Calls `end` if the login is revoked, changed or expires, until the returned function is called. */
  hold(login: Login, end: () => void): () => void {
    let timer: NodeJS.Timeout | undefined;
    const release = (): void => {
      clearTimeout(timer);
      this.held.delete(review);
    };
    const review = (): void => {
      clearTimeout(timer);
      const left = login.expiresAt - Date.now();
      if (left <= 0 || !login.isCurrent()) {
        release();
        end();
      } else if (left < Infinity) timer = startTimer(left, review).unref();
    };
    this.held.add(review);
    review();
    return release;
  }

  /** Ends what is held for logins that are no longer current. */
  reviewHeld(): void {
    for (const review of this.held) review();
  }

  private async check(authorization: string, address: string): Promise<Login | undefined> {
    const [, scheme = '', written = ''] = /^(\w+) +(\S+)$/.exec(authorization) ?? [];
    const isBearer = /^bearer$/i.test(scheme);
    if (isBearer && this.provider && JWT_FORMAT.test(written))
      return this.admit(await this.provider.verify(written), address);
    await this.accounts.sync();
    if (isBearer) return this.checkToken(written, address);
    const [, name, password = ''] = /^basic$/i.test(scheme)
      ? (/^([^:]{0,255}):(.*)$/s.exec(decodeLogin(written)) ?? [])
      : [];
    if (name === undefined) return undefined;
    return this.throttle.attempt(`${address} ${name}`, async () => {
      const login = await this.checkPassword(name, password, address);
      // A name that does not exist may be a password in the wrong field.
      if (!login) this.log.warn({ client: address, user: this.accounts.account(name) && name }, 'a login failed');
      return login;
    });
  }

  private async checkPassword(name: string, password: string, address: string): Promise<Login | undefined> {
    const [account, login] = [this.accounts.account(name), this.byName(name, address)];
    if (account?.password !== undefined) return isSameSecret(password, account.password) ? login : undefined;
    const inTurn = this.hashing.get(address) ?? pLimit(1);
    if (inTurn.pendingCount >= MAX_HASHES_WAITING) throw tooManyAttempts();
    this.hashing.set(address, inTurn);
    const matches = await inTurn(() => matchesHash(password, account?.hash));
    if (inTurn.activeCount + inTurn.pendingCount === 0) this.hashing.delete(address);
    return matches && login?.isCurrent() ? login : undefined;
  }

  /** A token has 256 random bits, so attempts need no throttle. */
  private checkToken(written: string, address: string): Login | undefined {
    const id = TOKEN_FORMAT.exec(written)?.[1];
    const token = id === undefined ? undefined : this.accounts.token(id);
    const isRight = token && token.expiresAt > Date.now() && isSameSecret(digestOf(written), token.hash);
    const login = isRight ? this.byName(token.user, address, id) : undefined;
    if (login) checkTokenSize(login.caller);
    return login;
  }
}

/** RFC 7617 asks for UTF-8, but Python's requests, among others, sends Latin-1. */
function decodeLogin(base64: string): string {
  const bytes = Buffer.from(base64, 'base64');
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}
