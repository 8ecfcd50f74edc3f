import type { Compilation } from '../compile.ts';
import { type LinkedModule, MissingModuleError } from '../library.ts';
import { argumentOf, child, childrenOf, isYang11, rootOf, type Statement } from '../parser.ts';
import { isDerivedFrom } from '../schema.ts';
import { templateKind } from '../templates.ts';
import type { Diagnostics } from './diagnostics.ts';
import { checkGrammar, isExtension } from './grammar.ts';
import { checkPattern, checkType, checkTypedef } from './type-rules.ts';
import { prefixesInXPath } from './xpath.ts';

const DEFINITIONS = ['typedef', 'grouping', 'identity', 'feature', 'extension'];

/** Checks each statement of a module where it stands, whether or not anything uses it. */
export class StatementChecker {
  readonly groupings: Statement[] = [];
  /** Extensions that hold data definitions. */
  readonly templates: Statement[] = [];

  constructor(
    private readonly compilation: Compilation,
    private readonly linked: LinkedModule,
    private readonly diagnostics: Diagnostics,
  ) {}

  check(statement: Statement): void {
    checkGrammar(statement, this.diagnostics);
    this.diagnostics.attempt(statement, () => this.checkMeaning(statement));
    if (isExtension(statement)) {
      // Only an extension's author knows what its substatements mean.
      if (!templateKind(statement, this.compilation.library)) return;
      this.templates.push(statement);
    }
    for (const next of statement.children) this.check(next);
  }

  private checkMeaning(statement: Statement): void {
    const { compilation, diagnostics } = this;
    const { library, features } = compilation;
    const { keyword, argument } = statement;
    if (DEFINITIONS.includes(keyword)) this.checkUnique(statement);
    if (isExtension(statement)) this.checkExtension(statement);
    else if (keyword === 'import') this.checkImport(statement);
    else if (keyword === 'include') this.checkInclude(statement);
    else if (keyword === 'type') checkType(statement, compilation, diagnostics);
    else if (keyword === 'typedef') checkTypedef(statement, compilation, diagnostics);
    else if (keyword === 'pattern') checkPattern(statement, diagnostics);
    else if (keyword === 'grouping') this.groupings.push(statement);
    else if (keyword === 'uses') library.definition('grouping', statement);
    else if (keyword === 'base') library.identity(statement);
    else if (keyword === 'feature') this.checkFeature(statement);
    else if (keyword === 'identity') {
      const identity = this.linked.module.identities.get(argument);
      if (identity && isDerivedFrom(identity, identity))
        diagnostics.error(statement, `${argument} derives from itself`);
    } else if (keyword === 'if-feature') {
      features.evaluate(statement);
      if (/\S\s+\S|\(/.test(argument) && !isYang11(statement)) {
        diagnostics.error(statement, 'an expression in if-feature needs "yang-version 1.1"');
      }
    } else if (keyword === 'must' || keyword === 'when' || keyword === 'path') {
      for (const prefix of prefixesInXPath(statement)) library.imported(statement, prefix);
    } else if (keyword === 'augment' || keyword === 'deviation' || keyword === 'refine') {
      const absolute = statement.parent?.keyword !== 'uses';
      if (argument.trimStart().startsWith('/') !== absolute) {
        diagnostics.error(statement, `the path of this ${keyword} must ${absolute ? '' : 'not '}start with "/"`);
      }
    }
  }

  /** RFC 7950 §6.2.1: a name may not hide one of an enclosing scope either. */
  private checkUnique(statement: Statement): void {
    const { keyword, argument } = statement;
    const rivals = [this.linked.definitions.get(`${keyword} ${argument}`)];
    for (let scope = statement.parent; scope?.parent; scope = scope.parent) {
      rivals.push(this.compilation.library.localDefinition(scope, keyword, argument));
    }
    const rival = rivals.find((candidate) => candidate && candidate !== statement);
    if (rival)
      this.diagnostics.error(statement, `${keyword} ${argument} is also defined at ${rival.file}:${rival.line}`);
  }

  private checkExtension(statement: Statement): void {
    const { keyword, spelling } = statement;
    const definition = this.compilation.library.definition('extension', statement, keyword);
    if (child(definition, 'argument') && spelling === 'absent') {
      this.diagnostics.error(statement, `${keyword} needs an argument`);
    }
  }

  private checkImport(statement: Statement): void {
    const { library } = this.compilation;
    const root = rootOf(statement);
    const prefix = argumentOf(statement, 'prefix');
    const holders = [child(root, 'belongs-to') ?? root, ...childrenOf(root, 'import')];
    const holder = holders.find((candidate) => argumentOf(candidate, 'prefix') === prefix);
    if (prefix && holder !== statement) {
      this.diagnostics.error(statement, `the prefix "${prefix}" already stands for ${holder?.argument}`);
    }
    const imported = this.importedBy(statement);
    if (!imported) throw new MissingModuleError(statement, statement);
    this.checkRevision(statement, imported.module.revision);
    const reached = new Set([imported]);
    for (const { roots } of reached) {
      for (const next of roots.flatMap((unit) => library.importsOf(unit)))
        reached.add(this.importedBy(next) ?? imported);
    }
    if (reached.has(this.linked)) {
      this.diagnostics.error(statement, `the imports of ${statement.argument} lead back to ${this.linked.module.name}`);
    }
  }

  private importedBy(statement: Statement): LinkedModule | undefined {
    return this.compilation.library.find(statement.argument, argumentOf(statement, 'revision-date'));
  }

  private checkInclude(statement: Statement): void {
    const { module, roots } = this.linked;
    const submodule = module.submodules.find(({ name }) => name === statement.argument);
    const root = roots.find(({ keyword, argument }) => keyword === 'submodule' && argument === statement.argument);
    if (!submodule || !root) return;
    this.checkRevision(statement, submodule.revision);
    const owner = argumentOf(root, 'belongs-to');
    if (owner !== module.name)
      this.diagnostics.error(statement, `${root.argument} belongs to ${owner}, not ${module.name}`);
    if (isYang11(root) !== isYang11(statement)) {
      this.diagnostics.error(statement, `${root.argument} has another yang-version`);
    }
  }

  private checkRevision(statement: Statement, found: string): void {
    const wanted = argumentOf(statement, 'revision-date');
    if (wanted === undefined || wanted === found) return;
    this.diagnostics.error(statement, `needs ${statement.argument}@${wanted}, but found ${found || 'no revision'}`);
  }

  private checkFeature(feature: Statement): void {
    const needs = (definition: Statement): Statement[] =>
      childrenOf(definition, 'if-feature').flatMap((condition) =>
        (condition.argument.match(/[^\s()]+/g) ?? [])
          .filter((word) => !['and', 'or', 'not'].includes(word))
          .map((word) => this.compilation.library.definition('feature', condition, word)),
      );
    const reached = new Set(needs(feature));
    for (const definition of reached) for (const next of needs(definition)) reached.add(next);
    if (reached.has(feature)) this.diagnostics.error(feature, `feature ${feature.argument} depends on itself`);
  }
}
