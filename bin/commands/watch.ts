import { type Command, Option } from 'commander';
import { withSelectOption } from '../flags/operator.ts';
import { withRemoteOptions } from '../flags/remote.ts';
import type { WatchFlags } from './watch/run.ts';

export function addWatchCommand(program: Command): void {
  withRemoteOptions(withSelectOption(program.command('watch')))
    .description("print a node's notifications, one a line, and resume after an interruption")
    .argument('[node]', 'its id; without one, every node or those that --select chooses')
    .option('--stream <name>', "the device's stream (default: NETCONF)")
    .addOption(
      new Option('--data <path>', 'print changes of the data at this path under the mount instead').conflicts('stream'),
    )
    .option('--filter <xpath>', 'print only the events that match')
    .option('--xml', 'print XML, not JSON')
    .action(async (node: string | undefined, flags: WatchFlags) => (await import('./watch/run.ts')).watch(node, flags));
}
