import type { Topology } from '../../inventory/topology.ts';
import { quote, suggest } from '../../runtime/suggest.ts';
import { qualifiedName, type Schema, type SchemaNode } from '../../yang/schema.ts';

/** What the gateway and its devices have loaded at present. */
export interface KnownNotifications {
  /** Those at the top of a module. */
  readonly nodes: readonly SchemaNode[];
  /** Whether its module is loaded and has no such notification. Any other module may come with a later device. */
  rulesOut(name: string): boolean;
  describeUnknown(name: string): string;
}

export function knownNotifications(own: Schema, topology: Topology): KnownNotifications {
  const schemas = [...new Set([own, ...topology.allMounts.flatMap(({ modules }) => modules?.schema ?? [])])];
  const nodes = schemas.flatMap(({ root }) => root.declared.filter(({ kind }) => kind === 'notification'));
  const names = new Set(nodes.map(qualifiedName));
  const modules = new Set(schemas.flatMap(({ namespaces }) => [...namespaces.values()].map(({ name }) => name)));
  return {
    nodes,
    rulesOut: (name) => !names.has(name) && modules.has(name.split(':')[0] as string),
    describeUnknown: (name) => `no loaded module has the notification ${quote(name)}${suggest(name, [...names])}`,
  };
}
