import { splitPrefix } from '../../yang/library.ts';
import type { Module, Schema } from '../../yang/schema.ts';
import { formatXmlIdentifier, parseIdentifier } from '../path/instance-identifier.ts';
import type { Value } from '../value.ts';
import { escapeAttribute } from './escape.ts';

const NO_MODULES: readonly Module[] = [];

/** A value's text in XML, and the modules whose names it uses as prefixes. */
export function xmlValue({ text, type }: Value, schema: Schema): { text: string; modules: Iterable<Module> } {
  if (type.kind === 'identityref') {
    const module = schema.modules.get(splitPrefix(text)[0] ?? '');
    return { text, modules: module ? [module] : NO_MODULES };
  }
  const steps = type.kind === 'instance-identifier' ? parseIdentifier(text, { schema }) : undefined;
  return steps ? formatXmlIdentifier(steps, schema) : { text, modules: NO_MODULES };
}

export function declarePrefixes(modules: Iterable<Module>): string {
  let declarations = '';
  for (const { name, namespace } of modules) declarations += ` xmlns:${name}="${escapeAttribute(namespace)}"`;
  return declarations;
}
