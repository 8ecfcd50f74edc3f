import { type Interruptible, runPaced } from '../runtime/interruptible.ts';
import { type ExpansionObserver, TreeBuilder } from './builder.ts';
import { DraftNode } from './draft.ts';
import { Features } from './features.ts';
import { TreeFinisher } from './finish.ts';
import { LeafrefBinder } from './leafrefs.ts';
import { type LinkedModule, ModuleLibrary, splitPrefix } from './library.ts';
import { nodesNamed } from './nodes-named.ts';
import { argumentOf, childrenOf, type Statement, YangError } from './parser.ts';
import type { Fault, InnerNode, LeafNode, Module, ModuleChoice, Schema, SchemaOrigin } from './schema.ts';
import { SecretMarker } from './secrets.ts';
import type { YangSource } from './source.ts';
import { required, TypeResolver } from './types.ts';

/**
 * Compiles the `chosen` modules (by default the newest revision of each) and what they need of the other sources. A
 * module that cannot be compiled is left out and listed in `faults`; nothing is thrown.
 */
export function compileSchema(sources: readonly YangSource[], chosen?: readonly ModuleChoice[]): Promise<Schema> {
  return runPaced(new Compilation(sources, chosen).run());
}

/** Watches a whole compilation, and receives the faults that would otherwise be listed in the schema. */
export interface CompilationObserver extends ExpansionObserver {
  wrongModule(path: Statement, found: DraftNode): void;
}

/** A top-level `augment` or `deviation` that waits for its target. */
interface Amendment {
  readonly statement: Statement;
  readonly owner: LinkedModule;
}

/** One run of the compiler. The parts are public for the `yang` commands, which need more than the schema. */
export class Compilation {
  readonly library: ModuleLibrary;
  readonly features: Features;
  readonly types: TypeResolver;
  readonly root = DraftNode.root();
  /** The nodes that each top-level `augment` added. */
  readonly augmentations = new Map<Statement, readonly DraftNode[]>();
  private readonly builder: TreeBuilder;
  private readonly binder: LeafrefBinder;
  private readonly secrets: SecretMarker;
  private readonly faults = new Map<string, Fault>();
  /** A Set is iterated live, so a module added during the build gets its turn. */
  private readonly wanted = new Set<LinkedModule>();
  private readonly built = new Set<LinkedModule>();
  private readonly leaves = new Set<DraftNode>();
  private readonly origin: SchemaOrigin;
  private amendments: Amendment[] = [];

  constructor(
    sources: readonly YangSource[],
    chosen: readonly ModuleChoice[] | undefined,
    private readonly observer?: CompilationObserver,
  ) {
    const choices = chosen ?? [];
    this.origin = { texts: sources.map(({ text }) => text), chosen };
    this.library = new ModuleLibrary(sources, new Map(choices.map(({ name, revision }) => [name, revision])));
    const supported = new Map(choices.flatMap(({ name, features }) => (features ? [[name, features] as const] : [])));
    this.features = new Features(this.library, supported);
    this.types = new TypeResolver(this.library, this.features);
    this.builder = new TreeBuilder(this.library, this.features, this.types, observer);
    this.binder = new LeafrefBinder(this.library, this.types, this.root, observer?.wrongModule.bind(observer));
    this.secrets = new SecretMarker(
      new Map(choices.flatMap(({ name, secrets }) => (secrets ? [[name, secrets]] : []))),
    );
    const names = chosen?.filter(({ importOnly }) => !importOnly).map(({ name }) => name) ?? this.library.moduleNames;
    for (const name of names) {
      const linked = this.library.find(name);
      if (linked) this.wanted.add(linked);
    }
  }

  *run(): Interruptible<Schema> {
    const all: LinkedModule[] = [];
    for (const name of this.library.moduleNames) {
      all.push(this.library.find(name) as LinkedModule);
      yield;
    }
    for (const linked of all) yield* this.linkDefinitions(linked);
    while (this.built.size < this.wanted.size) yield* this.buildWanted();
    for (const { statement, owner } of this.amendments) {
      const error = new YangError(
        statement,
        `the target "${statement.argument}" of this ${statement.keyword} does not exist`,
      );
      this.report(owner.module, error, false);
    }
    for (const leaf of this.leaves) {
      this.attempt(leaf.module, false, () => {
        leaf.type = this.binder.bind(leaf);
      });
      yield;
    }
    yield* this.finisher().finish(this.root);
    // A check reports on extensions in its own way.
    if (!this.observer) for (const linked of all) yield* this.defineAnnotations(linked);
    const modules = all.map(({ module }) => module).filter(({ namespace }) => namespace !== '');
    // Where two modules claim one namespace, the implemented one comes last and wins.
    const byPrecedence = modules.toSorted((a, b) => Number(a.implemented) - Number(b.implemented));
    return {
      root: this.root as unknown as InnerNode,
      modules: new Map(modules.map((module) => [module.name, module])),
      namespaces: new Map(byPrecedence.map((module) => [module.namespace, module])),
      faults: this.faultsSoFar,
      secretNames: this.secrets.declaredNames,
      origin: this.origin,
    };
  }

  /** The faults found by `run`, and by each `expandApart` since. */
  get faultsSoFar(): Fault[] {
    return [...this.faults.values()];
  }

  /**
   * The nodes that a grouping, or an extension such as `yang-data`, would define, in a tree of their own and with
   * leafrefs unbound. Call this after `run`.
   */
  *expandApart(body: Statement, module: Module): Interruptible<DraftNode> {
    const top = DraftNode.root();
    const builder = new TreeBuilder(this.library, this.features, this.types, this.observer);
    yield* this.attemptInterruptible(module, false, builder.addChildren(top, body, module));
    yield* this.finisher().finish(top);
    return top;
  }

  /** An `md:annotation` has the substatements of a leaf (RFC 7952 §3), and is compiled as one. */
  private *defineAnnotations({ module, roots }: LinkedModule): Interruptible {
    for (const root of roots) {
      const imported = childrenOf(root, 'import').find(({ argument }) => argument === 'ietf-yang-metadata');
      const found = imported ? childrenOf(root, `${argumentOf(imported, 'prefix')}:annotation`) : [];
      if (found.length === 0 || !module.implemented) continue;
      const children = found.map((statement) => ({ ...statement, keyword: 'leaf' }));
      for (const leaf of (yield* this.expandApart({ ...root, children }, module)).children)
        module.annotations.set(leaf.name, leaf as unknown as LeafNode);
    }
  }

  private finisher(): TreeFinisher {
    return new TreeFinisher(this.library, this.secrets, (module, error) => this.report(module, error, false));
  }

  private *linkDefinitions({ module, definitions }: LinkedModule): Interruptible {
    for (const definition of definitions.values()) {
      if (definition.keyword !== 'feature' && definition.keyword !== 'identity') continue;
      yield;
      const name = definition.argument;
      this.attempt(module, false, () => {
        if (definition.keyword === 'feature' && this.features.isEnabled(definition, name)) module.features.push(name);
        if (definition.keyword !== 'identity' || !this.features.allow(definition)) return;
        for (const base of childrenOf(definition, 'base')) {
          module.identities.get(name)?.bases.push(this.library.identity(base));
        }
      });
    }
  }

  private *buildWanted(): Interruptible {
    for (const linked of this.wanted) if (!this.built.has(linked)) yield* this.build(linked);
    yield* this.amend('augment');
    yield* this.amend('deviation');
    for (const leaf of this.builder.newLeaves.splice(0)) {
      this.leaves.add(leaf);
      this.attempt(leaf.module, false, () => {
        // Only `yang check` follows a path's predicates, so only it needs the modules that they name.
        for (const needed of this.binder.modulesNeeded(leaf, this.observer !== undefined)) this.wanted.add(needed);
      });
      yield;
    }
  }

  private *build(linked: LinkedModule): Interruptible {
    const { module, roots, missingIncludes } = linked;
    this.built.add(linked);
    module.implemented = true;
    for (const include of missingIncludes) {
      this.report(module, new YangError(include, `the submodule ${include.argument} is missing or broken`), false);
    }
    yield* this.attemptInterruptible(module, true, this.addTopNodes(linked));
    if (!module.implemented) return;
    for (const statement of roots.flatMap(({ children }) => children)) {
      if (statement.keyword !== 'augment' && statement.keyword !== 'deviation') continue;
      this.attempt(module, false, () => {
        const steps = this.stepsOf(statement);
        // A device need not implement the module that it deviates from, but `yang check` must see the target.
        if (statement.keyword === 'augment' || this.observer) for (const [needed] of steps) this.wanted.add(needed);
        this.amendments.push({ statement, owner: linked });
      });
      yield;
    }
  }

  private *addTopNodes({ module, roots }: LinkedModule): Interruptible {
    for (const root of roots) {
      if (root.keyword === 'module') for (const keyword of ['namespace', 'prefix']) required(root, keyword);
      yield* this.builder.addChildren(this.root, root, module);
    }
  }

  /** An augment's target may come from another augment, so this goes round until no more can be applied. */
  private *amend(keyword: 'augment' | 'deviation'): Interruptible {
    for (let before = -1; before !== this.amendments.length; ) {
      before = this.amendments.length;
      const waiting: Amendment[] = [];
      for (const amendment of this.amendments) {
        const { statement, owner } = amendment;
        const target = statement.keyword === keyword ? this.targetOf(statement) : undefined;
        if (!target) waiting.push(amendment);
        else if (keyword === 'deviation') {
          this.attempt(owner.module, false, () => this.builder.deviate(target, statement));
          this.library.find(target.module.name)?.module.deviatedBy.add(owner.module);
        } else yield* this.attemptInterruptible(owner.module, true, this.augment(target, amendment));
        yield;
      }
      this.amendments = waiting;
    }
  }

  private *augment(target: DraftNode, { statement, owner }: Amendment): Interruptible {
    this.augmentations.set(statement, yield* this.builder.augment(target, statement, owner.module));
  }

  private stepsOf(statement: Statement): [LinkedModule, string][] {
    return (statement.argument.match(/[^\s/]+/g) ?? []).map((step) => {
      const [prefix, name] = splitPrefix(step);
      return [this.library.current(statement, prefix), name];
    });
  }

  private targetOf(statement: Statement): DraftNode | undefined {
    let node: DraftNode | undefined = this.root;
    for (const [{ module }, name] of this.stepsOf(statement)) {
      node = node && nodesNamed(node.declared, name).find((next) => next.module === module);
    }
    return node === this.root ? undefined : node;
  }

  private attempt(module: Module, fatal: boolean, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.report(module, error, fatal);
    }
  }

  private *attemptInterruptible(module: Module, fatal: boolean, work: Interruptible<unknown>): Interruptible {
    try {
      yield* work;
    } catch (error) {
      this.report(module, error, fatal);
    }
  }

  private report(module: Module, error: unknown, fatal: boolean): void {
    // A RangeError is the stack giving out on a chain of thousands of typedefs or features.
    if (!(error instanceof YangError || error instanceof RangeError)) throw error;
    const location = error instanceof YangError ? error.location : { file: module.name, line: 1 };
    if (this.observer) {
      this.observer.skipped(
        error instanceof YangError
          ? error
          : new YangError(this.library.find(module.name)?.roots[0] ?? location, error.message),
      );
      return;
    }
    const fault = { ...location, module: module.name, message: error.message, fatal };
    this.faults.set(JSON.stringify(fault), fault);
    const linked = this.library.find(module.name);
    if (fatal && linked) linked.module.implemented = false;
  }
}

export function formatFault({ file, line, message }: Pick<Fault, 'file' | 'line' | 'message'>): string {
  return `${file}:${line}: ${message}`;
}
