import { type Command, Option } from 'commander';
import { ROLES } from '../../src/data/caller.ts';

export function roleOption(description: string): Option {
  return new Option('--role <role>', description).choices(ROLES);
}

export function withReach(command: Command): void {
  const another = (path: string, earlier: readonly string[] = []): string[] => [...earlier, path];
  command
    .option('-l, --select <selector>', 'only the devices with these labels')
    .option('--path <path>', 'only this data, with * for any key; may be repeated', another);
}
