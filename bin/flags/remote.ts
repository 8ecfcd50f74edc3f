import type { Command } from 'commander';

/** Adds the flags of a command that calls a running gateway. */
export function withRemoteOptions(command: Command): Command {
  return command
    .option('--url <url>', 'the gateway', 'http://127.0.0.1:8181')
    .option('--user <name>', 'who to log in as, with the password in OFGATE_PASSWORD; or set OFGATE_TOKEN', 'admin');
}
