import { type Command, Option } from 'commander';
import { addDefaultCommand } from '../flags/default-command.ts';
import { withFleetChangeOptions, withFleetOptions, withSelectOption } from '../flags/operator.ts';
import { withRemoteOptions } from '../flags/remote.ts';
import { pointInTime } from '../flags/time.ts';
import { wholeNumber } from '../flags/whole-number.ts';
import type { DiffFlags, DriftFlags } from './history/compare.ts';
import type { ExportFlags } from './history/export.ts';
import type { HistoryFlags, ShowFlags } from './history/list.ts';
import type { RestoreFlags, RevertFlags } from './history/undo.ts';

const PATH = 'only what is at or below this path';

/** The commands that show a device's past, and bring it back. */
export function addHistoryCommands(program: Command): void {
  const add = (usage: string, description: string): Command =>
    withFleetOptions(program.command(usage).description(description));
  const undoing = (usage: string, description: string): Command =>
    withFleetChangeOptions(add(usage, description)).option(
      '--force',
      'overwrite what has changed since, and go ahead without what cannot be put back',
    );

  const history = program.command('history').description('list the changes of devices, or export them to git');
  withFleetOptions(addDefaultCommand(history, 'list [node...]').description('list changes, newest first'))
    .option('--by <name>', 'only the changes of this user')
    .option('--path <path>', PATH)
    .option('--since <time>', 'an age such as 2h or 7d, or a time such as 2030-01-31T12:00Z', pointInTime)
    .option('--until <time>', 'likewise', pointInTime)
    .option('-n, --limit <count>', 'the most changes to list', wholeNumber(1, 1_000_000), 20)
    .option('-p, --diff', 'show what each has changed')
    .action(async (names: string[], flags: HistoryFlags) => (await import('./history/list.ts')).list(names, flags));
  withRemoteOptions(withSelectOption(history.command('export [node...]')))
    .description('keep a git repository with a file for each node and a commit for each change')
    .requiredOption('--git <folder>', 'a new or empty folder, or that of an earlier export')
    .action(async (names: string[], flags: ExportFlags) =>
      (await import('./history/export.ts')).exportToGit(names, flags),
    );
  add('show <change-id> [node...]', 'show one change').action(async (id: string, names: string[], flags: ShowFlags) =>
    (await import('./history/list.ts')).show(id, names, flags),
  );
  undoing('revert <change-id> [node...]', 'undo a change on all of its nodes, or on those named').action(
    async (id: string, names: string[], flags: RevertFlags) =>
      (await import('./history/undo.ts')).revert(id, names, flags),
  );
  undoing('restore [node] [snapshot]', 'bring devices back to a snapshot: all of them, or none')
    .usage('[options] <node | -l selector> <snapshot>')
    .option('--from-node <node>', "take this node's snapshot, as for a replacement")
    .action(async (_node: unknown, _snapshot: unknown, flags: RestoreFlags, { args }: Command) =>
      (await import('./history/undo.ts')).restore(args, flags),
    );
  add('diff [node...]', "compare configurations; by default a node's last snapshot with its device")
    .option('--from <snapshot>', 'the old side: a name or an id')
    .addOption(new Option('--from-time <time>', 'or an age or a time').argParser(pointInTime).conflicts('from'))
    .option('--from-node <node>', 'take the old side from this node; by default as it is now')
    .option('--to <snapshot>', 'the new side: a name or an id')
    .addOption(new Option('--to-time <time>', 'or an age or a time').argParser(pointInTime).conflicts('to'))
    .option('--to-node <node>', 'take the new side from this node')
    .option('--path <path>', PATH)
    .action(async (names: string[], flags: DiffFlags) => (await import('./history/compare.ts')).diff(names, flags));
  add('drift [node...]', 'find what was changed behind the gateway; by default on all nodes').action(
    async (names: string[], flags: DriftFlags) => (await import('./history/compare.ts')).drift(names, flags),
  );
}
