import { Command, CommanderError } from 'commander';
import { MANIFEST } from '../src/runtime/package.ts';
import { addBackupCommands } from './commands/backup.ts';
import { addCheckCommand } from './commands/check.ts';
import { addCompletionCommands } from './commands/completion.ts';
import { addCredentialCommand } from './commands/credential.ts';
import { addDataCommands } from './commands/data.ts';
import { addGroupCommand } from './commands/group.ts';
import { addHistoryCommands } from './commands/history.ts';
import { addJumpHostCommand } from './commands/jump-host.ts';
import { addLoginCommands } from './commands/login.ts';
import { addMetricCommand } from './commands/metric.ts';
import { addMigrateCommand } from './commands/migrate.ts';
import { addNodeCommand } from './commands/node.ts';
import { addRolloutCommand } from './commands/rollout.ts';
import { addServeCommand } from './commands/serve.ts';
import { addSimulateCommand } from './commands/simulate.ts';
import { addSnapshotCommand } from './commands/snapshot.ts';
import { addStressCommand } from './commands/stress.ts';
import { addUserCommand } from './commands/user.ts';
import { addWatchCommand } from './commands/watch.ts';
import { addWebhookCommand } from './commands/webhook.ts';
import { addYangCommand } from './commands/yang.ts';
import { EXIT, UnknownOutcome } from './exit.ts';

// commands/NAME.ts declares a command's flags. It imports the code in commands/NAME/ only when the command runs, so that
// no command pays for loading the others.

const COMMANDS: Readonly<Record<string, readonly ((program: Command) => void)[]>> = {
  'Work with devices:': [addDataCommands, addRolloutCommand, addWatchCommand],
  'Look back, and undo:': [addHistoryCommands, addSnapshotCommand],
  'Manage a running gateway:': [
    addLoginCommands,
    addNodeCommand,
    addCredentialCommand,
    addJumpHostCommand,
    addMetricCommand,
    addWebhookCommand,
    addUserCommand,
    addGroupCommand,
    addMigrateCommand,
  ],
  'Run a gateway:': [addServeCommand, addBackupCommands, addCheckCommand],
  'Tools:': [addSimulateCommand, addStressCommand, addYangCommand, addCompletionCommands],
};

/** Runs one command line, and sets `process.exitCode`. */
export async function runProgram(args: readonly string[]): Promise<void> {
  const program = new Command('ofgate')
    .description(MANIFEST.description)
    .version(MANIFEST.version)
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(inOneLine(text)) });
  for (const [heading, adders] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading);
    for (const add of adders) add(program);
  }
  program.helpCommand(true);
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode;
      return;
    }
    console.error(`ofgate: ${(await import('./explain.ts')).explain(error)}`);
    process.exitCode = error instanceof UnknownOutcome ? EXIT.unknown : EXIT.refused;
  }
}

function inOneLine(usageError: string): string {
  return `${usageError
    .replace(/^error:/, 'ofgate:')
    .trim()
    .replaceAll('\n', ' ')}\n`;
}
