import { Argument, type Command } from 'commander';

/** `ofgate completion`, which prints a script for the shell, and the hidden command that the script calls. */
export function addCompletionCommands(program: Command): void {
  program
    .command('completion')
    .description('print the script that completes commands, nodes and paths in a shell')
    .addArgument(new Argument('<shell>').choices(['bash', 'zsh']))
    .addHelpText(
      'after',
      '\nPut this in ~/.bashrc:  source <(ofgate completion bash)\nOr in ~/.zshrc:         source <(ofgate completion zsh)',
    )
    .action(async (shell: 'bash' | 'zsh') => console.log((await import('./completion/scripts.ts')).SCRIPTS[shell]));
  program
    .command('complete-line <line>', { hidden: true })
    .action(async (line: string) => (await import('./completion/run.ts')).complete(program, line));
}
