import type { Command } from 'commander';
import { addDefaultCommand } from '../flags/default-command.ts';
import { withFleetChangeOptions, withFleetOptions, withOutputOption } from '../flags/operator.ts';
import { withRemoteOptions } from '../flags/remote.ts';
import type { RolloutFlags } from './rollout/run.ts';
import type { StartFlags } from './rollout/start.ts';

/** `ofgate rollout`: changes that go to a few devices at a time. */
export function addRolloutCommand(program: Command): void {
  const rollout = program.command('rollout').description('change many devices a batch at a time, and check each batch');
  const detachable = (command: Command): Command =>
    command.option('-d, --detach', 'print its id, and do not follow it');
  const watchable = (command: Command): Command =>
    withRemoteOptions(withOutputOption(command)).option('-w, --watch', 'follow it until it ends or pauses');
  const run =
    (name: 'status' | 'pause' | 'resume' | 'abort' | 'retry') =>
    async (id: string, flags: RolloutFlags): Promise<void> =>
      (await import('./rollout/run.ts'))[name](id, flags);

  detachable(withFleetChangeOptions(withFleetOptions(rollout.command('start'))))
    .description("show a file's plan, ask, start it, and follow it")
    .requiredOption('-f, --file <file>', 'the rollout, in YAML or JSON; - is standard input')
    .action(async (flags: StartFlags) => (await import('./rollout/start.ts')).start(flags));
  watchable(addDefaultCommand(rollout, 'status [rollout-id]'))
    .description('show one rollout with its nodes, or list the newest')
    .action(run('status'));
  watchable(rollout.command('pause <rollout-id>'))
    .description('pause once the batch under way has ended')
    .action(run('pause'));
  watchable(rollout.command('resume <rollout-id>')).description('go on after a pause').action(run('resume'));
  watchable(rollout.command('abort <rollout-id>'))
    .description('stop once the batch under way has ended, and undo all batches')
    .option('--keep', 'only stop, and keep what has been made')
    .action(run('abort'));
  detachable(withRemoteOptions(withOutputOption(rollout.command('retry <rollout-id>'))))
    .description('start a new rollout on the nodes that this one has skipped, and follow it')
    .action(run('retry'));
}
