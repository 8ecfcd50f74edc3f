import { Argument, type Command } from 'commander';
import { ROLES } from '../../src/data/caller.ts';
import { withRemoteOptions } from '../flags/remote.ts';
import { roleOption, withReach } from '../flags/rights.ts';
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
  add('list', 'print the users, their grants and their tokens', (users) => users.list());
  add('add <name>', 'add a user; the password is asked for, or read from standard input', (users, name) =>
    users.add(name),
  )
    .addOption(roleOption('what the user may do everywhere').default('read-only'))
    .option('--no-password', 'for one who logs in by token or certificate');
  add('password [user]', "change your own password, or as an admin another user's", (users, name) =>
    users.setPassword(name),
  ).alias('passwd');
  add('role <user>', "change a user's role", (users, name, role) => users.setRole(name, role)).addArgument(
    new Argument('<role>').choices(ROLES),
  );
  withReach(
    add('grant <user> <grant>', 'give a user a role on some devices or paths, under a name', (users, name, grant) =>
      users.grant(name, grant),
    ).addOption(roleOption('what the user may do there').makeOptionMandatory()),
  );
  add('ungrant <user> <grant>', 'take a grant away', (users, name, grant) => users.ungrant(name, grant));
  add('remove <user>', 'remove a user, with their tokens', (users, name) => users.remove(name));
  withReach(
    add('token [user]', 'make a bearer token, by default for yourself, and print it', (users, name) =>
      users.createToken(name),
    )
      .option('--description <text>', 'what it is for')
      .option('--expires <time>', 'such as 2030-01-31T12:00:00Z')
      .addOption(roleOption("its highest role, if lower than its user's")),
  );
  add('tokens', 'print your own tokens', (users) => users.listOwnTokens());
  add('revoke <token-id>', 'revoke a token', (users, id) => users.revoke(id));
}
