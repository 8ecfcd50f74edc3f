import type { Command } from 'commander';
import { STORE_SETTINGS, settingFlagsOf, withSettingOptions } from '../flags/settings.ts';

export function addCheckCommand(program: Command): void {
  withSettingOptions(
    program.command('check').description("verify a gateway's store, key and archive"),
    STORE_SETTINGS,
  ).action(async (_flags: unknown, command: Command) =>
    (await import('./check/run.ts')).check(settingFlagsOf(command)),
  );
}
