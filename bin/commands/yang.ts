import { type Command, Option } from 'commander';
import type { ModuleSet } from '../../src/bindings/typescript.ts';
import type { Fault } from '../../src/yang/schema.ts';
import type { Workspace } from '../../src/yang/workspace.ts';
import type { RemoteFlags } from './remote.ts';
import { withRemoteOptions } from './remote-options.ts';

interface YangFlags {
  readonly path?: readonly string[];
}

interface TypesFlags extends YangFlags, RemoteFlags {
  readonly node?: string;
}

/** Adds `yang check`, `yang tree` and `yang types`. */
export function addYangCommand(program: Command): void {
  const yang = program
    .command('yang')
    .description('check YANG modules, draw their trees, or write their TypeScript types')
    .hook('preAction', () => void process.stdout.on('error', endQuietlyOnClosedPipe));
  const add = (name: string, description: string, files = '<dir|file...>'): Command =>
    yang
      .command(name)
      .description(description)
      .argument(files, 'modules, or folders with modules at any depth')
      .option('-p, --path <dir>', 'also look for imports at or below this folder; may be repeated', collect);
  add('check', 'print each fault with its file and line, and fail if there is one').action(
    async (paths: string[], flags: YangFlags) => check(await load(paths, flags)),
  );
  add('tree', 'print the tree diagram (RFC 8340) of each module').action(async (paths: string[], flags: YangFlags) =>
    tree(await load(paths, flags)),
  );
  withRemoteOptions(add('types', 'print TypeScript types for the JSON (RFC 7951) of the modules', '[dir|file...]'))
    .addOption(new Option('--node <id>', "take this node's modules from a running gateway").conflicts('path'))
    .action(async (paths: string[], flags: TypesFlags) => {
      if (paths.length > 0 === (flags.node !== undefined)) throw new Error('give either files and folders, or --node');
      await (flags.node === undefined ? typesOfFiles(await load(paths, flags)) : typesOfNode(flags.node, flags));
    });
}

async function load(paths: readonly string[], flags: YangFlags): Promise<Workspace> {
  return (await import('../../src/yang/workspace.ts')).loadWorkspace(paths, flags.path);
}

function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** A tree is often piped into `head`. */
function endQuietlyOnClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') throw error;
}

async function check(workspace: Workspace): Promise<void> {
  const findings = (await import('../../src/yang/check/check.ts')).checkModules(workspace);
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
  const { trees, faults } = (await import('../../src/yang/tree.ts')).drawTrees(workspace);
  process.stdout.write(trees.join('\n'));
  failOnFaults(workspace, faults);
}

async function typesOfFiles(workspace: Workspace): Promise<void> {
  const modules = (await import('../../src/bindings/workspace-modules.ts')).modulesOfWorkspace(workspace);
  for (const { root, name } of modules.leftOut) {
    console.error(`${root.file}:${root.line}: warning: left out for another revision of ${name}; give it by itself`);
  }
  failOnFaults(workspace, await printTypes(modules));
}

/** The mount lives with its faults, so they do not fail the command. */
async function typesOfNode(id: string, flags: RemoteFlags): Promise<void> {
  const { explained, transportFor } = await import('./remote.ts');
  const { modulesOfMount } = await import('../../src/bindings/mount-modules.ts');
  const modules = await modulesOfMount(transportFor(flags), id).catch((error: unknown) => {
    throw explained(error, flags);
  });
  for (const { file, line, message } of await printTypes(modules)) {
    // A device's text must not reach a terminal as control characters.
    console.error(`${file}:${line}: warning: ${message}`.replace(/\p{Cc}/gu, ' '));
  }
}

async function printTypes(modules: ModuleSet): Promise<readonly Fault[]> {
  const { text, faults } = (await import('../../src/bindings/typescript.ts')).writeTypes(modules);
  process.stdout.write(text);
  return faults;
}

function failOnFaults(workspace: Workspace, faults: readonly Fault[]): void {
  const all = [...workspace.errors.map(({ location, message }) => ({ ...location, message })), ...faults];
  for (const { file, line, message } of all) console.error(`${file}:${line}: error: ${message}`);
  if (all.length > 0) process.exitCode = 1;
}
