import type { ModuleSet } from '../../../src/bindings/typescript.ts';
import type { Fault } from '../../../src/yang/schema.ts';
import type { Workspace } from '../../../src/yang/workspace.ts';
import type { RemoteFlags } from '../../remote.ts';

export interface YangFlags {
  readonly path?: readonly string[];
}

export interface TypesFlags extends YangFlags, RemoteFlags {
  readonly node?: string;
}

async function load(paths: readonly string[], flags: YangFlags): Promise<Workspace> {
  return (await import('../../../src/yang/workspace.ts')).loadWorkspace(paths, flags.path);
}

export async function check(paths: readonly string[], flags: YangFlags): Promise<void> {
  const workspace = await load(paths, flags);
  const findings = (await import('../../../src/yang/check/check.ts')).checkModules(workspace);
  for (const { file, line, severity, message } of findings) {
    console.log(`${file}:${line}: ${severity}: ${message.replace(/\s*\n\s*/g, ' ')}`);
  }
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const warnings = counted(findings.length - errors, 'warning');
  console.error(`${counted(workspace.fileCount, 'file')}, ${counted(errors, 'error')}, ${warnings}`);
  if (errors > 0) process.exitCode = 1;
}

export async function tree(paths: readonly string[], flags: YangFlags): Promise<void> {
  const workspace = await load(paths, flags);
  const { trees, faults } = (await import('../../../src/yang/tree.ts')).drawTrees(workspace);
  process.stdout.write(trees.join('\n'));
  failOnFaults(workspace, faults);
}

export async function types(paths: readonly string[], flags: TypesFlags): Promise<void> {
  if (paths.length > 0 === (flags.node !== undefined)) throw new Error('give either files and folders, or --node');
  await (flags.node === undefined ? typesOfFiles(await load(paths, flags)) : typesOfNode(flags.node, flags));
}

async function typesOfFiles(workspace: Workspace): Promise<void> {
  const modules = (await import('../../../src/bindings/workspace-modules.ts')).modulesOfWorkspace(workspace);
  for (const { root, name } of modules.leftOut) {
    console.error(`${root.file}:${root.line}: warning: left out for another revision of ${name}; give it by itself`);
  }
  failOnFaults(workspace, await printTypes(modules));
}

/** The gateway mounts a device in spite of faults in its modules, so here they are only warnings. */
async function typesOfNode(id: string, flags: RemoteFlags): Promise<void> {
  const { transportFor } = await import('../../remote.ts');
  const { modulesOfMount } = await import('../../../src/bindings/mount-modules.ts');
  const modules = await modulesOfMount(transportFor(flags), id);
  for (const { file, line, message } of await printTypes(modules)) {
    // A device's text must not reach a terminal as control characters.
    console.error(`${file}:${line}: warning: ${message}`.replace(/\p{Cc}/gu, ' '));
  }
}

async function printTypes(modules: ModuleSet): Promise<readonly Fault[]> {
  const { text, faults } = (await import('../../../src/bindings/typescript.ts')).writeTypes(modules);
  process.stdout.write(text);
  return faults;
}

function failOnFaults(workspace: Workspace, faults: readonly Fault[]): void {
  const all = [...workspace.errors.map(({ location, message }) => ({ ...location, message })), ...faults];
  for (const { file, line, message } of all) console.error(`${file}:${line}: error: ${message}`);
  if (all.length > 0) process.exitCode = 1;
}
