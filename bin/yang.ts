import type { Command } from 'commander';
import type { Workspace } from '../src/yang/workspace.ts';

interface YangFlags {
  readonly path?: readonly string[];
}

/** Adds `yang check` and `yang tree`. */
export function addYangCommand(program: Command): void {
  const yang = program.command('yang').description('check YANG modules, or draw their trees');
  const add = (name: string, description: string, run: (workspace: Workspace) => Promise<void>): void => {
    yang
      .command(name)
      .description(description)
      .argument('<dir|file...>', 'modules, or folders with modules at any depth')
      .option('-p, --path <dir>', 'also look for imports at or below this folder; may be repeated', collect)
      .action(async (paths: string[], flags: YangFlags) => {
        process.stdout.on('error', endQuietlyOnClosedPipe);
        const { loadWorkspace } = await import('../src/yang/workspace.ts');
        await run(await loadWorkspace(paths, flags.path));
      });
  };
  add('check', 'print each fault with its file and line, and fail if there is one', check);
  add('tree', 'print the tree diagram (RFC 8340) of each module', tree);
}

function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** A tree is often piped into `head`. */
function endQuietlyOnClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') throw error;
}

async function check(workspace: Workspace): Promise<void> {
  const findings = (await import('../src/yang/check/check.ts')).checkModules(workspace);
  for (const { file, line, severity, message } of findings) {
    console.log(`${file}:${line}: ${severity}: ${message.replace(/\s*\n\s*/g, ' ')}`);
  }
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const warnings = counted(findings.length - errors, 'warning');
  console.error(`${counted(workspace.fileCount, 'file')}, ${counted(errors, 'error')}, ${warnings}`);
  if (errors > 0) process.exitCode = 1;
}

async function tree(workspace: Workspace): Promise<void> {
  const { trees, faults } = (await import('../src/yang/tree.ts')).drawTrees(workspace);
  process.stdout.write(trees.join('\n'));
  const all = [...workspace.errors.map(({ place, message }) => ({ ...place, message })), ...faults];
  for (const { file, line, message } of all) console.error(`${file}:${line}: error: ${message}`);
  if (all.length > 0) process.exitCode = 1;
}
