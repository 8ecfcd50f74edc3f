import { runAtOnce } from '../runtime/interruptible.ts';
import type { Compilation } from '../yang/compile.ts';
import type { DraftNode } from '../yang/draft.ts';
import type { LinkedModule } from '../yang/library.ts';
import type { Statement } from '../yang/parser.ts';

/** Every grouping of a compilation's modules, at any depth, each expanded by itself. */
export class Groupings {
  private readonly tops = new Map<Statement, DraftNode>();
  /** Each node as expanded from the grouping that defines it, by its statement. */
  private readonly originals = new Map<Statement, DraftNode>();

  constructor(compilation: Compilation, modules: readonly LinkedModule[]) {
    for (const { module, roots } of modules) {
      // Marked as implemented, since the compiler drops the nodes of a module that is only imported.
      const standIn = { ...module, implemented: true };
      for (const grouping of roots.flatMap(groupingsIn)) {
        const top = runAtOnce(compilation.expandApart(grouping, standIn));
        this.tops.set(grouping, top);
        this.index(top, grouping);
      }
    }
  }

  topOf(grouping: Statement): DraftNode {
    return this.tops.get(grouping) as DraftNode;
  }

  /** The same node in the grouping that defines it, if no `refine`, `augment` or ancestor has changed it since. */
  originalOf(node: DraftNode): DraftNode {
    const original = this.originals.get(node.statement);
    return original && isSame(node, original) ? original : node;
  }

  private index(owner: DraftNode, grouping: Statement): void {
    for (const node of owner.declared) {
      if (node.kind !== 'case' && groupingAround(node.statement) === grouping) this.originals.set(node.statement, node);
      this.index(node, grouping);
    }
  }
}

export function groupingsIn(statement: Statement): Statement[] {
  return statement.children.flatMap((next) => {
    if (next.keyword.includes(':')) return [];
    return next.keyword === 'grouping' ? [next, ...groupingsIn(next)] : groupingsIn(next);
  });
}

function groupingAround({ parent }: Statement): Statement | undefined {
  return !parent || parent.keyword === 'grouping' ? parent : groupingAround(parent);
}

const PROPERTIES = ['statement', 'config', 'mandatory', 'conditional', 'minElements', 'description', 'status'] as const;

function isSame(a: DraftNode, b: DraftNode): boolean {
  return (
    PROPERTIES.every((property) => a[property] === b[property]) &&
    a.defaults.join() === b.defaults.join() &&
    a.declared.length === b.declared.length &&
    a.declared.every((next, index) => isSame(next, b.declared[index] as DraftNode))
  );
}
