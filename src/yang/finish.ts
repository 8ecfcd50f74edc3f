import type { Draft } from './draft.ts';
import { scalarsOf } from './leafrefs.ts';
import { type Library, splitPrefix } from './library.ts';
import { child, type Statement, YangError } from './parser.ts';
import type { CaseOf, InnerNode, Module, ScalarType, YangType } from './schema.ts';

const NOT_DATA: ReadonlySet<string> = new Set(['rpc', 'action', 'notification']);

/** The last pass: drops what is absent, and works out what the codecs look up. */
export class Finisher {
  private readonly scalars = new Map<YangType, ScalarType[]>();

  constructor(
    private readonly library: Library,
    private readonly report: (module: Module, error: unknown) => void,
  ) {}

  /** Indexes the children of `node`, and returns them for their own turn. */
  index(node: Draft): Draft[] {
    const named = new Map<string, Draft[]>();
    const members: Draft[] = [];
    const collect = (owner: Draft, cases: readonly CaseOf[]): void => {
      owner.declared = owner.declared.filter((next) => !next.absent && next.module.implemented);
      for (const next of owner.declared) {
        // `config` has no meaning inside an operation or a notification, and all of those are writable here.
        next.config = isInData(next) ? next.config && owner.config : true;
        next.cases = cases;
        if (next.kind === 'choice') next.defaults = next.ownDefaults.map(({ argument }) => splitPrefix(argument)[1]);
        if (next.isTransparent) {
          const branch = { choice: owner, branch: next } as unknown as { choice: InnerNode; branch: InnerNode };
          collect(next, next.kind === 'case' ? [...cases, branch] : cases);
        } else if (named.get(next.name)?.some(({ module }) => module === next.module)) {
          this.report(
            next.module,
            new YangError(next.statement, `"${next.name}" is defined twice in ${node.name || 'the module'}`),
          );
        } else {
          named.set(next.name, [...(named.get(next.name) ?? []), next]);
          members.push(next);
        }
      }
    };
    collect(node, []);
    node.named = named;
    if (node.kind === 'list') node.keys = this.keysOf(node);
    node.children = [...node.keys, ...members.filter((next) => !NOT_DATA.has(next.kind) && !node.keys.includes(next))];
    node.children.forEach((next, order) => {
      next.order = order;
    });
    return members;
  }

  finish(node: Draft): void {
    if (node.isLeaf) this.finishLeaf(node);
    else for (const member of this.index(node)) this.finish(member);
  }

  private keysOf(list: Draft): Draft[] {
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

  private finishLeaf(leaf: Draft): void {
    const scalars = this.scalars.get(leaf.type) ?? scalarsOf(leaf.type);
    this.scalars.set(leaf.type, scalars);
    leaf.scalars = scalars;
    if (leaf.parent?.keys.includes(leaf)) return;
    const inherits = leaf.ownDefaults.length === 0 && !leaf.mandatory && leaf.minElements === 0;
    const defaults = inherits && leaf.typeDefault ? [leaf.typeDefault] : leaf.ownDefaults;
    try {
      if (defaults.length > 0) leaf.defaults = defaults.map((statement) => this.spell(statement, scalars));
    } catch (error) {
      this.report(leaf.module, error);
    }
  }

  /** A default is written with the module's prefixes, and an integer may be hexadecimal or octal (§9.2.1). */
  private spell(statement: Statement, scalars: readonly ScalarType[]): string {
    const text = statement.argument;
    const based = /^([+-]?)0(x[\da-fA-F]+|[0-7]+)$/.exec(text);
    if (based && scalars[0]?.kind === 'integer') {
      return `${based[1] === '-' ? '-' : ''}${BigInt(`0${based[2]?.startsWith('x') ? '' : 'o'}${based[2]}`)}`;
    }
    if (!scalars.some(({ kind }) => kind === 'identityref') || !/^([\w.-]+:)?[\w.-]+$/.test(text)) return text;
    const [prefix, name] = splitPrefix(text);
    const { module } = this.library.current(statement, prefix);
    return module.identities.has(name) ? `${module.name}:${name}` : text;
  }
}

function isInData(node: Draft | undefined): boolean {
  return node === undefined || (!NOT_DATA.has(node.kind) && isInData(node.parent));
}
