import { Argument, type Command, Option } from 'commander';
import { ROLES } from '../../src/data/caller.ts';
import { withRemoteOptions } from '../flags/remote.ts';
import type { UserFlags, Users } from './user/run.ts';

/** `ofgate user`: manages the users and tokens of a running gateway. */
export function addUserCommand(program: Command): void {
  const user = program.command('user').description('manage the users and tokens of a running gateway');
  const add = (usage: string, description: string, run: (users: Users, ...given: string[]) => Promise<void>): Command =>
    withRemoteOptions(user.command(usage).description(description)).action(async (...given: unknown[]) => {
      const [{ Users }, { connect }] = await Promise.all([import('./user/run.ts'), import('../remote.ts')]);
      const flags = given.at(-2) as UserFlags;
      await run(new Users(connect(flags), flags), ...(given.slice(0, -2) as string[]));
    });
  add('list', 'print the users and their tokens', (users) => users.list());
  add('add <name>', 'add a user; the password is asked for, or read from standard input', (users, name) =>
    users.add(name),
  )
    .addOption(new Option('--role <role>', 'what the user may do').choices(ROLES).default('read-only'))
    .option('--no-password', 'for one who logs in by token or certificate');
  add('password <name>', "change a user's password", (users, name) => users.setPassword(name));
  add('role <name>', "change a user's role", (users, name, role) => users.setRole(name, role)).addArgument(
    new Argument('<role>').choices(ROLES),
  );
  add('remove <name>', 'remove a user, with their tokens', (users, name) => users.remove('user', name));
  add('token <name>', 'make a bearer token for a user, and print it', (users, name) => users.createToken(name))
    .option('--description <text>', 'what it is for')
    .option('--expires <time>', 'such as 2030-01-31T12:00:00Z');
  add('revoke <id>', 'revoke a token', (users, id) => users.remove('token', id));
}
