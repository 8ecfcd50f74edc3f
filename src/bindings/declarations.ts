import type { Compilation } from '../yang/compile.ts';
import type { DraftNode } from '../yang/draft.ts';
import type { LinkedModule } from '../yang/library.ts';
import { argumentOf, child, type Statement, YangError } from '../yang/parser.ts';
import type { Identity, Module, YangType } from '../yang/schema.ts';
import { Groupings, groupingsIn } from './groupings.ts';
import { assignNames, compareText, type NameRequest, pascalCase } from './names.ts';
import { declaredIn, holdsData, lineageOf, memberNameOf, pathOf } from './nodes.ts';

/** What a named type describes. */
export type TypeSubject =
  | { readonly kind: 'node' | 'key' | 'choice'; readonly node: DraftNode }
  | { readonly kind: 'grouping'; readonly statement: Statement; readonly top: DraftNode }
  /** All that one module adds to one target. */
  | {
      readonly kind: 'augment';
      readonly statements: Statement[];
      readonly target: DraftNode;
      readonly added: DraftNode[];
    }
  | { readonly kind: 'enumeration'; readonly statement: Statement; readonly names: readonly string[] }
  | { readonly kind: 'identity'; readonly identity: Identity; readonly statement: Statement | undefined };

export interface Declaration extends NameRequest {
  readonly module: string;
  readonly subject: TypeSubject;
}

/** The suffix of each kind's type name. In a clash, the kind that is listed first keeps its name. */
const SUFFIXES: Readonly<Record<TypeSubject['kind'], string>> = {
  node: '',
  enumeration: '',
  key: 'Key',
  choice: 'Choice',
  identity: 'Identity',
  grouping: 'Grouping',
  augment: 'Augment',
};
const RANKS = Object.keys(SUFFIXES);
const TOP_NAMES = ['Data', 'Keys', 'Model', 'Notifications', 'Operations'];
const WITH_MEMBERS: ReadonlySet<string> = new Set(['container', 'list', 'input', 'output', 'notification']);

/** What a type's name is made of: its `words`, and the `origin` in YANG that tells it from a namesake. */
interface NameSource {
  readonly words: readonly string[];
  readonly origin: string;
}

/** Decides which types there are and what they are called. Each module is a namespace, and has names of its own. */
export class Declarations {
  readonly modules: readonly Module[];
  /** Every node of the schema that is not a leaf, parents first. */
  readonly branches: DraftNode[] = [];
  private readonly byModule = new Map<string, Declaration[]>();
  private readonly byTarget = new Map<object, Declaration>();
  /** Nodes of groupings that share the type of the same node in another grouping. */
  private readonly standIns = new Map<object, DraftNode>();
  private readonly names = new Map<Declaration, string>();
  private readonly namespaces = new Map<string, string>();
  private readonly reached = new Set<DraftNode>();
  private readonly groupingTops = new Set<DraftNode | undefined>();
  private readonly groupings: Groupings;

  /** `compilation` must have been run. */
  constructor(private readonly compilation: Compilation) {
    const { library, root } = compilation;
    const linked = library.moduleNames.toSorted(compareText).map((name) => library.find(name) as LinkedModule);
    this.modules = linked.map(({ module }) => module);
    for (const { name } of this.modules) this.byModule.set(name, []);
    this.groupings = new Groupings(compilation, linked);
    this.addTree(root, { words: [], origin: '' });
    for (const entry of linked) {
      this.addAugments(entry);
      this.addGroupings(entry);
      this.addDefinitions(entry);
    }
    for (const all of this.byModule.values())
      for (const [request, name] of assignNames(all)) this.names.set(request, name);
    const requests = this.modules.map(({ name }) => ({ wanted: pascalCase(name), origin: name, rank: 0 }));
    for (const [{ origin }, name] of assignNames(requests, TOP_NAMES)) this.namespaces.set(origin, name);
  }

  of(module: Module): readonly Declaration[] {
    return this.byModule.get(module.name) ?? [];
  }

  namespaceOf(module: string): string {
    return this.namespaces.get(module) as string;
  }

  nameOf(declaration: Declaration): string {
    return this.names.get(declaration) as string;
  }

  /** The type of a node, an identity or an enumeration's members, as written in the namespace of the module `from`. */
  reference(target: object, from: string | undefined): string | undefined {
    const declaration = this.byTarget.get(this.standIns.get(target) ?? target);
    if (!declaration) return undefined;
    return `${declaration.module === from ? '' : `${this.namespaceOf(declaration.module)}.`}${this.nameOf(declaration)}`;
  }

  /** A grouping's nodes take the namespace of whoever uses it, so its own type has no prefixes. */
  memberName(node: DraftNode): string {
    return this.groupingTops.has(node.parent) ? node.name : memberNameOf(node);
  }

  private add(module: string, { words, origin }: NameSource, subject: TypeSubject, target?: object): void {
    const { kind } = subject;
    const wanted = words.map(pascalCase).join('_') + SUFFIXES[kind];
    const rank = RANKS.indexOf(origin.startsWith('grouping') ? 'grouping' : kind);
    const declaration = { module, subject, wanted, rank, origin: `${origin} ${kind}` };
    this.byModule.get(module)?.push(declaration);
    if (target) this.byTarget.set(target, declaration);
  }

  private addTree(owner: DraftNode, parent: NameSource, isGrouping = false): void {
    for (const node of declaredIn(owner)) {
      if (!isGrouping) this.reached.add(node);
      if (node.isLeaf || (isGrouping && !holdsData(node))) continue;
      const original = isGrouping && node.kind !== 'case' ? this.groupings.originalOf(node) : node;
      if (original !== node) {
        this.standIns.set(node, original);
        continue;
      }
      const source = { words: [...parent.words, node.name], origin: `${parent.origin}/${this.memberName(node)}` };
      const module = node.module.name;
      if (!isGrouping) this.branches.push(node);
      if (node.kind === 'choice') this.add(module, source, { kind: 'choice', node }, node);
      if (WITH_MEMBERS.has(node.kind)) this.add(module, source, { kind: 'node', node }, node);
      if (node.keys.length > 0) this.add(module, source, { kind: 'key', node });
      this.addTree(node, node.isTransparent ? parent : source, isGrouping);
    }
  }

  private addAugments({ module, roots }: LinkedModule): void {
    const byTarget = new Map<DraftNode, TypeSubject & { kind: 'augment' }>();
    for (const statement of roots.flatMap(({ children }) => children)) {
      const all = this.compilation.augmentations.get(statement) ?? [];
      const added = all.filter((node) => this.reached.has(node) && holdsData(node));
      const target = added[0]?.owner;
      if (!target) continue;
      const subject = byTarget.get(target) ?? { kind: 'augment', statements: [], target, added: [] };
      byTarget.set(target, subject);
      subject.statements.push(statement);
      for (const node of added) subject.added.push(node);
    }
    for (const [target, subject] of byTarget) {
      const words = lineageOf(target).map(({ name }) => name);
      this.add(module.name, { words, origin: `${pathOf(target)} ${target.kind}` }, subject);
    }
  }

  private addGroupings({ module, roots }: LinkedModule): void {
    const scopesOf = ({ parent, argument, keyword }: Statement): string[] =>
      parent ? [...scopesOf(parent), argument || keyword] : [];
    for (const statement of roots.flatMap(groupingsIn)) {
      const top = this.groupings.topOf(statement);
      const scopes = scopesOf(statement);
      const origin = `grouping ${scopes.join(' ')}`;
      this.groupingTops.add(top);
      this.add(module.name, { words: scopes, origin }, { kind: 'grouping', statement, top });
      this.addTree(top, { words: scopes.with(-1, `${statement.argument}-grouping`), origin }, true);
    }
  }

  private addDefinitions({ module, definitions }: LinkedModule): void {
    const sourceOf = (name: string): NameSource => ({ words: [name], origin: name });
    for (const identity of module.identities.values()) {
      const statement = definitions.get(`identity ${identity.name}`);
      this.add(module.name, sourceOf(identity.name), { kind: 'identity', identity, statement }, identity);
    }
    for (const statement of definitions.values()) {
      if (statement.keyword !== 'typedef' || argumentOf(statement, 'type') !== 'enumeration') continue;
      const type = this.typeOf(statement);
      if (type?.kind !== 'enumeration') continue;
      const subject = { kind: 'enumeration', statement, names: [...type.members.keys()] } as const;
      this.add(module.name, sourceOf(statement.argument), subject, type.members);
    }
  }

  /** Undefined if the typedef is broken. The compiler reports that, and only if a leaf uses the typedef. */
  private typeOf(typedef: Statement): YangType | undefined {
    try {
      return this.compilation.types.resolve(child(typedef, 'type') as Statement).type;
    } catch (error) {
      if (error instanceof YangError) return undefined;
      throw error;
    }
  }
}
