import { createHmac, randomBytes } from 'node:crypto';
import { type Log, messageOf } from '../runtime/log.ts';
import type { Store, StoreChange } from '../store/store.ts';
import type { Login, Logins } from './logins.ts';
import { digestOf } from './passwords.ts';

const SESSIONS = 'sessions/';
/** A further login ends the user's oldest session, so that nobody can fill the store. */
const MAX_PER_USER = 100;

interface Session {
  readonly name: string;
  /** For a user of the OpenID provider. */
  readonly groups?: readonly string[] | undefined;
  /** A MAC of the login's state, which holds the password or its hash. */
  readonly state: string;
  readonly expiresAt: number;
}

export interface SessionSettings {
  readonly key: Buffer;
  readonly expiryMillis: number;
}

/** The logins of browsers. Each is stored under the digest of its secret, so every member knows it, and a restart keeps it. */
export class Sessions {
  private readonly sessions = new Map<string, Session>();

  constructor(
    private readonly logins: Logins,
    private readonly store: Store,
    private readonly settings: SessionSettings,
    private readonly log: Log,
  ) {}

  /** Loads the sessions, and follows their changes. */
  async start(): Promise<void> {
    const take = ({ key, value }: StoreChange): void => {
      if (value !== undefined) this.sessions.set(key, JSON.parse(value));
      else if (this.sessions.delete(key)) this.logins.reviewHeld();
    };
    this.store.watch(SESSIONS, take);
    for (const entry of await this.store.list(SESSIONS)) take(entry);
    // Ended sessions are deleted, or rights that are changed back would bring them to life again.
    this.logins.watch(() => void this.sweep());
    await this.sweep();
  }

  /** Gives the secret for the cookie, and the session's own login. `groups` are all that the provider has named. */
  async open(login: Login, groups?: readonly string[]): Promise<{ readonly secret: string; readonly login: Login }> {
    const { name, address } = login.caller;
    const secret = randomBytes(32).toString('base64url');
    const session = { name, groups, state: this.macOf(login), expiresAt: Date.now() + this.settings.expiryMillis };
    const surplus = [...this.sessions]
      .filter(([, other]) => other.name === name)
      .sort(([, a], [, b]) => b.expiresAt - a.expiresAt)
      .slice(MAX_PER_USER - 1)
      .map(([key]) => key);
    await this.store.commit([...surplus.map(deletion), { key: keyOf(secret), value: JSON.stringify(session) }], []);
    this.log.info({ user: name, client: address }, 'a session was opened');
    void this.sweep();
    return { secret, login: { ...login, expiresAt: session.expiresAt } };
  }

  /** Undefined for a session that has ended, or never was. */
  async find(secret: string, address: string): Promise<Login | undefined> {
    // The login or the logout may just have happened at another member.
    await this.store.sync();
    const key = keyOf(secret);
    const session = this.sessions.get(key);
    const login = session && this.loginOf(session, address);
    return (
      login && {
        ...login,
        expiresAt: session.expiresAt,
        // A ticket is checked against the user's state alone, so none can be redeemed that would outlast the logout.
        state: key,
        isCurrent: () => this.sessions.has(key) && login.isCurrent(),
      }
    );
  }

  async close(secret: string, address: string): Promise<void> {
    await this.store.sync();
    const session = this.sessions.get(keyOf(secret));
    if (!session) return;
    await this.store.commit([deletion(keyOf(secret))], []);
    this.log.info({ user: session.name, client: address }, 'a session was closed');
  }

  private loginOf({ name, groups, state, expiresAt }: Session, address: string): Login | undefined {
    if (expiresAt <= Date.now()) return undefined;
    const login = groups
      ? this.logins.byGroups({ name, groups, expiresAt }, address)
      : this.logins.byName(name, address);
    return login && this.macOf(login) === state ? login : undefined;
  }

  private async sweep(): Promise<void> {
    const ended = [...this.sessions].flatMap(([key, session]) => (this.loginOf(session, '') ? [] : key));
    for (const key of ended) this.sessions.delete(key);
    try {
      for (const key of ended) await this.store.commit([deletion(key)], []);
    } catch (error) {
      this.log.warn({}, `sessions that have ended stay in the store until the next start: ${messageOf(error)}`);
    }
  }

  private macOf({ state }: Login): string {
    return createHmac('sha256', this.settings.key).update(state).digest('base64url');
  }
}

function keyOf(secret: string): string {
  return SESSIONS + digestOf(secret);
}

function deletion(key: string): StoreChange {
  return { key, value: undefined };
}
