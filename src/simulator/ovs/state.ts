import { randomBytes, randomUUID } from 'node:crypto';

export interface Controller {
  readonly uuid: string;
  /** A controller that was not made through OF-CONFIG has none. */
  readonly id?: string;
  /** Such as `tcp:127.0.0.1:6653` or `ssl:[::1]`. */
  target: string;
  localIp?: string | undefined;
}

export interface Port {
  readonly uuid: string;
  type: 'system' | 'internal' | 'gre' | 'vxlan';
  /** The OF-CONFIG container that shows the options. */
  tunnel?: string | undefined;
  /** `local_ip`, `remote_ip`, `key` and `csum`. */
  readonly options: Map<string, string>;
  /** The resource id of each queue, by the queue's number. */
  readonly queues: Map<number, string>;
  number?: number | undefined;
  requestedNumber?: number | undefined;
  /** The VLAN tag, which OF-CONFIG cannot see. */
  tag?: number;
  /** The interfaces of a bond. OF-CONFIG shows them as the ports, while the bridge refers to the bond. */
  readonly bond?: readonly string[];
}

export interface Queue {
  id: string;
  readonly properties: Map<string, string>;
}

export interface FlowTable {
  resourceId?: string | undefined;
  name?: string | undefined;
}

export interface Bridge {
  readonly uuid: string;
  datapathId?: string | undefined;
  failMode: 'secure' | 'standalone';
  controllers: Controller[];
  readonly ports: Map<string, Port>;
  readonly tables: Map<string, FlowTable>;
  /** OF-CONFIG cannot see flows. */
  flows: string[];
}

/** What a transaction changes. A port or a flow table exists only inside a bridge. */
export interface Database {
  readonly bridges: Map<string, Bridge>;
  readonly queues: Map<string, Queue>;
  /** The QoS rows of ports that were destroyed with their queues still linked. */
  strayQos: Map<number, string>[];
  ownedCertificate?: string | undefined;
  externalCertificate?: string | undefined;
}

/** What a network card advertises, by the names of the model's nodes. */
export type Advertised = Map<string, string[]>;

/** The switch's own view. Everything but `database` is written at once, and stays if the edit then fails. */
export interface OvsState {
  database: Database;
  id?: string | undefined;
  /** The leaves of `configuration` that are not at their defaults, by port. */
  readonly flags: Map<string, Set<string>>;
  readonly cards: Map<string, Advertised>;
  /** `certificate`, `key-type`, `key-data` and `ca`. */
  readonly files: Map<string, string>;
  /** The targets that the server wrongly believes controllers to have, by `uuid`. */
  readonly cachedTargets: Map<string, string>;
}

/** Each flag, with its value when clear and when set. */
export const FLAGS: ReadonlyMap<string, readonly [clear: string, set: string]> = new Map([
  ['admin-state', ['up', 'down']],
  ['no-receive', ['false', 'true']],
  ['no-forward', ['false', 'true']],
  ['no-packet-in', ['false', 'true']],
]);

/** The option that holds each leaf of a tunnel. */
export const TUNNEL_OPTIONS: ReadonlyMap<string, string> = new Map([
  ['local-endpoint-ipv4-adress', 'local_ip'],
  ['remote-endpoint-ipv4-adress', 'remote_ip'],
  ['checksum-present', 'csum'],
  ['key', 'key'],
  ['vni', 'key'],
]);

/** OpenFlow cuts a port's name to this length, and the server then cannot find the port. */
const OPENFLOW_NAME_LENGTH = 15;

export function emptyDatabase(): Database {
  return { bridges: new Map(), queues: new Map(), strayQos: [] };
}

export function emptyState(): OvsState {
  return { database: emptyDatabase(), flags: new Map(), cards: new Map(), files: new Map(), cachedTargets: new Map() };
}

export function newBridge(): Bridge {
  return { uuid: randomUUID(), failMode: 'secure', controllers: [], ports: new Map(), tables: new Map(), flows: [] };
}

/** Names such as `eth1` and `nic1` stand for the machine's network cards. */
export function newPort(name: string): Port {
  const type = /^(eth|nic)\d+$/.test(name) ? 'system' : 'internal';
  return { uuid: randomUUID(), type, options: new Map(), queues: new Map() };
}

export function datapathIdOf(hex: string): string {
  return hex.padStart(16, '0').replace(/..(?=.)/g, '$&:');
}

export function portsOf({ bridges }: Database): [name: string, port: Port][] {
  return [...bridges.values()].flatMap(({ ports }) => [...ports]);
}

export function cardOf({ cards }: OvsState, name: string): Advertised {
  const factory = { rate: ['1Gb-FD'], 'auto-negotiate': ['true'], medium: ['copper'], pause: ['unsupported'] };
  const card = cards.get(name) ?? new Map(Object.entries(factory));
  cards.set(name, card);
  return card;
}

/** Makes `after` the database, and does what the switch daemon does on seeing it. */
export function commit(state: OvsState, after: Database): void {
  const before = state.database;
  for (const [name, bridge] of after.bridges) {
    const old = before.bridges.get(name);
    bridge.datapathId ??= datapathIdOf(randomBytes(6).toString('hex'));
    const isAlone = bridge.controllers.length === 0;
    if (isAlone !== (old?.controllers.length === 0) || (isAlone && bridge.failMode !== old?.failMode))
      bridge.flows = [];
    numberPorts(bridge);
    for (const [portName, { uuid, number, type }] of bridge.ports) {
      const was = old?.ports.get(portName);
      const isSame = was?.uuid === uuid && was.number === number && was.type === type;
      if (!isSame && portName.length <= OPENFLOW_NAME_LENGTH) state.flags.set(portName, new Set(['admin-state']));
    }
  }
  const remaining = new Map(portsOf(after));
  for (const name of state.flags.keys()) if (!remaining.has(name)) state.flags.delete(name);
  state.database = after;
}

/** A port gets the number that it asks for, unless a port that asks for the same one has it. */
function numberPorts(bridge: Bridge): void {
  const ports = [...bridge.ports.values()];
  for (const port of ports) {
    const holder = ports.find(({ number }) => number === port.requestedNumber);
    if (port.requestedNumber === undefined || holder?.requestedNumber === port.requestedNumber) continue;
    if (holder) holder.number = undefined;
    port.number = port.requestedNumber;
  }
  const taken = new Set(ports.map(({ number }) => number));
  let free = 1;
  for (const port of ports.filter(({ number }) => number === undefined)) {
    while (taken.has(free)) free++;
    port.number = free++;
  }
}
