import type { Command } from 'commander';

const defaults = new WeakMap<Command, Command>();

/** Adds the subcommand that runs when none is named. The parent's help shows its flags too. */
export function addDefaultCommand(parent: Command, usage: string): Command {
  const command = parent.command(usage, { isDefault: true });
  defaults.set(parent, command);
  parent.addHelpText('after', () => `\nWith no command:\n${command.helpInformation()}`);
  return command;
}

export function defaultCommandOf(parent: Command): Command | undefined {
  return defaults.get(parent);
}
