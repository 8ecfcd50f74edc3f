import { pacer } from '../runtime/pace.ts';
import { TreeBuilder } from './builder.ts';
import { Draft } from './draft.ts';
import { Features } from './features.ts';
import { Finisher } from './finish.ts';
import { LeafrefBinder } from './leafrefs.ts';
import { Library, type LinkedModule, splitPrefix } from './library.ts';
import { childrenOf, type Statement, YangError } from './parser.ts';
import type { Fault, InnerNode, Module, Schema } from './schema.ts';
import type { SourceId, YangSource } from './source.ts';
import { required, TypeResolver } from './types.ts';

export interface ModuleChoice extends SourceId {
  /** The supported ones; undefined for all. */
  readonly features?: readonly string[] | undefined;
  /** Its definitions are used, but its nodes are left out unless another module leads into them. */
  readonly importOnly?: boolean | undefined;
}

/**
 * Compiles the `chosen` modules (by default the newest revision of each) and what they need of the other sources.
 * It does not throw: a module that cannot be compiled is left out and listed in `faults`.
 */
export function compileSchema(sources: readonly YangSource[], chosen?: readonly ModuleChoice[]): Promise<Schema> {
  return new Compilation(sources, chosen).run();
}

const NO_MODULE: Module = {
  name: '',
  revision: '',
  namespace: '',
  prefix: '',
  implemented: true,
  features: [],
  identities: new Map(),
  text: '',
  submodules: [],
};

/** A top-level `augment` or `deviation` that waits for its target. */
interface Amendment {
  readonly statement: Statement;
  readonly owner: LinkedModule;
}

class Compilation {
  private readonly library: Library;
  private readonly features: Features;
  private readonly builder: TreeBuilder;
  private readonly binder: LeafrefBinder;
  private readonly root: Draft;
  private readonly pause = pacer();
  private readonly faults = new Map<string, Fault>();
  /** A Set is iterated live, so a module added during the build gets its turn. */
  private readonly wanted = new Set<LinkedModule>();
  private readonly built = new Set<LinkedModule>();
  private readonly leaves = new Set<Draft>();
  private amendments: Amendment[] = [];

  constructor(sources: readonly YangSource[], chosen: readonly ModuleChoice[] | undefined) {
    const choices = chosen ?? [];
    this.library = new Library(sources, new Map(choices.map(({ name, revision }) => [name, revision])));
    const supported = new Map(choices.flatMap(({ name, features }) => (features ? [[name, features] as const] : [])));
    this.features = new Features(this.library, supported);
    const types = new TypeResolver(this.library, this.features);
    const nowhere: Statement = { keyword: '', argument: '', children: [], parent: undefined, file: '', line: 0 };
    this.root = new Draft('root', '', NO_MODULE, nowhere);
    this.builder = new TreeBuilder(this.library, this.features, types);
    this.binder = new LeafrefBinder(this.library, types, this.root);
    const names = chosen?.filter(({ importOnly }) => !importOnly).map(({ name }) => name) ?? this.library.moduleNames;
    for (const name of names) {
      const linked = this.library.find(name);
      if (linked) this.wanted.add(linked);
    }
  }

  async run(): Promise<Schema> {
    const all = this.library.moduleNames.flatMap((name) => this.library.find(name) ?? []);
    for (const linked of all) {
      this.linkDefinitions(linked);
      await this.pause();
    }
    while (this.built.size < this.wanted.size) await this.buildWanted();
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
      await this.pause();
    }
    const finisher = new Finisher(this.library, (module, error) => this.report(module, error, false));
    for (const top of finisher.index(this.root)) {
      finisher.finish(top);
      await this.pause();
    }
    const modules = all.map(({ module }) => module).filter(({ namespace }) => namespace !== '');
    // Where two modules claim one namespace, the implemented one comes last and wins.
    const byPrecedence = modules.toSorted((a, b) => Number(a.implemented) - Number(b.implemented));
    return {
      root: this.root as unknown as InnerNode,
      modules: new Map(modules.map((module) => [module.name, module])),
      namespaces: new Map(byPrecedence.map((module) => [module.namespace, module])),
      faults: [...this.faults.values()],
    };
  }

  private linkDefinitions({ module, definitions }: LinkedModule): void {
    for (const definition of definitions.values()) {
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

  private async buildWanted(): Promise<void> {
    for (const linked of this.wanted) {
      if (!this.built.has(linked)) this.build(linked);
      await this.pause();
    }
    await this.amend('augment');
    await this.amend('deviation');
    for (const leaf of this.builder.newLeaves.splice(0)) {
      if (leaf.type.kind !== 'leafref' && leaf.type.kind !== 'union') continue;
      this.leaves.add(leaf);
      this.attempt(leaf.module, false, () => {
        for (const needed of this.binder.modulesNeeded(leaf)) this.wanted.add(needed);
      });
      await this.pause();
    }
  }

  private build(linked: LinkedModule): void {
    const { module, roots, missingIncludes } = linked;
    this.built.add(linked);
    module.implemented = true;
    for (const include of missingIncludes) {
      this.report(module, new YangError(include, `the submodule ${include.argument} is missing or broken`), false);
    }
    this.attempt(module, true, () => {
      for (const root of roots) {
        if (root.keyword === 'module') for (const keyword of ['namespace', 'prefix']) required(root, keyword);
        this.builder.addChildren(this.root, root, module);
      }
    });
    if (!module.implemented) return;
    for (const statement of roots.flatMap(({ children }) => children)) {
      if (statement.keyword !== 'augment' && statement.keyword !== 'deviation') continue;
      this.attempt(module, false, () => {
        const steps = this.stepsOf(statement);
        if (statement.keyword === 'augment') for (const [needed] of steps) this.wanted.add(needed);
        this.amendments.push({ statement, owner: linked });
      });
    }
  }

  /** An augment's target may come from another augment, so this goes round until no more can be applied. */
  private async amend(keyword: 'augment' | 'deviation'): Promise<void> {
    for (let before = -1; before !== this.amendments.length; ) {
      before = this.amendments.length;
      const waiting: Amendment[] = [];
      for (const amendment of this.amendments) {
        const { statement, owner } = amendment;
        const target = statement.keyword === keyword ? this.targetOf(statement) : undefined;
        if (!target) waiting.push(amendment);
        else if (keyword === 'deviation')
          this.attempt(owner.module, false, () => this.builder.deviate(target, statement));
        else this.attempt(owner.module, true, () => this.builder.augment(target, statement, owner.module));
        await this.pause();
      }
      this.amendments = waiting;
    }
  }

  private stepsOf(statement: Statement): [LinkedModule, string][] {
    return (statement.argument.match(/[^\s/]+/g) ?? []).map((step) => {
      const [prefix, name] = splitPrefix(step);
      return [this.library.current(statement, prefix), name];
    });
  }

  private targetOf(statement: Statement): Draft | undefined {
    let node: Draft | undefined = this.root;
    for (const [{ module }, name] of this.stepsOf(statement)) {
      node = node?.declared.find((next) => next.name === name && next.module === module);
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

  private report(module: Module, error: unknown, fatal: boolean): void {
    // A RangeError is the stack giving out on a chain of thousands of typedefs or features.
    if (!(error instanceof YangError || error instanceof RangeError)) throw error;
    const place = error instanceof YangError ? error.place : { file: module.name, line: 1 };
    const fault = { ...place, module: module.name, message: error.message, fatal };
    this.faults.set(JSON.stringify(fault), fault);
    const linked = this.library.find(module.name);
    if (fatal && linked) linked.module.implemented = false;
  }
}

export function formatFault({ file, line, message }: Pick<Fault, 'file' | 'line' | 'message'>): string {
  return `${file}:${line}: ${message}`;
}
