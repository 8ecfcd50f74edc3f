import { dataOf } from '../data/json/syntax.ts';
import { mergeTrees, withChild } from '../data/tree/edit.ts';
import { type DataNode, textOf } from '../data/tree/tree.ts';
import { printable } from '../data/xml/escape.ts';
import { canNotify } from '../mount/connection/subscription.ts';
import type { Connected, Mount, MountStatus } from '../mount/mount.ts';
import type { AdvertisedModule } from '../mount/schema/discovery.ts';
import { fingerprint } from '../netconf/transport/host-keys.ts';
import { descendant, type Schema, type SchemaNode } from '../yang/schema.ts';
import { connectionOf } from './model.ts';

const AVAILABLE = 'available-capabilities';
const MAX_SHARED = 32;
const shared = new WeakMap<SchemaNode, Map<string, DataNode>>();

/** How a node is doing, in brief. */
export interface NodeSummary {
  readonly status: MountStatus['status'];
  readonly message?: string | undefined;
  readonly canNotify?: boolean;
  readonly isSchemaless?: boolean;
  readonly profile?: string | undefined;
  /** The module of the device's `capable-switch`, if it has one. */
  readonly model?: string | undefined;
}

/** A node's whole operational state, as plain JSON so that the members of a cluster can share it. */
export interface NodeState extends NodeSummary {
  /** The leaves that describe the open session. */
  readonly session?: Readonly<Record<string, unknown>>;
  /** ofgate's own leaves, which stand directly on the node whether it was written flat or nested. */
  readonly own?: object;
}

export function summaryOf({ state, settings }: Mount): NodeSummary {
  if (state.status !== 'connected') return { status: state.status, message: state.message && printable(state.message) };
  const { profile, device } = state.connected;
  return {
    status: state.status,
    canNotify: canNotify(state.connected),
    isSchemaless: settings.isSchemaless,
    profile: profile.name,
    model: device.schema.root.named.get('capable-switch')?.[0]?.module.name,
  };
}

export function stateOf(mount: Mount): NodeState {
  const { state } = mount;
  if (state.status !== 'connected') return summaryOf(mount);
  const { profile, ssh } = state.connected;
  return {
    ...summaryOf(mount),
    session: sessionState(state.connected),
    own: { 'active-profile': profile.name, 'host-key-fingerprint': ssh && fingerprint(ssh.hostKey) },
  };
}

/** A node with its operational leaves, in the shape that it was written in. `owner` is a member's URL. */
export function withState(
  schema: Schema,
  entry: DataNode,
  { status, message, session, own }: NodeState,
  owner?: string,
): DataNode {
  const { [AVAILABLE]: available, ...rest } = session ?? {};
  const leaves = {
    'connection-status': status,
    'connected-message': message,
    ...rest,
    'clustered-connection-status': owner && { 'netconf-master-node': owner },
  };
  const plain = {
    'node-id': textOf(entry, 'node-id'),
    ...own,
    ...(connectionOf(entry) === entry ? leaves : { 'netconf-node': leaves }),
  };
  const merged = mergeTrees(entry, dataOf(schema, entry.schema, plain));
  if (!available) return merged;
  const connection = connectionOf(merged);
  const whole = withChild(connection, sharedData(schema, descendant(connection.schema, AVAILABLE), available));
  return connection === merged ? whole : withChild(merged, whole);
}

/** The capabilities are most of a node, and a fleet has only a few different lists of them. */
function sharedData(schema: Schema, node: SchemaNode, plain: object): DataNode {
  const known = shared.get(node) ?? new Map<string, DataNode>();
  const text = JSON.stringify(plain);
  const data = known.get(text) ?? dataOf(schema, node, plain);
  if (known.size >= MAX_SHARED) known.clear();
  shared.set(node, known.set(text, data));
  return data;
}

function sessionState({ hello, ssh, discovery, modules }: Connected): Record<string, unknown> {
  const available = [
    ...discovery.capabilities,
    ...modules.available.map((module) => ({ capability: capabilityOf(module), origin: module.origin })),
  ];
  const parameters = ssh?.parameters;
  return {
    'session-id': hello.sessionId,
    [AVAILABLE]: {
      'available-capability': available.map(({ capability, origin }) => ({
        capability: printable(capability),
        'capability-origin': origin,
      })),
    },
    'unavailable-capabilities': {
      'unavailable-capability': modules.unavailable.map(({ module, reason, message }) => ({
        capability: printable(capabilityOf(module)),
        'failure-reason': reason,
        'failure-message': printable(message),
      })),
    },
    'negotiated-ssh-transport-parameters': parameters && {
      'host-key-alg': parameters.hostKeyAlgorithm,
      'key-exchange-alg': parameters.keyExchange,
      'encryption-alg': parameters.encryption,
      'mac-alg': parameters.mac || undefined,
    },
  };
}

/** A module's name in the form that OpenDaylight prints. */
export function capabilityOf({
  namespace,
  revision,
  name,
}: Pick<AdvertisedModule, 'namespace' | 'revision' | 'name'>): string {
  return `(${namespace}${revision && `?revision=${revision}`})${name}`;
}
