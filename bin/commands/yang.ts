import { type Command, Option } from 'commander';
import { withRemoteOptions } from '../flags/remote.ts';
import type { TypesFlags, YangFlags } from './yang/run.ts';

/** Adds `yang check`, `yang tree` and `yang types`. */
export function addYangCommand(program: Command): void {
  const yang = program
    .command('yang')
    .description('check YANG modules, draw their trees, or write their TypeScript types');
  const add = (name: string, description: string, files = '<dir|file...>'): Command =>
    yang
      .command(name)
      .description(description)
      .argument(files, 'modules, or folders with modules at any depth')
      .option(
        '-p, --path <dir>',
        'also look for imports at or below this folder; may be repeated',
        (folder, earlier: string[] = []) => [...earlier, folder],
      );
  add('check', 'print each fault with its file and line, and fail if there is one').action(
    async (paths: string[], flags: YangFlags) => (await import('./yang/run.ts')).check(paths, flags),
  );
  add('tree', 'print the tree diagram (RFC 8340) of each module').action(async (paths: string[], flags: YangFlags) =>
    (await import('./yang/run.ts')).tree(paths, flags),
  );
  withRemoteOptions(add('types', 'print TypeScript types for the JSON (RFC 7951) of the modules', '[dir|file...]'))
    .addOption(new Option('--node <id>', "take this node's modules from a running gateway").conflicts('path'))
    .action(async (paths: string[], flags: TypesFlags) => (await import('./yang/run.ts')).types(paths, flags));
}
