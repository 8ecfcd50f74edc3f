import { type Gateway, type OwnTokens, RestconfError, type Role, type User } from '../../../src/client/index.ts';
import { askPassword, askPasswordChange } from '../../ask-password.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { limitsOf, type Reach, resolveReach } from './reach.ts';

export interface UserFlags extends RemoteFlags, Reach {
  readonly role?: Role;
  /** False with --no-password. */
  readonly password?: boolean;
  readonly description?: string;
  readonly expires?: string;
}

type Token = NonNullable<OwnTokens['token']>[number];

const ACCESS = 'data/ofgate:access';
const BUILT_IN: User = { name: 'admin', role: 'admin' };

/** What the subcommands of `ofgate user` do, over RESTCONF. */
export class Users {
  constructor(
    private readonly gateway: Gateway,
    private readonly flags: UserFlags,
  ) {}

  async list(): Promise<void> {
    const { user = [], token = [] } = (await this.read<{ user?: User[]; token?: Token[] }>(ACCESS)) ?? {};
    for (const { name, role, grant = [] } of user.some(({ name }) => name === 'admin') ? user : [BUILT_IN, ...user]) {
      console.log(`${name}\t${role}`);
      for (const each of grant) console.log([`  grant ${each.name}`, ...limitsOf(each)].join('\t'));
      for (const each of token.filter((entry) => entry.user === name)) console.log(`  ${lineOf(each)}`);
    }
  }

  async add(name: string): Promise<void> {
    const password = this.flags.password ? await askPassword(name) : undefined;
    await this.gateway.restconf.json('POST', ACCESS, { user: [{ name, role: this.flags.role, password }] });
  }

  /** An admin who names a user needs no current password. */
  async setPassword(name: string | undefined): Promise<void> {
    const role = name && (await this.roleOf(name).catch((error) => this.unlessOwn(name, error)));
    if (name && role) {
      const user = [{ name, role, password: await askPassword(name) }];
      await this.gateway.restconf.json('PATCH', userUrl(name), { user });
    } else await this.gateway.changePassword(...(await askPasswordChange(name ?? (await this.ownName()))));
  }

  async setRole(name: string, role: string): Promise<void> {
    await this.roleOf(name);
    await this.gateway.restconf.json('PATCH', userUrl(name), { user: [{ name, role }] });
  }

  async grant(user: string, name: string): Promise<void> {
    if ((await this.roleOf(user)) === 'admin') throw new Error(`${user} has the role admin, to which no grant can add`);
    const reach = await resolveReach(this.gateway, this.flags);
    await this.gateway.grantsOf(user).put({ name, role: this.flags.role as Role, ...reach });
  }

  ungrant(user: string, name: string): Promise<void> {
    return this.gateway.grantsOf(user).remove(name);
  }

  async remove(name: string): Promise<void> {
    if (name === 'admin' && (await this.read(userUrl(name))) === undefined)
      throw new Error('the user admin is built in, and cannot be removed');
    await this.gateway.users.remove(name);
  }

  async createToken(user: string | undefined): Promise<void> {
    const { description, expires, role } = this.flags;
    const settings = { user, description, expires, role, ...(await resolveReach(this.gateway, this.flags)) };
    // A saved login is a token, with which only an admin may make another.
    const withPassword = async (error: unknown): Promise<string> => {
      if (process.env.OFGATE_TOKEN || process.env.OFGATE_PASSWORD) throw error;
      await this.unlessOwn(user, error);
      const username = user ?? (await this.ownName());
      return connect(this.flags, { username, password: await askPassword(username, false) }).createToken(settings);
    };
    console.log(await this.gateway.createToken(settings).catch(withPassword));
  }

  async listOwnTokens(): Promise<void> {
    for (const token of (await this.gateway.tokens()).token ?? []) console.log(lineOf(token));
  }

  /** A whole token stands for its id, and its secret is not sent. */
  revoke(idOrToken: string): Promise<void> {
    return this.gateway.revokeToken({ id: idOrToken.replace(/^ofgate_([^_]*)_.*/s, '$1') });
  }

  /** Throws the error, unless it has refused the caller something that concerns only the caller. */
  private async unlessOwn(name: string | undefined, error: unknown): Promise<undefined> {
    const isRefusal = error instanceof RestconfError && error.status === 403;
    if (!isRefusal || (name !== undefined && name !== (await this.ownName()))) throw error;
  }

  private async ownName(): Promise<string> {
    const { name, groups } = await this.gateway.session.identity();
    if (groups) throw new Error(`${name} logs in at the provider, and has no password or tokens at the gateway`);
    return name;
  }

  private async roleOf(name: string): Promise<string> {
    const role = (await this.read<string>(`${userUrl(name)}/role`)) ?? (name === 'admin' ? 'admin' : undefined);
    if (role === undefined) throw new Error(`there is no user ${JSON.stringify(name)}`);
    return role;
  }

  private read<T>(path: string): Promise<T | undefined> {
    const isAbsent = (error: unknown): boolean =>
      error instanceof RestconfError && error.errors[0]?.['error-tag'] === 'data-missing';
    return this.gateway.restconf
      .member<T>('GET', path)
      .catch((error) => (isAbsent(error) ? undefined : Promise.reject(error)));
  }
}

function lineOf(token: Token): string {
  const { id, expires, description } = token;
  return [
    `token ${id}`,
    ...limitsOf(token),
    expires && `expires ${expires}`,
    description && JSON.stringify(description),
  ]
    .filter(Boolean)
    .join('\t');
}

function userUrl(name: string): string {
  return `${ACCESS}/user=${encodeURIComponent(name)}`;
}
