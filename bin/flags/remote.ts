import { type Command, Option } from 'commander';

export const DEFAULT_URL = 'http://127.0.0.1:8181';

/** Adds the flags of a command that calls a running gateway. */
export function withRemoteOptions(command: Command): Command {
  const options = [
    new Option('--context <context>', 'a saved login (default: OFGATE_CONTEXT, or the current one)').conflicts('url'),
    new Option('--url <url>', `the gateway (default: that of the saved login, or ${DEFAULT_URL})`),
    new Option('--user <name>', 'who to log in as, with the password in OFGATE_PASSWORD; or set OFGATE_TOKEN'),
  ];
  for (const option of options) command.addOption(option.helpGroup('Gateway:'));
  return command;
}
