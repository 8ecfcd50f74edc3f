import { at, listAt, textAt } from './json.ts';
import { byId } from './order.ts';
import { addressOf, figure, joined } from './wording.ts';

/** The `admin` states are all that is known of a port whose switch does not tell of its link, or that is shut. */
export const PORT_STATES = ['up', 'down', 'admin-down', 'admin-up', 'unknown'] as const;

export interface Port {
  readonly id: string;
  readonly state: (typeof PORT_STATES)[number];
  readonly details: string;
}

export interface Queue {
  readonly id: string;
  readonly details: string;
}

export interface Controller {
  readonly id: string;
  readonly state: 'up' | 'down' | 'unknown';
  readonly details: string;
}

/** A logical switch, or the resources that none has. */
export interface Group {
  readonly id: string;
  readonly name: string;
  readonly details: string;
  readonly isLogicalSwitch: boolean;
  readonly ports: readonly Port[];
  readonly queues: readonly Queue[];
  readonly controllers: readonly Controller[];
}

export interface CapableSwitch {
  readonly id: string | undefined;
  readonly ports: readonly Port[];
  readonly groups: readonly Group[];
}

/** Fields that every version of the model has. Flow tables, certificates and keys are left out. */
export const SWITCH_FIELDS = 'id;resources(port;queue);logical-switches';

/** From a `capable-switch` of any version. */
export function switchIn(json: unknown, profile: string | undefined): CapableSwitch {
  const ports = listAt(json, 'resources', 'port').map(portIn).sort(byId);
  const queues = listAt(json, 'resources', 'queue')
    .map((queue) => queueIn(queue, profile))
    .sort(byId);
  const portPool = new Pool<Port>(ports, (id) => ({ id, state: 'unknown', details: 'not among the resources' }));
  const queuePool = new Pool(queues, (id) => ({ id, details: 'not among the resources' }));
  // The list is `logical-switch` up to 1.1, and `switch` from 1.1.1 on.
  const logical = ['switch', 'logical-switch'].flatMap((name) => listAt(json, 'logical-switches', name));
  const groups = logical.map((entry): Group => {
    const [id, datapath] = [textAt(entry, 'id'), textAt(entry, 'datapath-id')];
    return {
      // In 1.1 the datapath is the key, and the id may be missing.
      id: `${id ?? ''} ${datapath ?? ''}`,
      name: id ?? datapath ?? '',
      details: joined(datapath && `datapath ${datapath}`, textAt(entry, 'enabled') === 'false' && 'disabled'),
      isLogicalSwitch: true,
      ports: portPool.take(listAt(entry, 'resources', 'port')),
      queues: queuePool.take(listAt(entry, 'resources', 'queue')),
      controllers: listAt(entry, 'controllers', 'controller').map(controllerIn).sort(byId),
    };
  });
  const spare = { ports: portPool.untaken, queues: queuePool.untaken, controllers: [] };
  groups.sort(byId);
  if (spare.ports.length + spare.queues.length > 0)
    groups.push({ id: '', name: 'In no logical switch', details: '', isLogicalSwitch: false, ...spare });
  return { id: textAt(json, 'id'), ports, groups };
}

/** The resources of one kind, which logical switches refer to. */
class Pool<Resource extends { readonly id: string }> {
  private readonly known: ReadonlyMap<string, Resource>;
  private readonly taken = new Set<string>();

  constructor(
    private readonly resources: readonly Resource[],
    private readonly missing: (id: string) => Resource,
  ) {
    this.known = new Map(resources.map((resource) => [resource.id, resource]));
  }

  get untaken(): Resource[] {
    return this.resources.filter(({ id }) => !this.taken.has(id));
  }

  take(references: readonly unknown[]): Resource[] {
    const ids = references.map(String);
    for (const id of ids) this.taken.add(id);
    return ids.map((id) => this.known.get(id) ?? this.missing(id)).sort(byId);
  }
}

function portIn(port: unknown): Port {
  const number = textAt(port, 'number');
  return {
    // Open vSwitch's model keys a port by its name.
    id: textAt(port, 'resource-id') ?? textAt(port, 'name') ?? '',
    state: portState(textAt(port, 'state', 'oper-state'), textAt(port, 'configuration', 'admin-state')),
    details: joined(
      number && `#${number}`,
      textAt(port, 'features', 'current', 'rate'),
      textAt(port, 'state', 'blocked') === 'true' && 'blocked',
    ),
  };
}

function portState(link: string | undefined, admin: string | undefined): Port['state'] {
  if (link === 'up') return 'up';
  if (admin === 'down') return 'admin-down';
  if (link === 'down') return 'down';
  return admin === 'up' ? 'admin-up' : 'unknown';
}

function queueIn(queue: unknown, profile: string | undefined): Queue {
  const rate = (bound: string): string | undefined => {
    const value = Number(textAt(queue, 'properties', `${bound}-rate`));
    if (Number.isNaN(value)) return undefined;
    if (profile === 'ovs') return `${bound} ${figure(value)} bit/s`;
    // In OpenFlow, more than the whole turns the bound off.
    return value > 1000 ? undefined : `${bound} ${value / 10}%`;
  };
  const [number, port] = [textAt(queue, 'id'), textAt(queue, 'port')];
  return {
    id: textAt(queue, 'resource-id') ?? '',
    details: joined(number && `#${number}`, port && `on ${port}`, rate('min'), rate('max')),
  };
}

function controllerIn(controller: unknown): Controller {
  const state = at(controller, 'state');
  const [host = '', port] = [textAt(controller, 'ip-address'), textAt(controller, 'port')];
  const [connection, version] = [textAt(state, 'connection-state'), textAt(state, 'current-version')];
  return {
    id: textAt(controller, 'id') ?? '',
    state: connection === 'up' || connection === 'down' ? connection : 'unknown',
    details: joined(
      addressOf(host, port),
      textAt(controller, 'protocol'),
      textAt(controller, 'role'),
      version && `OpenFlow ${version}`,
    ),
  };
}
