import { dataOf } from '../../data/json/syntax.ts';
import { mergeTrees } from '../../data/tree/edit.ts';
import { branchOf, childNamed, type DataNode, textOf } from '../../data/tree/tree.ts';
import { descendant, type Schema } from '../../yang/schema.ts';

const LINK = { rate: '100Mb-FD', 'auto-negotiate': true, medium: 'copper', pause: 'unsupported' };
const OFFER = { ...LINK, rate: [LINK.rate], medium: [LINK.medium] };

/** What `get` adds to a logical switch. LINC's `get-config` leaves out even the three that are configuration. */
const SWITCH_STATE = {
  capabilities: { 'max-buffered-packets': 0, 'max-tables': 255, 'max-ports': 16777216, 'flow-statistics': true },
  enabled: true,
  'check-controller-certificate': false,
  'lost-connection-behavior': 'failSecureMode',
};

/** Nothing is dialled: the two addresses of the factory configuration count as connected, and no others. */
export function isConnected(controller: DataNode): boolean {
  return ['192.0.2.10', '192.0.2.11'].includes(textOf(controller, 'ip-address') ?? '');
}

/** The data of a reply. Even `get-config` has the state of controllers, and an offline port that `get` lacks. */
export function replyData(schema: Schema, data: DataNode, isGet: boolean): DataNode {
  if (data.value) return data;
  const inside = branchOf(
    data.schema,
    [...data.children.values()].map((member) => replyData(schema, member, isGet)),
  );
  const isBare = data.schema.name === 'switch' && !childNamed(data, 'controllers');
  const added = addedTo(data, isGet);
  const keys = Object.fromEntries(data.schema.keys.map(({ name }) => [name, textOf(data, name)]));
  const whole = added ? mergeTrees(inside, dataOf(schema, data.schema, { ...keys, ...added })) : inside;
  // LINC sends `controllers` even if there are none.
  return isBare
    ? branchOf(data.schema, [...whole.children.values(), branchOf(descendant(data.schema, 'controllers'))])
    : whole;
}

function addedTo(data: DataNode, isGet: boolean): object | undefined {
  const { name } = data.schema;
  if (name === 'controller') return controllerState(isConnected(data));
  if (isGet) return name === 'switch' ? SWITCH_STATE : name === 'port' ? portState(data) : undefined;
  const offline = { 'resource-id': 'OfflineResource-Port3', configuration: { 'admin-state': 'down' } };
  return name === 'capable-switch' ? { resources: { port: [offline] } } : undefined;
}

/** LINC puts the address of a connection's socket into the leaves that would configure it. */
function controllerState(isUp: boolean): object {
  const state = { 'connection-state': isUp ? 'up' : 'down', 'supported-versions': ['1.3'] };
  if (!isUp) return { state };
  return { 'local-ip-address': '192.0.2.1', 'local-port': 49152, state: { ...state, 'current-version': '1.3' } };
}

/** LINC reports a link even on a port that is shut. */
function portState(port: DataNode): object {
  const number = /\d+$/.exec(textOf(port, 'resource-id') ?? '')?.[0];
  return {
    number,
    name: `Port${number}`,
    state: { 'oper-state': 'up', blocked: false, live: true },
    features: { current: LINK, supported: OFFER, 'advertised-peer': OFFER },
  };
}
