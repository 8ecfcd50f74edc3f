import type { Command } from 'commander';
import { withOutputOption, withSelectOption } from '../flags/operator.ts';
import { withRemoteOptions } from '../flags/remote.ts';
import type { CredentialFlags } from './credential/run.ts';

const load = (): Promise<typeof import('./credential/run.ts')> => import('./credential/run.ts');

/** `ofgate credential`: the logins that nodes and jump hosts share. */
export function addCredentialCommand(program: Command): void {
  const credential = program.command('credential').description('manage and rotate the logins that nodes share');
  const add = (usage: string, description: string): Command =>
    withRemoteOptions(credential.command(usage).description(description));
  withOutputOption(add('list', 'print the credentials, without their secrets')).action(async (flags: CredentialFlags) =>
    (await load()).list(flags),
  );
  add('set <credential>', 'add one, or change its secret; the password is asked for, or read from standard input')
    .option('--username <name>', 'who devices are logged in to as (default: as before)')
    .option('--key <file>', 'a private key in place of a password; its passphrase is asked for in the same way')
    .action(async (name: string, flags: CredentialFlags) => (await load()).set(name, flags));
  withOutputOption(
    withSelectOption(add('test <credential>', 'log in afresh wherever it is used, and print which secret worked')),
  ).action(async (name: string, flags: CredentialFlags) => (await load()).test(name, flags));
  add('retire <credential>', 'forget its previous secrets, once every login works with the current one')
    .option('--force', 'do not test the logins first')
    .action(async (name: string, flags: CredentialFlags) => (await load()).retire(name, flags));
  add('remove <credential>', 'remove one that nothing uses').action(async (name: string, flags: CredentialFlags) =>
    (await load()).remove(name, flags),
  );
}
