#!/usr/bin/env node
import { runProgram } from './program.ts';

// Output is often piped into `head`, which closes the pipe.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

await runProgram(process.argv.slice(2));
