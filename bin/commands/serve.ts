import type { Command } from 'commander';
import { variableOf } from '../../src/gateway/settings-schema.ts';
import { settingFlagsOf, withSettingOptions } from '../flags/settings.ts';

const VARIABLES = `
Each setting is also a variable, such as ${variableOf('data-dir')}. The login is admin/admin until
${variableOf('admin-password')} is set, which listening beyond loopback needs.`;

export function addServeCommand(program: Command): void {
  withSettingOptions(program.command('serve').description('run the gateway'))
    .option('--demo', 'mount three simulated switches, in a throw-away data folder')
    .addHelpText('after', VARIABLES)
    .action(async ({ demo = false }: { readonly demo?: boolean }, command: Command) =>
      (await import('./serve/run.ts')).serve(settingFlagsOf(command), demo),
    );
}
