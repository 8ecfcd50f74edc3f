import type { Command } from 'commander';
import { STORE_SETTINGS, settingFlagsOf, withSettingOptions } from '../flags/settings.ts';

/** `ofgate export` and `ofgate import`. */
export function addBackupCommands(program: Command): void {
  const add = (usage: string, description: string): Command =>
    withSettingOptions(program.command(usage).description(description), STORE_SETTINGS);
  add('export <file>', 'back up a gateway to a file, under OFGATE_SECRET').action(
    async (file: string, _flags: unknown, command: Command) =>
      (await import('./backup/run.ts')).exportTo(file, settingFlagsOf(command)),
  );
  add('import <file>', 'fill an empty store from such a file').action(
    async (file: string, _flags: unknown, command: Command) =>
      (await import('./backup/run.ts')).importFrom(file, settingFlagsOf(command)),
  );
}
