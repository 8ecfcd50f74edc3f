import { segmentOf } from '../client/paths.ts';
import { type JsonObject, localName, objectsAt, valueAt, without } from './plain-json.ts';
import { CONTAINERS, type SourceConfiguration } from './source.ts';

/** In the order of writing, so that a node finds its key and its lock setting when it first connects. */
export const KINDS = [
  'key-credential',
  'private-key',
  'trusted-certificate',
  'lock setting',
  'Call Home settings',
  'Call Home device',
  'node',
  'topology',
] as const;

export type Kind = (typeof KINDS)[number];

/** What is copied whole or not at all. */
export interface Entry {
  readonly kind: Kind;
  /** The entry's key. */
  readonly name: string;
  /** The entry's path in a URL. */
  readonly segments: readonly string[];
  readonly json: JsonObject;
}

const [TOPOLOGIES, KEYSTORE, CALL_HOME, LOCK_SETTINGS] = CONTAINERS;
const MOUNTED_TOPOLOGY = 'topology-netconf';
const MOUNTED = segmentOf('topology', [MOUNTED_TOPOLOGY]);
/** OpenDaylight's mount of itself. */
const CONTROLLER = 'controller-config';
const LOGINS = ['login-password', 'login-password-unencrypted', 'key-based', 'username'];

/** The entries in the configuration of OpenDaylight or of a gateway. */
export function entriesIn(data: JsonObject): Entry[] {
  const [topologies, keystore, callHome, lockSettings] = CONTAINERS.map((name) => valueAt(data, localName(name)));
  const others = objectsAt(topologies, 'topology').filter((topology) => !isMounted(topology));
  return [
    ...listed('key-credential', [KEYSTORE], keystore, 'key-credential', 'key-id'),
    ...listed('private-key', [KEYSTORE], keystore, 'private-key', 'name'),
    ...listed('trusted-certificate', [KEYSTORE], keystore, 'trusted-certificate', 'name'),
    ...listed('lock setting', [LOCK_SETTINGS, MOUNTED], mountedIn(lockSettings), 'node', 'node-id'),
    ...objectsAt(callHome, 'global').map(
      (json): Entry => ({ kind: 'Call Home settings', name: 'global', segments: [CALL_HOME, 'global'], json }),
    ),
    ...listed(
      'Call Home device',
      [CALL_HOME, 'allowed-devices'],
      valueAt(callHome, 'allowed-devices'),
      'device',
      'unique-id',
    ),
    ...listed('node', [TOPOLOGIES, MOUNTED], mountedIn(topologies), 'node', 'node-id'),
    ...listed('topology', [TOPOLOGIES], { topology: others }, 'topology', 'topology-id'),
  ];
}

/** The entries to copy, which are not OpenDaylight's own node, nor nodes that stand for a call home. */
export function sourceEntries({ data, modules }: SourceConfiguration): Entry[] {
  const entries = entriesIn(data);
  const namesOf = (wanted: Kind): Set<string> =>
    new Set(entries.flatMap(({ kind, name }) => (kind === wanted ? name : [])));
  const [nodes, callers] = [namesOf('node'), namesOf('Call Home device')];
  const connectors = listed('node', [TOPOLOGIES, MOUNTED], { node: modules.flatMap(connectorNode) }, 'node', 'node-id');
  const isSkipped = ({ kind, name, json }: Entry): boolean =>
    kind === 'node' &&
    (name === CONTROLLER || (callers.has(name) && !LOGINS.some((login) => valueAt(connectionIn(json), login))));
  return [...entries, ...connectors.filter(({ name }) => !nodes.has(name))].filter((entry) => !isSkipped(entry));
}

/** What `topology-netconf` itself holds beside its nodes, such as SSH algorithms for them all. */
export function topologySettingsIn(data: JsonObject): string[] {
  const topology = mountedIn(valueAt(data, 'network-topology')) ?? {};
  const typed = objectsAt(topology, 'topology-types', 'topology-netconf').flatMap(Object.keys);
  return [...Object.keys(without(topology, 'topology-id', 'topology-types', 'node')), ...typed];
}

/** What holds a node's connection leaves: its `netconf-node` container or, written flat, the node itself. */
export function connectionIn(node: JsonObject): JsonObject {
  return objectsAt(node, 'netconf-node')[0] ?? node;
}

/** The node with a login in clear in place of its encrypted one. */
export function withPassword(node: JsonObject, password: string): JsonObject {
  const connection = connectionIn(node);
  const login = { username: valueAt(connection, 'login-password', 'username'), password };
  const changed = { ...without(connection, 'login-password'), 'login-password-unencrypted': login };
  return connection === node ? changed : { ...without(node, 'netconf-node'), 'netconf-node': changed };
}

function listed(kind: Kind, parent: readonly string[], holder: unknown, list: string, key: string): Entry[] {
  return objectsAt(holder, list).map((json) => {
    const name = String(valueAt(json, key) ?? '');
    return { kind, name, segments: [...parent, segmentOf(list, [name])], json };
  });
}

function isMounted(topology: JsonObject): boolean {
  return valueAt(topology, 'topology-id') === MOUNTED_TOPOLOGY;
}

function mountedIn(container: unknown): JsonObject | undefined {
  return objectsAt(container, 'topology').find(isMounted);
}

/** The node that a `sal-netconf-connector` stands for. Members that name a service only wire OpenDaylight's own parts. */
function connectorNode(module: JsonObject): JsonObject[] {
  if (localName(String(module.type)) !== 'sal-netconf-connector') return [];
  const leaves = Object.entries(without(module, 'type', 'name', 'address'))
    .filter(([, value]) => valueAt(value, 'type') === undefined)
    .map(([member, value]) => [localName(member), value]);
  return [{ 'node-id': module.name, host: valueAt(module, 'address'), ...Object.fromEntries(leaves) }];
}
