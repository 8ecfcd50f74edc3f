import { escapeAttribute } from '../../data/xml/escape.ts';
import type { Schema, SchemaNode } from '../../yang/schema.ts';
import type { SharedNamespace } from './profile.ts';

/** Puts a filter or a `<config>` that the gateway has written into the namespaces that the device uses. */
export type Respell = (xml: string) => string;

export function respellerFor(shared: SharedNamespace | undefined, { root }: Schema): Respell {
  if (!shared) return (xml) => xml;
  const namespaces = new Set<string>();
  const collect = ({ module, children }: SchemaNode): void => {
    namespaces.add(module.namespace);
    for (const child of children) collect(child);
  };
  for (const top of root.children.filter(shared.holds)) collect(top);
  const replaced = new Set([...namespaces].map(escapeAttribute));
  // Values cannot be taken for tags, since the writer escapes their angle brackets.
  return (xml) =>
    xml.replace(/<[^<> ]* [^<>]*>/g, (tag) =>
      tag.replace(/( xmlns(?::[\w.-]+)?=")([^"]*)/g, (whole, start: string, namespace: string) =>
        replaced.has(namespace) ? start + shared.namespace : whole,
      ),
    );
}
