import type { Topology } from '../../inventory/topology.ts';
import { quote, suggest } from '../../runtime/suggest.ts';
import { qualifiedName, type Schema, type SchemaNode } from '../../yang/schema.ts';

/** What the gateway and its devices have loaded at present. */
export interface KnownNotifications {
  /** The notifications at the top level of a module. */
  readonly nodes: readonly SchemaNode[];
  /**
   * Whether the name's module is loaded and has no such notification. A module that is not loaded may come with a later
   * device.
   */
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
