import type { Command } from 'commander';
import { withOutputOption } from '../flags/operator.ts';
import { withRemoteOptions } from '../flags/remote.ts';
import { wholeNumber } from '../flags/whole-number.ts';
import type { JumpHostFlags } from './jump-host/run.ts';

const load = (): Promise<typeof import('./jump-host/run.ts')> => import('./jump-host/run.ts');

/** `ofgate jump-host`: the SSH servers through which nodes are reached. */
export function addJumpHostCommand(program: Command): void {
  const jumpHost = program.command('jump-host').description('manage the bastions through which nodes are reached');
  const add = (usage: string, description: string): Command =>
    withRemoteOptions(jumpHost.command(usage).description(description));
  withOutputOption(add('list', 'print the jump hosts')).action(async (flags: JumpHostFlags) =>
    (await load()).list(flags),
  );
  add('set <jump-host>', 'add one, or change the settings that are given')
    .option('--host <host>', 'its address or host name')
    .option('--port <number>', 'its SSH port (default: 22)', wholeNumber(1, 65535))
    .option('--credential <credential>', 'what to log in to it with')
    .option('--via <jump-host>', "the jump host through which this one is reached; '' for none")
    .option('--host-key <key>', "the SSH host key to expect, or its SHA256 fingerprint; '' pins the first one seen")
    .action(async (name: string, flags: JumpHostFlags) => (await load()).set(name, flags));
  add('remove <jump-host>', 'remove one that nothing uses').action(async (name: string, flags: JumpHostFlags) =>
    (await load()).remove(name, flags),
  );
}
