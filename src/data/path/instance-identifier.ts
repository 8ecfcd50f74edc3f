import { Cursor } from '../../runtime/cursor.ts';
import { quote } from '../../runtime/suggest.ts';
import { splitPrefix } from '../../yang/library.ts';
import { MASK, type Module, memberName, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { rpcError } from '../errors.ts';
import { shownText } from '../value.ts';
import { moduleOfPrefix, type NameContext } from './names.ts';
import type { MountedPath, Path } from './path.ts';

interface QualifiedName {
  readonly module: Module;
  readonly name: string;
}

export interface Predicate {
  /** A key's name, "." for a leaf-list's value, or undefined for a position. */
  readonly key: QualifiedName | '.' | undefined;
  readonly value: string;
  /** The module of a value that is known to be an identity. */
  readonly module?: Module | undefined;
}

export interface IdentifierStep extends QualifiedName {
  readonly predicates: readonly Predicate[];
}

/** A step of a path as it was written, before its names are looked up in a schema. */
export interface WrittenStep {
  readonly name: string;
  /** A key has no name in a URL, where keys go by their order, and in a predicate that gives a position. */
  readonly keys: readonly { readonly name: string | undefined; readonly value: string }[];
}

interface Grammar {
  readonly step: RegExp;
  readonly predicate: RegExp;
}

const NAME = String.raw`(?:[A-Za-z_][\w.-]*:)?[A-Za-z_][\w.-]*`;
const LITERAL = String.raw`\s*=\s*(?:'([^']*)'|"([^"]*)")`;

/** RFC 7950 §9.13. */
const STRICT: Grammar = {
  step: new RegExp(`/(${NAME})`, 'y'),
  predicate: new RegExp(String.raw`\[\s*(?:(\.|${NAME})${LITERAL}|([1-9]\d*))\s*\]`, 'y'),
};

/** For paths that people type, which may run over several lines. A misspelt name passes, so that the error can name it. */
const LENIENT: Grammar = {
  step: /\s*\/([\w.:-]+)/y,
  predicate: new RegExp(String.raw`\[\s*([\w.:-]+)${LITERAL}\s*\]`, 'y'),
};

/** Reads the steps at the start of `text`, and gives the offset at which they end. */
export function scanIdentifier(text: string, grammar = STRICT): { steps: WrittenStep[]; end: number } {
  const steps: WrittenStep[] = [];
  const cursor = new Cursor(text);
  for (let step = cursor.take(grammar.step); step; step = cursor.take(grammar.step)) {
    const keys: WrittenStep['keys'][number][] = [];
    for (let key = cursor.take(grammar.predicate); key; key = cursor.take(grammar.predicate)) {
      const [, name, singleQuoted, doubleQuoted, position] = key;
      keys.push({ name, value: singleQuoted ?? doubleQuoted ?? (position as string) });
    }
    steps.push({ name: step[1] as string, keys });
  }
  return { steps, end: cursor.at };
}

/** The steps of an instance-identifier in a request, for `resolveSteps`. The path may lead into a device. */
export function parseIdentifierSteps(text: string): WrittenStep[] {
  const { steps, end } = scanIdentifier(text, LENIENT);
  if (steps.length > 0 && /^\/?\s*$/.test(text.slice(end))) return steps;
  const problem = `the path ${quote(text)} goes wrong at character ${end + 1}; write it as /module:list[key='value']/leaf`;
  throw rpcError('protocol', 'invalid-value', problem);
}

/** Parses an instance-identifier in its XML (RFC 7950 §9.13) or JSON (RFC 7951 §6.11) spelling. */
export function parseIdentifier(text: string, context: NameContext): IdentifierStep[] | undefined {
  const qualify = (written: string, inherited: Module | undefined): QualifiedName | undefined => {
    const [prefix, name] = splitPrefix(written);
    const module = prefix === undefined ? inherited : moduleOfPrefix(prefix, context);
    return module && { module, name };
  };
  const scanned = scanIdentifier(text);
  const steps: IdentifierStep[] = [];
  for (const written of scanned.steps) {
    const step = qualify(written.name, steps.at(-1)?.module);
    if (!step) return undefined;
    const predicates: Predicate[] = [];
    for (const { name, value } of written.keys) {
      const key = name === undefined || name === '.' ? name : qualify(name, step.module);
      if (name !== undefined && !key) return undefined;
      predicates.push({ key, value: respellIdentity(value, context) });
    }
    steps.push({ ...step, predicates });
  }
  return scanned.end === text.length && steps.length > 0 ? steps : undefined;
}

/** A key's value may be an identity, whose XML prefix must become a module name like any other prefix. */
function respellIdentity(value: string, context: NameContext): string {
  const [, prefix, name = ''] = /^([\w.-]+):([\w.-]+)$/.exec(value) ?? [];
  const module = prefix !== undefined && context.scope?.resolve(prefix) ? moduleOfPrefix(prefix, context) : undefined;
  return module?.identities.has(name) ? `${module.name}:${name}` : value;
}

const YANG_EXT = { name: 'yang-ext', namespace: 'urn:opendaylight:yang:extension:yang-ext' } as Module;

/** The steps of a path that may lead into a device, with secret keys masked. */
export function mountedIdentifierOf({ mountPoint, path }: MountedPath): IdentifierStep[] {
  const toMount = mountPoint ? [...identifierOf(mountPoint), { module: YANG_EXT, name: 'mount', predicates: [] }] : [];
  return [...toMount, ...identifierOf(path)];
}

/** The steps of a path, with secret keys masked. */
export function identifierOf(path: Path): IdentifierStep[] {
  const spell = (key: SchemaNode, text: string): string => (key.secret ? MASK : text);
  return path.map(({ node, keys = [] }) => ({
    module: node.module,
    name: node.name,
    predicates: keys.map((value, index) => {
      const key = node.keys[index];
      return { key: key ?? '.', value: spell(key ?? node, shownText(value)), module: value.module };
    }),
  }));
}

export function formatJsonIdentifier(steps: readonly IdentifierStep[]): string {
  const spell = (name: QualifiedName, parent: QualifiedName | undefined): string =>
    memberName({ ...name, parent } as SchemaNode);
  return steps
    .map(
      (step, index) =>
        `/${spell(step, steps[index - 1])}${formatPredicates(step.predicates, (key) => spell(key, step))}`,
    )
    .join('');
}

/** The prefixes in `text` are module names. The element that holds the text must declare each of `modules`. */
export function formatXmlIdentifier(
  steps: readonly IdentifierStep[],
  schema?: Schema,
): { text: string; modules: Set<Module> } {
  const modules = new Set<Module>();
  const spell = ({ module, name }: QualifiedName): string => {
    modules.add(module);
    return `${module.name}:${name}`;
  };
  for (const { value, module: known } of steps.flatMap(({ predicates }) => predicates)) {
    const [prefix = '', name = ''] = value.split(':');
    const module = known ?? schema?.modules.get(prefix);
    if (module?.identities.has(name)) modules.add(module);
  }
  return { text: steps.map((step) => `/${spell(step)}${formatPredicates(step.predicates, spell)}`).join(''), modules };
}

export function formatPredicates(predicates: readonly Predicate[], spell: (key: QualifiedName) => string): string {
  return predicates
    .map(({ key, value }) => formatPredicate(typeof key === 'object' ? spell(key) : key, value))
    .join('');
}

/** Without a name, `value` is a position. */
export function formatPredicate(name: string | undefined, value: string): string {
  return name === undefined ? `[${value}]` : `[${name}=${value.includes("'") ? `"${value}"` : `'${value}'`}]`;
}
