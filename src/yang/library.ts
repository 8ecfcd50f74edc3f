import { argumentOf, child, childrenOf, rootOf, type Statement, YangError } from './parser.ts';
import type { Identity, LeafNode, Module, Submodule } from './schema.ts';
import { pickRevision, type YangSource } from './source.ts';

type DefinitionKind = 'typedef' | 'grouping' | 'identity' | 'feature' | 'extension';
const DEFINITION_KINDS: ReadonlySet<string> = new Set(['typedef', 'grouping', 'identity', 'feature', 'extension']);
/** A list of statements up to this length is searched; a longer one gets an index. */
const MAX_SEARCHED = 32;

export interface ModuleDraft extends Module {
  implemented: boolean;
  readonly features: string[];
  readonly identities: Map<string, Identity & { readonly bases: Identity[] }>;
  readonly annotations: Map<string, LeafNode>;
  readonly submodules: Submodule[];
  readonly deviatedBy: Set<Module>;
}

/** One revision of a module, with its submodules. */
export interface LinkedModule {
  readonly module: ModuleDraft;
  readonly roots: Statement[];
  /** The top-level definitions, keyed as in "typedef percent". */
  readonly definitions: Map<string, Statement>;
  readonly missingIncludes: Statement[];
}

/** A prefixed name refers to a module that is not among the sources. */
export class MissingModuleError extends YangError {
  constructor(
    statement: Statement,
    readonly declaration: Statement,
  ) {
    super(statement, `needs the module ${declaration.argument}, which is missing or broken`);
  }
}

/**
 * Resolves names across a set of sources. An import is followed only when a name needs it, so a missing module does not
 * break a module that imports it just for an extension.
 */
export class ModuleLibrary {
  private readonly sources = new Map<string, YangSource[]>();
  private readonly linked = new Map<YangSource, LinkedModule>();
  private readonly owners = new Map<Statement, LinkedModule>();
  private readonly prefixes = new Map<Statement, Map<string, Statement>>();
  private readonly scopes = new Map<Statement, Map<string, Statement>>();

  /** `revisions` has the revision to implement for each module where that is not the newest. */
  constructor(
    sources: readonly YangSource[],
    private readonly revisions: ReadonlyMap<string, string>,
  ) {
    for (const source of sources) this.sources.set(source.name, [...(this.sources.get(source.name) ?? []), source]);
  }

  get moduleNames(): string[] {
    return [...this.sources].filter(([, all]) => all[0]?.root.keyword === 'module').map(([name]) => name);
  }

  /** The given revision of a module; without one, the revision that the schema implements. */
  find(name: string, revision?: string): LinkedModule | undefined {
    const candidates = (this.sources.get(name) ?? []).filter(({ root }) => root.keyword === 'module');
    const exact = candidates.find((candidate) => candidate.revision === revision);
    const source = exact ?? pickRevision(candidates, this.revisions.get(name));
    return source && (this.linked.get(source) ?? this.link(source));
  }

  /** The module that `prefix` stands for at `statement`, in the revision imported there. */
  imported(statement: Statement, prefix: string | undefined): LinkedModule {
    const root = rootOf(statement);
    const declaration = prefix === undefined ? root : this.prefixesOf(root).get(prefix);
    if (!declaration) throw new YangError(statement, `no import has the prefix "${prefix}"`);
    const found =
      declaration === root
        ? this.owners.get(root)
        : this.find(declaration.argument, argumentOf(declaration, 'revision-date'));
    if (!found) throw new MissingModuleError(statement, declaration);
    return found;
  }

  /** As `imported`, but in the revision that the schema implements. */
  current(statement: Statement, prefix: string | undefined): LinkedModule {
    const imported = this.imported(statement, prefix);
    return this.find(imported.module.name) ?? imported;
  }

  /** The definition that `reference` names at `statement`, by YANG's rules of scope (RFC 7950 §5.5). */
  definition(kind: DefinitionKind, statement: Statement, reference = statement.argument): Statement {
    const [prefix, name] = splitPrefix(reference);
    const owner = this.imported(statement, prefix);
    if (owner === this.owners.get(rootOf(statement))) {
      for (let scope = statement.parent; scope?.parent; scope = scope.parent) {
        const local = this.localDefinition(scope, kind, name);
        if (local) return local;
      }
    }
    const found = owner.definitions.get(`${kind} ${name}`);
    if (!found) throw new YangError(statement, `${owner.module.name} defines no ${kind} "${name}"`);
    return found;
  }

  /** The first definition of that name directly in `scope`. */
  localDefinition(scope: Statement, kind: string, name: string): Statement | undefined {
    if (scope.children.length <= MAX_SEARCHED) {
      return scope.children.find(({ keyword, argument }) => keyword === kind && argument === name);
    }
    let definitions = this.scopes.get(scope);
    if (!definitions) {
      const found = scope.children.filter(({ keyword }) => DEFINITION_KINDS.has(keyword)).reverse();
      definitions = new Map(found.map((entry) => [`${entry.keyword} ${entry.argument}`, entry]));
      this.scopes.set(scope, definitions);
    }
    return definitions.get(`${kind} ${name}`);
  }

  importsOf(root: Statement): Statement[] {
    return [...this.prefixesOf(root).values()].filter((declaration) => declaration !== root);
  }

  identity(statement: Statement): Identity {
    const [prefix, name] = splitPrefix(statement.argument);
    const { module } = this.current(statement, prefix);
    const found = module.identities.get(name);
    if (!found) throw new YangError(statement, `${module.name} defines no identity "${name}"`);
    return found;
  }

  private link(source: YangSource): LinkedModule {
    const { name, revision, text, root } = source;
    const module: ModuleDraft = {
      name,
      revision,
      text,
      namespace: argumentOf(root, 'namespace') ?? '',
      prefix: argumentOf(root, 'prefix') ?? '',
      implemented: false,
      features: [],
      identities: new Map(),
      annotations: new Map(),
      submodules: [],
      deviatedBy: new Set(),
    };
    const linked: LinkedModule = { module, roots: [root], definitions: new Map(), missingIncludes: [] };
    this.linked.set(source, linked);
    for (const unit of linked.roots) {
      if (!this.owners.has(unit) || revision === this.revisions.get(name)) this.owners.set(unit, linked);
      for (const statement of unit.children) {
        const { keyword, argument } = statement;
        if (keyword === 'include') this.include(linked, statement);
        if (keyword === 'identity') module.identities.set(argument, { name: argument, module, bases: [] });
        if (DEFINITION_KINDS.has(keyword)) linked.definitions.set(`${keyword} ${argument}`, statement);
      }
    }
    return linked;
  }

  private include(linked: LinkedModule, statement: Statement): void {
    if (linked.roots.some(({ argument }) => argument === statement.argument)) return;
    const candidates = (this.sources.get(statement.argument) ?? []).filter(({ root }) => root.keyword === 'submodule');
    const found = pickRevision(candidates, argumentOf(statement, 'revision-date'));
    if (found) {
      linked.roots.push(found.root);
      linked.module.submodules.push({ name: found.name, revision: found.revision, text: found.text });
    } else linked.missingIncludes.push(statement);
  }

  private prefixesOf(root: Statement): Map<string, Statement> {
    let prefixes = this.prefixes.get(root);
    if (!prefixes) {
      prefixes = new Map(childrenOf(root, 'import').map((entry) => [argumentOf(entry, 'prefix') ?? '', entry]));
      prefixes.set(argumentOf(child(root, 'belongs-to') ?? root, 'prefix') ?? '', root);
      this.prefixes.set(root, prefixes);
    }
    return prefixes;
  }
}

export function splitPrefix(reference: string): [prefix: string | undefined, name: string] {
  const colon = reference.indexOf(':');
  return colon < 0 ? [undefined, reference] : [reference.slice(0, colon), reference.slice(colon + 1)];
}
