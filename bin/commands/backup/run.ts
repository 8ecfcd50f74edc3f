import { type BackupOptions, exportBackup, importBackup } from '../../../src/gateway/backup.ts';
import type { Backup } from '../../../src/gateway/backup-file.ts';
import { loadSettings } from '../../../src/gateway/settings.ts';
import type { SettingFlags } from '../../flags/settings.ts';

export async function exportTo(file: string, flags: SettingFlags, options: BackupOptions): Promise<void> {
  const backup = await exportBackup(file, await loadSettings(flags, process.env), options);
  console.log(`exported ${summaryOf(backup)} to ${file}`);
}

export async function importFrom(file: string, flags: SettingFlags, options: BackupOptions): Promise<void> {
  const backup = await importBackup(file, await loadSettings(flags, process.env), options);
  console.log(`imported ${summaryOf(backup)} from ${file}`);
  if (backup.homeless > 0)
    console.error(
      `ofgate: the archive's ${backup.homeless} entries were left out, since a cluster needs archive-url for them`,
    );
}

function summaryOf({ entries, modules, archived }: Backup): string {
  const archive = archived > 0 ? `, with ${archived} entries of the archive,` : '';
  return `${Object.keys(entries).length} entries and ${Object.keys(modules).length} side-loaded modules${archive}`;
}
