import { Cursor } from '../../runtime/cursor.ts';
import { MASK, type Module, memberName, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { moduleOfPrefix, type NameContext } from './names.ts';
import type { Path } from './path.ts';

interface Name {
  readonly module: Module;
  readonly name: string;
}

export interface Predicate {
  /** A key's name, "." for a leaf-list's value, or undefined for a position. */
  readonly key: Name | '.' | undefined;
  readonly value: string;
}

export interface IdentifierStep extends Name {
  readonly predicates: readonly Predicate[];
}

const NAME = String.raw`(?:([A-Za-z_][\w.-]*):)?([A-Za-z_][\w.-]*)`;
const STEP = new RegExp(`/${NAME}`, 'y');
const PREDICATE = new RegExp(String.raw`\[\s*(?:([1-9]\d*)|(?:\.|${NAME})\s*=\s*(?:'([^']*)'|"([^"]*)"))\s*\]`, 'y');

/** Parses an instance-identifier in its XML (RFC 7950 §9.13) or JSON (RFC 7951 §6.11) spelling. */
export function parseIdentifier(text: string, context: NameContext): IdentifierStep[] | undefined {
  const steps: IdentifierStep[] = [];
  const cursor = new Cursor(text);
  for (let step = cursor.take(STEP); step; step = cursor.take(STEP)) {
    const module = step[1] === undefined ? steps.at(-1)?.module : moduleOfPrefix(step[1], context);
    if (!module) return undefined;
    const predicates: Predicate[] = [];
    for (let match = cursor.take(PREDICATE); match; match = cursor.take(PREDICATE)) {
      const [, position, prefix, name, single, double] = match;
      const keyModule = prefix === undefined ? module : moduleOfPrefix(prefix, context);
      if (!keyModule) return undefined;
      const key = position ? undefined : name === undefined ? '.' : { module: keyModule, name };
      predicates.push({ key, value: position ?? respellIdentity(single ?? double ?? '', context) });
    }
    steps.push({ module, name: step[2] as string, predicates });
  }
  return cursor.at === text.length && steps.length > 0 ? steps : undefined;
}

/** An identity as a key's value has a prefix too, which must change with the encoding. */
function respellIdentity(value: string, context: NameContext): string {
  const [, prefix, name = ''] = /^([\w.-]+):([\w.-]+)$/.exec(value) ?? [];
  const module = prefix !== undefined && context.scope?.resolve(prefix) ? moduleOfPrefix(prefix, context) : undefined;
  return module?.identities.has(name) ? `${module.name}:${name}` : value;
}

export function identifierOf(path: Path): IdentifierStep[] {
  const spell = (key: SchemaNode, text: string): string => (key.secret ? MASK : text);
  return path.map(({ node, keys = [] }) => ({
    module: node.module,
    name: node.name,
    predicates: keys.map(({ text }, index) => {
      const key = node.keys[index];
      return { key: key ?? '.', value: spell(key ?? node, text) };
    }),
  }));
}

export function formatJsonIdentifier(steps: readonly IdentifierStep[]): string {
  const spell = (name: Name, parent: Name | undefined): string => memberName({ ...name, parent } as SchemaNode);
  return steps
    .map(
      (step, index) =>
        `/${spell(step, steps[index - 1])}${formatPredicates(step.predicates, (key) => spell(key, step))}`,
    )
    .join('');
}

/** With module names for prefixes; `modules` are those that the element must declare so. */
export function formatXmlIdentifier(
  steps: readonly IdentifierStep[],
  schema?: Schema,
): { text: string; modules: Set<Module> } {
  const modules = new Set<Module>();
  const spell = ({ module, name }: Name): string => {
    modules.add(module);
    return `${module.name}:${name}`;
  };
  for (const { value } of steps.flatMap(({ predicates }) => predicates)) {
    const [prefix = '', name = ''] = value.split(':');
    const module = schema?.modules.get(prefix);
    if (module?.identities.has(name)) modules.add(module);
  }
  return { text: steps.map((step) => `/${spell(step)}${formatPredicates(step.predicates, spell)}`).join(''), modules };
}

export function formatPredicates(predicates: readonly Predicate[], spell: (key: Name) => string): string {
  return predicates
    .map(({ key, value }) => {
      if (key === undefined) return `[${value}]`;
      return `[${key === '.' ? key : spell(key)}=${value.includes("'") ? `"${value}"` : `'${value}'`}]`;
    })
    .join('');
}
