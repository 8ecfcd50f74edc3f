import { runAtOnce } from '../../runtime/interruptible.ts';
import { Compilation, type CompilationObserver } from '../compile.ts';
import type { DraftNode } from '../draft.ts';
import type { LinkedModule } from '../library.ts';
import { argumentOf, child, isYang11, rootOf, type Statement, type YangError } from '../parser.ts';
import type { YangSource } from '../source.ts';
import type { ModuleBatch, Workspace } from '../workspace.ts';
import { checkAmendment } from './amendments.ts';
import { type Diagnostic, Diagnostics } from './diagnostics.ts';
import { NodeChecker } from './nodes.ts';
import { StatementChecker } from './statements.ts';

/** Finds every fault in the given modules, and in their imports the faults that keep them from compiling. */
export function checkModules(workspace: Workspace): Diagnostic[] {
  const diagnostics = new Diagnostics();
  for (const error of workspace.errors) diagnostics.caught(error);
  for (const batch of workspace.batches) new BatchCheck(diagnostics).run(batch);
  return diagnostics.sorted();
}

class BatchCheck implements CompilationObserver {
  private readonly expanded = new Set<Statement>();
  /** Augments are checked once the tree is finished, when it is known which nodes are configuration. */
  private readonly augments: Parameters<NodeChecker['checkAugment']>[] = [];

  constructor(private readonly diagnostics: Diagnostics) {}

  run({ sources, modules }: ModuleBatch): void {
    const compilation = new Compilation(sources, modules, this);
    runAtOnce(compilation.run());
    const nodes = new NodeChecker(compilation.library, this.diagnostics);
    nodes.checkBelow(compilation.root, 'config');
    for (const { name } of modules) {
      const linked = compilation.library.find(name) as LinkedModule;
      const statements = new StatementChecker(compilation, linked, this.diagnostics);
      for (const root of linked.roots) statements.check(root);
      for (const body of [...statements.templates, ...statements.groupings]) {
        if (this.expanded.has(body)) continue;
        nodes.checkBelow(runAtOnce(compilation.expandApart(body, linked.module)), 'unplaced');
      }
    }
    for (const augment of this.augments) nodes.checkAugment(...augment);
    this.checkNamespaces(modules);
  }

  skipped(error: YangError): void {
    this.diagnostics.caught(error);
  }

  using(grouping: Statement): void {
    this.expanded.add(grouping);
  }

  amending(target: DraftNode, statement: Statement): void {
    checkAmendment(target, statement, this.diagnostics);
  }

  augmented(target: DraftNode, statement: Statement, added: readonly DraftNode[]): void {
    this.augments.push([target, statement, added]);
  }

  wrongModule(path: Statement, { name, module }: DraftNode): void {
    // RFC 6020 does not say which module a bare name in a typedef's path is in, and authors assumed their own.
    const root = rootOf(path);
    if (!isYang11(path) && (argumentOf(root, 'belongs-to') ?? root.argument) === module.name) return;
    this.diagnostics.error(path, `"${name}" in this path needs the prefix of ${module.name}`);
  }

  private checkNamespaces(modules: readonly YangSource[]): void {
    const holders = new Map<string, string>();
    for (const { name, root } of modules) {
      const namespace = child(root, 'namespace');
      if (!namespace) continue;
      const holder = holders.get(namespace.argument);
      if (holder) this.diagnostics.error(namespace, `${holder} has the same namespace`);
      else holders.set(namespace.argument, name);
    }
  }
}
