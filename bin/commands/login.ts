import { type Command, Option } from 'commander';
import { type OutputFlags, withOutputOption } from '../flags/operator.ts';
import type { LoginFlags, LogoutFlags } from './login/run.ts';

const load = (): Promise<typeof import('./login/run.ts')> => import('./login/run.ts');

/** `ofgate login`, `ofgate logout` and `ofgate context`. */
export function addLoginCommands(program: Command): void {
  program
    .command('login')
    .description('log in to a gateway, and keep a token for later commands')
    .argument('[url]', 'such as https://gateway.example.net:8181 (default: that of the context)')
    .option('--user <name>', 'who to log in as (default: admin)')
    .addOption(new Option('--sso', "log in at the gateway's OpenID provider").conflicts(['user', 'expires']))
    .option('--ca <file>', 'the certificates to trust for HTTPS')
    .option('--context <context>', "the name to save the login under (default: the gateway's host and port)")
    .option('--expires <time>', 'when the token ends, such as 2030-01-31T12:00:00Z')
    .addHelpText(
      'after',
      '\nThe password is asked for, or read from OFGATE_PASSWORD or standard input. With OFGATE_TOKEN, that token is kept.',
    )
    .action(async (url: string | undefined, flags: LoginFlags) => (await load()).login(url, flags));
  program
    .command('logout')
    .description('revoke the token of a saved login, and forget it')
    .option('--context <context>', 'which one (default: the current one)')
    .option('--force', 'forget it even if the gateway cannot revoke it')
    .action(async (flags: LogoutFlags) => (await load()).logout(flags));
  const context = program.command('context').description('list the saved logins, or choose one');
  withOutputOption(context.command('list').description('print the saved logins')).action(async (flags: OutputFlags) =>
    (await load()).listContexts(flags),
  );
  context
    .command('use <context>')
    .description('make a saved login the current one')
    .action(async (name: string) => (await load()).useContext(name));
}
