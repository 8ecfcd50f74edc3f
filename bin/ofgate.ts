#!/usr/bin/env node
import { Command } from 'commander';
import { describeFailure } from '../src/runtime/failure.ts';
import { MANIFEST } from '../src/runtime/package.ts';
import { addBackupCommands } from './commands/backup.ts';
import { addCheckCommand } from './commands/check.ts';
import { addMigrateCommand } from './commands/migrate.ts';
import { addServeCommand } from './commands/serve.ts';
import { addSimulateCommand } from './commands/simulate.ts';
import { addStressCommand } from './commands/stress.ts';
import { addUserCommand } from './commands/user.ts';
import { addWatchCommand } from './commands/watch.ts';
import { addYangCommand } from './commands/yang.ts';

// commands/NAME.ts declares a command's flags. It imports the code in commands/NAME/ only when the command runs, so that
// no command pays for loading the others.

const { version, description } = MANIFEST;

const program = new Command('ofgate')
  .description(description)
  .version(version)
  .configureOutput({
    outputError: (text, write) =>
      write(
        `${text
          .replace(/^error:/, 'ofgate:')
          .trim()
          .replaceAll('\n', ' ')}\n`,
      ),
  });

addServeCommand(program);
addSimulateCommand(program);
addWatchCommand(program);
addBackupCommands(program);
addMigrateCommand(program);
addCheckCommand(program);
addStressCommand(program);
addUserCommand(program);
addYangCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  console.error(`ofgate: ${describeFailure(error)}`);
  process.exitCode = 1;
}
