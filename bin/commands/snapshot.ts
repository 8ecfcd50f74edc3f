import { type Command, Option } from 'commander';
import { addDefaultCommand } from '../flags/default-command.ts';
import {
  withCommentOption,
  withFleetOptions,
  withOutputOption,
  withSelectOption,
  withYesOption,
} from '../flags/operator.ts';
import { withRemoteOptions } from '../flags/remote.ts';
import { wholeNumber } from '../flags/whole-number.ts';
import type { SnapshotFlags } from './snapshot/run.ts';
import type { ScheduleFlags } from './snapshot/schedules.ts';

const snapshots = (): Promise<typeof import('./snapshot/run.ts')> => import('./snapshot/run.ts');
const schedules = (): Promise<typeof import('./snapshot/schedules.ts')> => import('./snapshot/schedules.ts');

/** `ofgate snapshot`: whole configurations, and the schedules that take them. */
export function addSnapshotCommand(program: Command): void {
  const snapshot = program.command('snapshot').description('store whole configurations, now or by a schedule');
  withCommentOption(withFleetOptions(addDefaultCommand(snapshot, 'take [node...]')))
    .description('store the configuration of nodes, by default of all; this accepts their drift')
    .option('--name <name>', 'a named snapshot stays until it is deleted')
    .action(async (names: string[], flags: SnapshotFlags) => (await snapshots()).take(names, flags));
  withFleetOptions(snapshot.command('list [node...]').description('list snapshots, newest first'))
    .option('-n, --limit <count>', 'past so many of one node, list only the named (default: 20)', wholeNumber(0, 65535))
    .action(async (names: string[], flags: SnapshotFlags) => (await snapshots()).list(names, flags));
  withRemoteOptions(withYesOption(withSelectOption(snapshot.command('delete <snapshot> [node...]'))))
    .description('delete a snapshot, by default of all nodes that have it')
    .action(async (name: string, names: string[], flags: SnapshotFlags) =>
      (await snapshots()).remove(name, names, flags),
    );

  const schedule = snapshot.command('schedule').description('take snapshots, or check for drift, at set times');
  const add = (usage: string, description: string): Command =>
    withRemoteOptions(schedule.command(usage).description(description));
  withOutputOption(add('list', 'print the schedules')).action(async (flags: ScheduleFlags) =>
    (await schedules()).list(flags),
  );
  withSelectOption(add('set <schedule>', 'add one, or change the settings that are given'))
    .addOption(new Option('--all', 'drop its selector, so that it has all nodes').conflicts('select'))
    .option('--cron <cron>', "when, as in a crontab: '0 3 * * *'")
    .option('--timezone <zone>', 'such as Europe/Amsterdam (default: UTC)')
    .addOption(new Option('--action <action>', 'what to do (default: snapshot)').choices(['snapshot', 'check-drift']))
    .option(
      '--spread <seconds>',
      'the time over which the nodes are visited (default: 300)',
      wholeNumber(0, 2 ** 32 - 1),
    )
    .action(async (name: string, flags: ScheduleFlags) => (await schedules()).set(name, flags));
  add('remove <schedule>', 'remove one; its snapshots stay').action(async (name: string, flags: ScheduleFlags) =>
    (await schedules()).remove(name, flags),
  );
}
