import type { Path } from '../data/path/path.ts';
import { branchOf, childNamed, type DataNode } from '../data/tree/tree.ts';
import { compileSchema } from '../yang/compile.ts';
import { withBundled } from '../yang/files.ts';
import { descendant, type Schema, type SchemaNode, TEXT } from '../yang/schema.ts';
import type { YangSource } from '../yang/source.ts';

export const OWN_MODULES = [
  'network-topology',
  'netconf-node-topology',
  'netconf-node-optional',
  'netconf-keystore',
  'odl-netconf-callhome-server',
  'callhome-status',
  'ofgate',
];

/** Secret leaves that neither their name nor their module marks. The URL of a chat's webhook is its password. */
const UNMARKED_SECRETS: Readonly<Record<string, readonly string[]>> = {
  'netconf-keystore': ['private-key/data'],
  ofgate: ['webhook/url'],
};

/** The names that leaves had in older releases of OpenDaylight, by their present names. */
export const OLDER_NAMES: ReadonlyMap<string, string> = new Map([
  ['min-backoff-millis', 'between-attempts-timeout-millis'],
  ['max-backoff-millis', 'max-timeout-between-attempts-millis'],
  ['backoff-multiplier', 'sleep-factor'],
]);

/** The schema of the gateway's own data, with the bundled modules that the layers above need in it, and the user's `models`. */
export async function compileOwnSchema(
  more: readonly string[] = [],
  models: readonly YangSource[] = [],
): Promise<Schema> {
  const own = [...OWN_MODULES, ...more, 'ietf-datastores'];
  // The gateway finds its own nodes by their bare names, so its modules come first.
  const sources = await withBundled([...(await withBundled([], own)), ...models], []);
  const names = new Set([...own, ...models.flatMap(({ name, root }) => (root.keyword === 'module' ? name : []))]);
  return compileSchema(
    sources,
    [...names].map((name) => ({ name, revision: '', secrets: UNMARKED_SECRETS[name] })),
  );
}

/** The list of nodes in `topology-netconf`; with `id`, one of them. `container` may name another of that shape. */
export function nodePath(schema: Schema, id?: string, container = 'network-topology'): Path {
  const top = descendant(schema.root, container);
  const topology = descendant(top, 'topology');
  return [
    { node: top },
    { node: topology, keys: [{ text: 'topology-netconf', type: TEXT }] },
    { node: descendant(topology, 'node'), keys: id === undefined ? undefined : [{ text: id, type: TEXT }] },
  ];
}

/** What holds a node's connection leaves: its `netconf-node` container or, written flat, the node itself. */
export function connectionOf(entry: DataNode): DataNode {
  return childNamed(entry, 'netconf-node') ?? entry;
}

/** The same data under another schema node, whose descendants have the same names. */
export function transplant(data: DataNode, schema: SchemaNode): DataNode {
  const members = [...data.children.values()].map((member) =>
    transplant(member, descendant(schema, member.schema.name)),
  );
  return { ...data, ...branchOf(schema, members) };
}
