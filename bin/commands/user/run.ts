import { type Gateway, RestconfError } from '../../../src/client/index.ts';
import { askPassword } from '../../ask-password.ts';
import type { RemoteFlags } from '../../remote.ts';

export interface UserFlags extends RemoteFlags {
  readonly role?: string;
  /** False with --no-password. */
  readonly password?: boolean;
  readonly description?: string;
  readonly expires?: string;
}

type Entry = Readonly<Record<string, string | undefined>>;

const ACCESS = 'data/ofgate:access';

/** What the subcommands of `ofgate user` do, over RESTCONF. */
export class Users {
  constructor(
    private readonly gateway: Gateway,
    private readonly flags: UserFlags,
  ) {}

  async list(): Promise<void> {
    const { user = [], token = [] } = (await this.read<Record<string, Entry[]>>(ACCESS)) ?? {};
    const users = user.some(({ name }) => name === 'admin') ? user : [{ name: 'admin', role: 'admin' }, ...user];
    for (const { name, role } of users) {
      console.log(`${name}\t${role}`);
      for (const { id, expires, description } of token.filter((entry) => entry.user === name)) {
        console.log(
          [`  token ${id}`, expires && `expires ${expires}`, description && JSON.stringify(description)]
            .filter(Boolean)
            .join('\t'),
        );
      }
    }
  }

  async add(name: string): Promise<void> {
    const password = this.flags.password ? await askPassword(name) : undefined;
    await this.gateway.restconf.json('POST', ACCESS, { user: [{ name, role: this.flags.role, password }] });
  }

  async setPassword(name: string): Promise<void> {
    const role = await this.roleOf(name);
    await this.gateway.restconf.json('PATCH', entryUrl('user', name), {
      user: [{ name, role, password: await askPassword(name) }],
    });
  }

  async setRole(name: string, role: string): Promise<void> {
    await this.roleOf(name);
    await this.gateway.restconf.json('PATCH', entryUrl('user', name), { user: [{ name, role }] });
  }

  async remove(list: 'user' | 'token', key: string): Promise<void> {
    if (list === 'user' && key === 'admin' && (await this.read(entryUrl(list, key))) === undefined)
      throw new Error('the user admin is built in, and cannot be removed');
    // A whole token stands for its id, and must not travel in a URL.
    await this.gateway.restconf.json(
      'DELETE',
      entryUrl(list, list === 'token' ? key.replace(/^ofgate_([^_]*)_.*/s, '$1') : key),
    );
  }

  async createToken(user: string): Promise<void> {
    const { description, expires } = this.flags;
    console.log(await this.gateway.createToken({ user, description, expires }));
  }

  private async roleOf(name: string): Promise<string> {
    const role =
      (await this.read<string>(`${entryUrl('user', name)}/role`)) ?? (name === 'admin' ? 'admin' : undefined);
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

function entryUrl(list: string, key: string): string {
  return `${ACCESS}/${list}=${encodeURIComponent(key)}`;
}
