import { runAtOnce } from '../runtime/interruptible.ts';
import { Compilation } from '../yang/compile.ts';
import { argumentOf, type Statement } from '../yang/parser.ts';
import type { ModuleChoice } from '../yang/schema.ts';
import { type Fault, type Identity, type Module, qualifiedName } from '../yang/schema.ts';
import { formatSourceId, type YangSource } from '../yang/source.ts';
import { type Declaration, Declarations } from './declarations.ts';
import { writeModel } from './model.ts';
import { compareText } from './names.ts';
import { commentOf, formatShape, isRequired, NodeTypes, type ObjectShape, PRELUDE } from './node-types.ts';
import { declaredIn } from './nodes.ts';
import { docComment, indent, literal, objectType, union } from './text.ts';

/** Modules that make one schema, and all that they need. */
export interface ModuleSet {
  readonly modules: readonly ModuleChoice[];
  readonly sources: readonly YangSource[];
}

const HEADER = '// The RFC 7951 JSON of YANG modules, written by `ofgate yang types`. Do not edit.';

/** Writes a TypeScript module that has only types and imports nothing. The order of `modules` does not matter. */
export function writeTypes({ modules, sources }: ModuleSet): {
  readonly text: string;
  readonly faults: readonly Fault[];
} {
  const byName = (a: ModuleChoice, b: ModuleChoice): number => compareText(a.name, b.name);
  const compilation = new Compilation(sources.toSorted(byName), modules.toSorted(byName));
  runAtOnce(compilation.run());
  const declarations = new Declarations(compilation);
  const derived = derivedIdentities(declarations.modules);
  const namespaces = declarations.modules.flatMap((module) => {
    const types = declarations.of(module).map((declaration) => write(declaration, declarations, derived));
    if (types.length === 0) return [];
    const root = compilation.library.find(module.name)?.roots[0];
    const comment = docComment([formatSourceId(module), descriptionOf(root)]);
    return `${comment}export declare namespace ${declarations.namespaceOf(module.name)} {\n${indent(types.join('\n\n'))}\n}`;
  });
  const parts = [HEADER, writeModel(compilation.root, declarations), ...namespaces, PRELUDE];
  return { text: `${parts.join('\n\n')}\n`, faults: compilation.faultsSoFar };
}

function write(declaration: Declaration, declarations: Declarations, derived: ReadonlyMap<Identity, string[]>): string {
  const { subject, module } = declaration;
  const name = declarations.nameOf(declaration);
  const nodeTypes = new NodeTypes(declarations, module);
  const alias = (type: string): string => `export type ${name} = ${type};`;
  const object = (shape: ObjectShape): string =>
    shape.choices.length > 0 ? alias(formatShape(shape)) : `export interface ${name} ${objectType(shape.members)}`;
  switch (subject.kind) {
    case 'node':
      return commentOf(subject.node) + object(closed(nodeTypes.objectOf(declaredIn(subject.node))));
    case 'key':
      return object(nodeTypes.objectOf(subject.node.keys));
    case 'choice':
      return commentOf(subject.node) + alias(nodeTypes.choiceOf(subject.node.declared, isRequired(subject.node)));
    case 'grouping':
      return docComment([descriptionOf(subject.statement)]) + object(nodeTypes.objectOf(declaredIn(subject.top)));
    case 'augment': {
      const { statements, target, added } = subject;
      const type =
        target.kind === 'choice' ? alias(nodeTypes.choiceOf(added, false)) : object(nodeTypes.objectOf(added));
      return docComment(statements.map(descriptionOf)) + type;
    }
    case 'enumeration':
      return docComment([descriptionOf(subject.statement)]) + alias(union(subject.names.map(literal)));
    case 'identity':
      return (
        docComment([descriptionOf(subject.statement), `The identities derived from ${subject.identity.name}.`]) +
        alias(union((derived.get(subject.identity) ?? []).map(literal)))
      );
  }
}

/** Forbids all members in a shape that has none, since an empty interface would take any value at all. */
function closed(shape: ObjectShape): ObjectShape {
  const isEmpty = shape.members.length === 0 && shape.choices.length === 0;
  return isEmpty ? { ...shape, members: ['[member: string]: never;'] } : shape;
}

function descriptionOf(statement: Statement | undefined): string | undefined {
  return statement && argumentOf(statement, 'description');
}

/** For each identity, the values of an identityref with that base. The base is not one of them (RFC 7950 §9.10.2). */
function derivedIdentities(modules: readonly Module[]): Map<Identity, string[]> {
  const derived = new Map<Identity, string[]>();
  for (const identity of modules.flatMap(({ identities }) => [...identities.values()])) {
    const ancestors = new Set(identity.bases);
    for (const ancestor of ancestors) {
      for (const next of ancestor.bases) ancestors.add(next);
      const names = derived.get(ancestor) ?? [];
      derived.set(ancestor, names);
      names.push(qualifiedName(identity));
    }
  }
  return derived;
}
