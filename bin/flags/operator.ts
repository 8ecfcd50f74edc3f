import { type Command, InvalidArgumentError, Option } from 'commander';
import { withRemoteOptions } from './remote.ts';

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
  readonly comment?: string;
  readonly skipUnreachable?: boolean;
}

/** With such a format, standard output has the results alone. */
export function isForScript({ output = 'table' }: OutputFlags): boolean {
  return output !== 'table';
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

/** Adds the flags of a command that works on many nodes, and prints a result. */
export function withFleetOptions(command: Command): Command {
  return withRemoteOptions(withOutputOption(withSelectOption(command)));
}

export function withCommentOption(command: Command): Command {
  return command.option('-m, --comment <text>', 'why, for the history');
}

export function withYesOption(command: Command): Command {
  return command.option('-y, --yes', 'do not ask first');
}

export function withChangeOptions(command: Command): Command {
  return withYesOption(command).option('--dry-run', 'show what would change, and change nothing');
}

/** Adds the flags of a command that changes many devices, all of them or none. */
export function withFleetChangeOptions(command: Command): Command {
  return withCommentOption(withChangeOptions(command)).option(
    '--skip-unreachable',
    'leave out the nodes that are down',
  );
}
