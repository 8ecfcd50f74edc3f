import { dataOf } from '../../data/json/syntax.ts';
import { mergeTrees, updateAt } from '../../data/tree/edit.ts';
import { childNamed, childrenNamed, type DataNode, find, textOf, textsOf } from '../../data/tree/tree.ts';
import { descendant, type Schema, TEXT } from '../../yang/schema.ts';

/** The flow tables of the factory's logical switches. A logical switch that is created later brings two of its own. */
const FACTORY_TABLES: ReadonlyMap<string, readonly string[]> = new Map([
  ['br0', ['table0', 'table1']],
  ['br1', ['table2', 'table3']],
]);
const RATES = ['100Mb-FD', '1Gb-FD', '10Gb'];
const ACTIONS = ['output', 'push-vlan', 'pop-vlan', 'set-queue', 'group', 'dec-nw-ttl', 'set-field'];
const INSTRUCTIONS = ['apply-actions', 'clear-actions', 'write-actions', 'write-metadata', 'goto-table'];
const MATCHES = [
  'input-port',
  'ethernet-dest',
  'ethernet-src',
  'ethernet-frame-type',
  'vlan-id',
  'ipv4-src',
  'ipv4-dest',
];
/** Every eighth port has no cable in it. */
const UNPLUGGED_EVERY = 8;
const FIRST_LOGICAL_PORT = 0x8000;

/** Works out a switch's state data from its configuration: a port that is shut is down, and so on. */
export class SwitchState {
  /** Results are cached by configuration node, so that an edit costs only the entries that it changed. */
  private readonly known = new WeakMap<DataNode, DataNode>();

  constructor(
    private readonly schema: Schema,
    private readonly controllersUp?: readonly string[],
  ) {}

  /** Marks the links of the named ports as down, in a tree that already has its state data. */
  withUnplugged(root: DataNode, names: ReadonlySet<string>): DataNode {
    const top = descendant(this.schema.root, 'capable-switch');
    const list = descendant(top, 'resources', 'port');
    return [...names].reduce((tree, text) => {
      const path = [
        { node: top },
        { node: descendant(top, 'resources') },
        { node: list, keys: [{ text, type: TEXT }] },
      ];
      if (!find(tree, path)) return tree;
      const down = dataOf(this.schema, list, { 'resource-id': text, state: { 'oper-state': 'down', live: false } });
      return updateAt(tree, path, (port) => mergeTrees(port, down));
    }, root);
  }

  private isUp(address = ''): boolean {
    return this.controllersUp?.includes(address) ?? true;
  }

  addTo(data: DataNode, isEnabled = true): DataNode {
    const { schema } = data;
    const known = schema.name === 'controller' || schema.name === 'controllers' ? undefined : this.known.get(data);
    if (known || data.value) return known ?? data;
    const enabled = schema.name === 'switch' ? textOf(data, 'enabled') === 'true' : isEnabled;
    const children = new Map([...data.children].map(([id, member]) => [id, this.addTo(member, enabled)]));
    const state = stateOf(data, enabled && (schema.name !== 'controller' || this.isUp(textOf(data, 'ip-address'))));
    const keys = Object.fromEntries(schema.keys.map(({ name }) => [name, textOf(data, name)]));
    for (const [id, member] of state ? dataOf(this.schema, schema, { ...keys, ...state }).children : []) {
      children.set(id, mergeTrees(children.get(id), member));
    }
    const result = { schema, children };
    this.known.set(data, result);
    return result;
  }
}

function stateOf(data: DataNode, isEnabled: boolean): object | undefined {
  const { name, parent } = data.schema;
  if (name === 'capable-switch') return capableSwitchState(data);
  if (name === 'resources' && parent?.name === 'capable-switch') return flowTables([...FACTORY_TABLES.keys()]);
  if (name === 'port') return portState(data);
  if (name === 'switch') return logicalSwitchState(data);
  return name === 'controller' ? controllerState(data, isEnabled) : undefined;
}

function capableSwitchState(capable: DataNode): object {
  const created = childrenNamed(childNamed(capable, 'logical-switches'), 'switch')
    .flatMap((logical) => textOf(logical, 'id') ?? [])
    .filter((id) => !FACTORY_TABLES.has(id));
  return { 'config-version': '1.1.1', resources: created.length > 0 ? flowTables(created) : undefined };
}

function portState(port: DataNode): object {
  const id = textOf(port, 'resource-id') ?? '';
  const physical = /^eth1\/(\d{1,9})$/.exec(id)?.[1];
  const number =
    physical ?? [...id].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 0x7f00, 0) + FIRST_LOGICAL_PORT;
  const advertised = textsOf(childNamed(port, 'features', 'advertised'), 'rate');
  const rate = RATES.findLast((supported) => advertised.length === 0 || advertised.includes(supported));
  const isPlugged = physical === undefined || Number(physical) % UNPLUGGED_EVERY !== 0;
  const isUp = isPlugged && rate !== undefined && textOf(port, 'configuration', 'admin-state') !== 'down';
  // The XML Schema has room for one rate: the port reports the rate that it would run at, or else its fastest.
  const supported = {
    rate: rate ? [rate] : RATES.slice(-1),
    'auto-negotiate': true,
    medium: ['copper'],
    pause: 'symmetric',
  };
  const current = { rate, 'auto-negotiate': true, medium: 'copper', pause: 'symmetric' };
  return {
    number: String(number),
    name: [...id].slice(0, 16).join('') || undefined,
    state: { 'oper-state': isUp ? 'up' : 'down', blocked: false, live: isUp },
    // The model demands what the peer advertises even of a port that is down.
    features: { supported, 'advertised-peer': supported, current: isUp ? current : undefined },
  };
}

function tablesOf(switchId: string): readonly string[] {
  return FACTORY_TABLES.get(switchId) ?? [`${switchId}-table0`, `${switchId}-table1`];
}

function flowTables(switchIds: readonly string[]): object {
  return { 'flow-table': switchIds.flatMap((id) => tablesOf(id).map(flowTable)) };
}

function flowTable(name: string, index: number, pipeline: readonly string[]): object {
  return {
    'resource-id': name,
    'max-entries': 255,
    'next-tables': { 'table-id': pipeline.slice(index + 1) },
    instructions: { type: INSTRUCTIONS },
    matches: { type: MATCHES },
    wildcards: { type: MATCHES },
    'write-actions': { type: ACTIONS },
    'apply-actions': { type: ACTIONS },
  };
}

function logicalSwitchState(logical: DataNode): object {
  return {
    // The XML Schema demands every capability, even one that has its default value.
    capabilities: {
      'max-buffered-packets': 256,
      'max-tables': 2,
      'max-ports': 65279,
      'flow-statistics': true,
      'table-statistics': true,
      'port-statistics': true,
      'group-statistics': false,
      'queue-statistics': true,
      'reassemble-ip-fragments': false,
      'block-looping-ports': false,
      'reserved-port-types': { type: ['all', 'controller', 'table', 'inport', 'any'] },
      'group-types': { type: ['all', 'select', 'indirect', 'fast-failover'] },
      'group-capabilities': { capability: ['select-weight', 'select-liveness'] },
      'action-types': { type: ACTIONS },
      'instruction-types': { type: INSTRUCTIONS },
    },
    resources: { 'flow-table': tablesOf(textOf(logical, 'id') ?? '') },
  };
}

function controllerState(controller: DataNode, isConnected: boolean): object {
  const ownAddress = textOf(controller, 'ip-address')?.includes(':') ? '2001:db8::1' : '192.0.2.1';
  const session = {
    'current-version': '1.3',
    'local-ip-address-in-use': textOf(controller, 'local-ip-address') ?? ownAddress,
    'local-port-in-use': textOf(controller, 'local-port') ?? 49152,
  };
  return {
    state: {
      'connection-state': isConnected ? 'up' : 'down',
      'supported-versions': ['1.0', '1.3'],
      ...(isConnected && session),
    },
  };
}
