import { formatOf, type Module, type Schema } from '../../yang/schema.ts';
import { formatXmlIdentifier, parseIdentifier } from '../path/instance-identifier.ts';
import { xpathInXml } from '../prefixes.ts';
import { shownText, type Value } from '../value.ts';
import { escapeAttribute } from './escape.ts';

const NO_MODULES: readonly Module[] = [];

/** A value's text in XML, and the modules whose names it uses as prefixes. */
export function xmlValue(
  value: Value,
  schema: Schema,
  text = shownText(value),
): { text: string; modules: Iterable<Module> } {
  const { type } = value;
  if (type.kind === 'identityref') return { text, modules: value.module ? [value.module] : NO_MODULES };
  if (formatOf(type) === 'xpath') return xpathInXml(text, schema);
  const steps = type.kind === 'instance-identifier' ? parseIdentifier(text, { schema }) : undefined;
  return steps ? formatXmlIdentifier(steps, schema) : { text, modules: NO_MODULES };
}

export function declarePrefixes(modules: Iterable<Module>): string {
  let declarations = '';
  for (const { name, namespace } of modules) declarations += ` xmlns:${name}="${escapeAttribute(namespace)}"`;
  return declarations;
}
