import { type Backup, exportBackup, importBackup } from '../../../src/gateway/backup.ts';
import { loadSettings } from '../../../src/gateway/settings.ts';
import type { SettingFlags } from '../../flags/settings.ts';

export async function exportTo(file: string, flags: SettingFlags): Promise<void> {
  const backup = await exportBackup(file, await loadSettings(flags, process.env));
  console.log(`exported ${summaryOf(backup)} to ${file}`);
}

export async function importFrom(file: string, flags: SettingFlags): Promise<void> {
  const backup = await importBackup(file, await loadSettings(flags, process.env));
  console.log(`imported ${summaryOf(backup)} from ${file}`);
}

function summaryOf({ entries, modules }: Backup): string {
  return `${Object.keys(entries).length} entries and ${Object.keys(modules).length} side-loaded modules`;
}
