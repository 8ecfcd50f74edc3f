import { type Interruptible, shouldYield } from '../runtime/interruptible.ts';
import { readDefault } from './defaults.ts';
import type { DraftNode } from './draft.ts';
import { scalarsOf } from './leafrefs.ts';
import { type ModuleLibrary, splitPrefix } from './library.ts';
import { child, isYang11, type Statement, YangError } from './parser.ts';
import { type CaseOf, type InnerNode, type Module, type ScalarType, TEXT, type YangType } from './schema.ts';
import type { SecretMarker } from './secrets.ts';

const NO_CASES: readonly CaseOf[] = [];
const NOT_DATA: ReadonlySet<string> = new Set(['rpc', 'action', 'notification']);

/** A node's children, gathered through its choices and cases. */
interface ChildIndex {
  readonly name: string;
  readonly inData: boolean;
  readonly named: Map<string, DraftNode[]>;
  readonly members: DraftNode[];
}

/** The compiler's last pass: drops absent nodes, and builds the indexes that the JSON and XML codecs use. */
export class TreeFinisher {
  private readonly scalars = new Map<YangType, ScalarType[]>();
  private readonly keys = new Set<DraftNode>();

  constructor(
    private readonly library: ModuleLibrary,
    private readonly secrets: SecretMarker,
    private readonly report: (module: Module, error: unknown) => void,
  ) {}

  *finish(node: DraftNode, inData = true): Interruptible {
    const named = new Map<string, DraftNode[]>();
    const members: DraftNode[] = [];
    yield* this.collect(node, NO_CASES, { name: node.name, inData, named, members });
    node.named = named;
    if (node.kind === 'list') node.keys = this.keysOf(node);
    for (const key of node.keys) this.keys.add(key);
    node.children = node.keys.concat(members.filter((next) => !NOT_DATA.has(next.kind) && !this.keys.has(next)));
    node.children.forEach((next, order) => {
      next.order = order;
    });
    for (const member of members) {
      if (shouldYield()) yield;
      member.secret = this.secrets.markOf(member, this.keys.has(member));
      if (member.isLeaf) this.finishLeaf(member);
      else yield* this.finish(member, inData && !NOT_DATA.has(member.kind));
    }
  }

  private *collect(owner: DraftNode, cases: readonly CaseOf[], parent: ChildIndex): Interruptible {
    // Copied to save memory: an array that has grown keeps spare capacity.
    owner.declared = owner.declared.filter((next) => !next.absent && next.module.implemented).slice();
    for (const next of owner.declared) {
      if (shouldYield()) yield;
      // `config` has no meaning inside an operation or a notification, so every node there counts as writable.
      next.config = parent.inData && !NOT_DATA.has(next.kind) ? next.config && owner.config : true;
      next.cases = cases;
      if (next.kind === 'choice') next.defaults = next.ownDefaults.map(({ argument }) => splitPrefix(argument)[1]);
      const namesakes = parent.named.get(next.name);
      if (next.isTransparent) {
        const branch = { choice: owner, branch: next } as unknown as { choice: InnerNode; branch: InnerNode };
        yield* this.collect(next, next.kind === 'case' ? cases.concat(branch) : cases, parent);
      } else if (namesakes?.some(({ module }) => module === next.module)) {
        const message = `"${next.name}" is defined twice in ${parent.name || 'the module'}`;
        this.report(next.module, new YangError(next.statement, message));
      } else {
        parent.named.set(next.name, namesakes?.concat(next) ?? [next]);
        parent.members.push(next);
      }
    }
  }

  private keysOf(list: DraftNode): DraftNode[] {
    const statement = child(list.statement, 'key');
    if (!statement) return [];
    return (statement.argument.match(/\S+/g) ?? []).flatMap((word) => {
      const key = list.named
        .get(splitPrefix(word)[1])
        ?.find(({ kind, module }) => kind === 'leaf' && module === list.module);
      if (!key)
        this.report(list.module, new YangError(statement, `list ${list.name} has no leaf "${word}" for its key`));
      return key ? [key] : [];
    });
  }

  private scalarsOf(leaf: DraftNode): ScalarType[] {
    try {
      return scalarsOf(leaf.type);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      this.report(leaf.module, new YangError(leaf.statement, `the type of ${leaf.name} ${error.message}`));
      return [TEXT];
    }
  }

  private finishLeaf(leaf: DraftNode): void {
    const scalars = this.scalars.get(leaf.type) ?? this.scalarsOf(leaf);
    this.scalars.set(leaf.type, scalars);
    leaf.scalars = scalars;
    if (this.keys.has(leaf)) return;
    const defaults = leaf.ownDefaults.length === 0 ? inheritedDefaults(leaf) : leaf.ownDefaults;
    if (defaults.length === 0) return;
    leaf.defaults = defaults.map((statement) => readDefault(statement, scalars, this.library) ?? statement.argument);
  }
}

/** The default of a leaf's typedef, if it applies. A leaf-list has had defaults only since YANG 1.1. */
export function inheritedDefaults(leaf: DraftNode): Statement[] {
  if (!leaf.typeDefault || leaf.mandatory || leaf.minElements > 0) return [];
  return leaf.kind === 'leaf' || isYang11(leaf.statement) ? [leaf.typeDefault] : [];
}
