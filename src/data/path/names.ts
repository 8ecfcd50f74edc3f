import { quote, suggest } from '../../runtime/suggest.ts';
import { splitPrefix } from '../../yang/library.ts';
import { isData, type Module, memberName, qualifiedName, type Schema, type SchemaNode } from '../../yang/schema.ts';
import { errorAt, type RpcError } from '../errors.ts';
import type { XmlScope } from '../xml/tag.ts';
import type { Path } from './path.ts';

/** What gives a prefix its meaning: a module name in JSON and URLs, or a namespace declaration in XML. */
export interface NameContext {
  readonly schema: Schema;
  readonly scope?: XmlScope | undefined;
}

/**
 * A prefix with no XML declaration is taken as a module's name, or else as the prefix that a module declares for
 * itself.
 */
export function moduleOfPrefix(prefix: string, { schema, scope }: NameContext): Module | undefined {
  const namespace = scope?.resolve(prefix);
  if (namespace !== undefined) return schema.namespaces.get(namespace);
  const named = schema.modules.get(prefix);
  if (named) return named;
  const claimants = [...schema.modules.values()].filter((module) => module.prefix === prefix);
  return claimants.length === 1 ? claimants[0] : undefined;
}

/** The child that a name in JSON or a URL means. The prefix may be left out wherever the name is unambiguous. */
export function childByName(parent: SchemaNode, reference: string): SchemaNode | undefined {
  const [prefix, name] = splitPrefix(reference);
  return choose(parent, name, prefix === undefined ? undefined : (module) => module.name === prefix);
}

/** The child that a step of an instance-identifier means, whose prefix may be a module's name or declared in XML. */
export function childByPrefix(parent: SchemaNode, reference: string, context: NameContext): SchemaNode | undefined {
  const [prefix, name] = splitPrefix(reference);
  const module = prefix === undefined ? undefined : moduleOfPrefix(prefix, context);
  return childByName(parent, module ? `${module.name}:${name}` : reference);
}

/** The child that an XML element means. An element without a namespace is matched by its name alone. */
export function childByNamespace(parent: SchemaNode, name: string, namespace: string): SchemaNode | undefined {
  const first = parent.named.get(name)?.[0];
  if (first === undefined || first.module.namespace === namespace) return first;
  return choose(parent, name, namespace === '' ? undefined : (module) => module.namespace === namespace);
}

function choose(parent: SchemaNode, name: string, fits?: (module: Module) => boolean): SchemaNode | undefined {
  const candidates = parent.named.get(name) ?? [];
  if (fits) return candidates.find(({ module }) => fits(module));
  return candidates.length === 1 ? candidates[0] : candidates.find(({ module }) => module === parent.module);
}

/** Says that `parent` has no such child, and what would be right. */
export function describeUnknown(parent: SchemaNode, reference: string, schema: Schema): string {
  const [prefix, name] = splitPrefix(reference);
  const fault = schema.faults.find(({ module, fatal }) => fatal && module === prefix);
  if (fault) return `the module ${prefix} could not be compiled: ${fault.message}`;
  const namesakes = (parent.named.get(name) ?? []).map(qualifiedName);
  if (namesakes.length > 0) return `${quote(reference)} must be written ${namesakes.join(' or ')}`;
  if (prefix !== undefined && !schema.modules.get(prefix)?.implemented) {
    const withNodes = new Set([...schema.root.named.values()].flat().map(({ module }) => module.name));
    return `there is no module ${quote(prefix)}${suggest(prefix, [...withNodes])}`;
  }
  const known = parent.children
    .filter(isData)
    .map(parent.kind === 'root' && !prefix ? (node) => node.name : memberName);
  return `the model has no ${quote(reference)} here${suggest(parent.kind === 'root' ? reference : name, known)}`;
}

export function unknownElement(path: Path, parent: SchemaNode, reference: string, schema: Schema): RpcError {
  return errorAt(path, 'unknown-element', describeUnknown(parent, reference, schema), {
    bad: { element: splitPrefix(reference)[1] },
  });
}
