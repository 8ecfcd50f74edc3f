import type { YangSource } from '../yang/source.ts';
import type { Workspace } from '../yang/workspace.ts';
import type { ModuleSet } from './typescript.ts';

/** A workspace as one schema, which can have only one revision of a module. */
export function modulesOfWorkspace({ batches }: Workspace): ModuleSet & { readonly leftOut: readonly YangSource[] } {
  const modules = new Map<string, YangSource>();
  const sources = new Set<YangSource>();
  const leftOut: YangSource[] = [];
  for (const batch of batches) {
    const rivals = batch.modules.filter((module) => (modules.get(module.name) ?? module) !== module);
    leftOut.push(...rivals);
    if (rivals.length > 0) continue;
    for (const module of batch.modules) modules.set(module.name, module);
    for (const source of batch.sources) sources.add(source);
  }
  return { modules: [...modules.values()], sources: [...sources], leftOut };
}
