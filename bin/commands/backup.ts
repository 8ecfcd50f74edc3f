import type { Command } from 'commander';
import type { BackupOptions } from '../../src/gateway/backup.ts';
import { STORE_SETTINGS, settingFlagsOf, withSettingOptions } from '../flags/settings.ts';

/** `ofgate export` and `ofgate import`. */
export function addBackupCommands(program: Command): void {
  const add = (usage: string, description: string): Command =>
    withSettingOptions(program.command(usage).description(description), STORE_SETTINGS).option(
      '--no-archive',
      'leave out the archive of history and snapshots',
    );
  add('export <file>', 'back up a gateway to a file, under OFGATE_SECRET').action(
    async (file: string, options: BackupOptions, command: Command) =>
      (await import('./backup/run.ts')).exportTo(file, settingFlagsOf(command), options),
  );
  add('import <file>', 'fill an empty store from such a file').action(
    async (file: string, options: BackupOptions, command: Command) =>
      (await import('./backup/run.ts')).importFrom(file, settingFlagsOf(command), options),
  );
}
