import type { Command } from 'commander';
import { withRemoteOptions } from '../flags/remote.ts';
import type { MigrateFlags } from './migrate/run.ts';

export function addMigrateCommand(program: Command): void {
  const command = program
    .command('migrate')
    .description("copy a running OpenDaylight's nodes, keystore and Call Home devices into a gateway")
    .requiredOption('--from <url>', 'OpenDaylight, such as http://127.0.0.1:8182')
    .option('--from-user <name>', 'who to log in to it as, with the password in OFGATE_FROM_PASSWORD (default: admin)')
    .option('--from-ca <file>', 'the certificates to trust if it uses HTTPS')
    .option('--passwords <file>', 'a JSON object of passwords by node-id, for nodes whose own are encrypted')
    .option('--overwrite', "replace the gateway's entries that differ, and write passwords again")
    .option('--dry-run', 'report what would be done, and write nothing')
    .addHelpText(
      'after',
      '\nOFGATE_NODE_PASSWORD stands for each encrypted password that --passwords does not give.' +
        '\nExit code: 0 if everything is carried over, 2 if something is not, 1 if the command fails.',
    );
  withRemoteOptions(command).action(async (flags: MigrateFlags) =>
    (await import('./migrate/run.ts')).runMigrate(flags),
  );
}
