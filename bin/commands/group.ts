import type { Command } from 'commander';
import { withRemoteOptions } from '../flags/remote.ts';
import { roleOption, withReach } from '../flags/rights.ts';
import type { GroupFlags } from './group/run.ts';

const load = (): Promise<typeof import('./group/run.ts')> => import('./group/run.ts');

/** `ofgate group`: the rights of the OpenID provider's groups. */
export function addGroupCommand(program: Command): void {
  const group = program.command('group').description("give rights to the groups of the gateway's OpenID provider");
  const add = (usage: string, description: string): Command =>
    withRemoteOptions(group.command(usage).description(description));
  add('list', 'print the groups and their grants').action(async (flags: GroupFlags) => (await load()).list(flags));
  add('set <group>', 'add a group, or change its role')
    .addOption(roleOption('what its users may do everywhere').makeOptionMandatory())
    .action(async (name: string, flags: GroupFlags) => (await load()).set(name, flags));
  withReach(
    add('grant <group> <grant>', 'give a group a role on some devices or paths, under a name')
      .addOption(roleOption('what its users may do there').makeOptionMandatory())
      .action(async (name: string, grant: string, flags: GroupFlags) => (await load()).grant(name, grant, flags)),
  );
  add('ungrant <group> <grant>', 'take a grant away').action(async (name: string, grant: string, flags: GroupFlags) =>
    (await load()).ungrant(name, grant, flags),
  );
  add('remove <group>', 'remove a group').action(async (name: string, flags: GroupFlags) =>
    (await load()).remove(name, flags),
  );
}
