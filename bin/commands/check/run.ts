import { checkStorage } from '../../../src/gateway/check.ts';
import { loadSettings } from '../../../src/gateway/settings.ts';
import type { SettingFlags } from '../../flags/settings.ts';

/** `ofgate check`: damage is thrown, and so gives the exit code 1. */
export async function check(flags: SettingFlags): Promise<void> {
  const { place, records, findings } = await checkStorage(await loadSettings(flags, process.env));
  console.log(`${place}: no damage found in ${records} ${records === 1 ? 'record' : 'records'}`);
  for (const finding of findings) console.log(`  ${finding}`);
}
