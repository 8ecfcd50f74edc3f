import { type Command, InvalidArgumentError, Option } from 'commander';

const FORMATS = ['table', 'json', 'yaml', 'xml', 'csv'] as const;
export type Format = (typeof FORMATS)[number];

export interface OutputFlags {
  readonly output?: Format;
}

export interface SelectFlags {
  readonly select?: string;
}

export interface ChangeFlags {
  readonly yes?: boolean;
  readonly dryRun?: boolean;
}

export function withOutputOption(command: Command): Command {
  return command.addOption(new Option('-o, --output <format>', 'how to print the result').choices(FORMATS));
}

/** Adds `-l`. If the flag is repeated, all of the selectors must match. */
export function withSelectOption(command: Command): Command {
  return command.option(
    '-l, --select <selector>',
    'choose nodes by their labels, such as site=ams,role!=spine',
    (selector: string, earlier?: string) => {
      // A script's unset variable must not choose the whole fleet.
      if (selector.trim() === '') throw new InvalidArgumentError('A selector cannot be empty.');
      return earlier === undefined ? selector : `${earlier},${selector}`;
    },
  );
}

export function withYesOption(command: Command): Command {
  return command.option('-y, --yes', 'do not ask first');
}

export function withChangeOptions(command: Command): Command {
  return withYesOption(command).option('--dry-run', 'show what would change, and change nothing');
}
