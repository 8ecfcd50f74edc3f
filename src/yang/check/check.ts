import { Compilation, type CompilationInspector } from '../compile.ts';
import type { Draft } from '../draft.ts';
import type { LinkedModule } from '../library.ts';
import { argumentOf, child, isYang11, rootOf, type Statement, type YangError } from '../parser.ts';
import type { YangSource } from '../source.ts';
import { runAtOnce } from '../work.ts';
import type { Batch, Workspace } from '../workspace.ts';
import { checkAmendment } from './amendments.ts';
import { type Finding, Findings } from './findings.ts';
import { NodeChecker } from './nodes.ts';
import { StatementChecker } from './statements.ts';

/** The faults of the modules that were asked for, and those in what they import that keep them from compiling. */
export function checkModules(workspace: Workspace): Finding[] {
  const findings = new Findings();
  for (const error of workspace.errors) findings.caught(error);
  for (const batch of workspace.batches) new BatchCheck(findings).run(batch);
  return findings.sorted();
}

class BatchCheck implements CompilationInspector {
  private readonly expanded = new Set<Statement>();
  /** Judged once their tree is finished, when it is known what is configuration. */
  private readonly augments: Parameters<NodeChecker['checkAugment']>[] = [];

  constructor(private readonly findings: Findings) {}

  run({ sources, modules }: Batch): void {
    const compilation = new Compilation(sources, modules, this);
    runAtOnce(compilation.run());
    const nodes = new NodeChecker(compilation.library, this.findings);
    nodes.checkBelow(compilation.root, 'config');
    for (const { name } of modules) {
      const linked = compilation.library.find(name) as LinkedModule;
      const statements = new StatementChecker(compilation, linked, this.findings);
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
    this.findings.caught(error);
  }

  using(grouping: Statement): void {
    this.expanded.add(grouping);
  }

  amending(target: Draft, statement: Statement): void {
    checkAmendment(target, statement, this.findings);
  }

  augmented(target: Draft, statement: Statement, added: readonly Draft[]): void {
    this.augments.push([target, statement, added]);
  }

  wrongModule(path: Statement, { name, module }: Draft): void {
    // RFC 6020 does not say whose names a typedef's path has, and authors took them for their own.
    const root = rootOf(path);
    if (!isYang11(path) && (argumentOf(root, 'belongs-to') ?? root.argument) === module.name) return;
    this.findings.error(path, `"${name}" in this path needs the prefix of ${module.name}`);
  }

  private checkNamespaces(modules: readonly YangSource[]): void {
    const holders = new Map<string, string>();
    for (const { name, root } of modules) {
      const namespace = child(root, 'namespace');
      if (!namespace) continue;
      const holder = holders.get(namespace.argument);
      if (holder) this.findings.error(namespace, `${holder} has the same namespace`);
      else holders.set(namespace.argument, name);
    }
  }
}
