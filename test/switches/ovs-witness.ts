import { commit, datapathIdOf, newBridge, newPort } from '../../src/simulator/ovs/state.ts';
import { execute } from '../support/command.ts';

// A witness looks at and changes a switch without the gateway. `config` has the model's shape.

const ENDPOINTS = { local_ip: 'local-endpoint-ipv4-adress', remote_ip: 'remote-endpoint-ipv4-adress' };
const OPTIONS = {
  tunnel: ENDPOINTS,
  'ipgre-tunnel': { ...ENDPOINTS, key: 'key', csum: 'checksum-present' },
  'vxlan-tunnel': { ...ENDPOINTS, key: 'vni' },
};

/** An option that the port's type has no use for shows as one, so that a leftover fails the test. */
function tunnelOf(type, container, options) {
  const name = type === 'vxlan' ? 'vxlan-tunnel' : type === 'gre' ? container?.replace('vxlan', 'gre') : undefined;
  const leaves = [...options].map(([option, text]) => [OPTIONS[name]?.[option] ?? `stray-${option}`, text]);
  return {
    [name ?? 'no-tunnel']: { ...Object.fromEntries(leaves), ...(name && leaves.length === 0 && { stray: '' }) },
  };
}

function controllerOf(id = '(null)', target, localIp) {
  const [, scheme, bracketed, plain, port] = /^(\w+):(?:\[(.*)\]|([^:]*))(?::(.*))?$/.exec(target);
  return {
    id,
    'ip-address': bracketed ?? plain,
    port,
    protocol: scheme.replace('ssl', 'tls'),
    'local-ip-address': localIp,
  };
}

const behaviourOf = (failMode) => (failMode === 'secure' ? 'failSecureMode' : 'failStandaloneMode');
const named = (id) => (id === undefined ? [] : [{ 'resource-id': id }]);
const FLOW = 'cookie=0xca,priority=100,in_port=1,actions=drop';

async function run(program, ...words) {
  const { code, stdout, stderr } = await execute(program, words.join(' ').split(' '));
  if (code !== 0) throw new Error(`${program} ${words.join(' ')}: ${stderr || code}`);
  return stdout;
}

const vsctl = (...commands) => run('ovs-vsctl', '--timeout=30', '--format=json', '--', commands.join(' -- '));

function datumOf(datum) {
  if (!Array.isArray(datum)) return datum;
  const [kind, content] = datum;
  if (kind === 'map') return new Map(content.map((pair) => pair.map(datumOf)));
  return kind === 'set' ? (content.length > 0 ? content.map(datumOf) : undefined) : content;
}

/** Each table's rows by UUID. */
async function database() {
  const tables = ['Bridge', 'Port', 'Interface', 'Controller', 'QoS', 'Queue', 'Flow_Table', 'SSL'];
  const lines = (await vsctl(...tables.map((table) => `list ${table}`))).trim().split('\n');
  const rowsOf = ({ headings, data }) =>
    data.map((row) => Object.fromEntries(row.map((datum, at) => [headings[at], datumOf(datum)])));
  const byUuid = (line) => new Map(rowsOf(JSON.parse(line)).map((row) => [row._uuid, row]));
  return Object.fromEntries(tables.map((table, at) => [table, byUuid(lines[at])]));
}

/** Runs ovs-vsctl and ovs-ofctl from the PATH. */
export const REAL_WITNESS = {
  async config() {
    const db = await database();
    const rows = (table, uuids) => [uuids ?? []].flat().map((uuid) => db[table].get(uuid));
    const bridges = await Promise.all(
      [...db.Bridge.values()].map(async (row) => {
        const [shown, flows] = await Promise.all(
          ['show', 'dump-flows'].map((verb) => run('ovs-ofctl', verb, row.name)),
        );
        return { ...row, shown, flows: flows.split('cookie=0xca').length - 1, ports: rows('Port', row.ports) };
      }),
    );
    const ports = bridges.flatMap(({ ports, shown }) => ports.map((port) => ({ ...port, shown })));
    const links = ports.flatMap(({ name, qos }) =>
      [...(db.QoS.get(qos)?.queues ?? [])].map(([id, uuid]) => [uuid, { id, port: name }]),
    );
    const portOf = ({ tag, shown }, { name, type, options, external_ids: ids, ofport_request: requested }) => {
      const [, number, flags = ''] = new RegExp(`(\\w+)\\(${name}\\): .*\\n +config: +(.*)`).exec(shown) ?? [];
      const configuration = {
        'admin-state': flags.includes('PORT_DOWN') ? 'down' : 'up',
        'no-receive': flags.includes('NO_RECV'),
        'no-forward': flags.includes('NO_FWD'),
        'no-packet-in': flags.includes('NO_PACKET_IN'),
      };
      const tunnel = tunnelOf(type, ids.get('tunnel_type'), options);
      return {
        name,
        'requested-number': requested && number,
        configuration,
        ...tunnel,
        '#tag': tag,
        '#iface-id': ids.get('iface-id'),
      };
    };
    const [ssl] = db.SSL.values();
    return {
      resources: {
        port: ports.flatMap((port) => rows('Interface', port.interfaces).map((row) => portOf(port, row))),
        queue: [...db.Queue.values()].map(({ _uuid, external_ids: ids, other_config: properties }) => ({
          'resource-id': ids.get('ofc_resource_id'),
          id: ids.get('ofc_id'),
          ...new Map(links).get(_uuid),
          properties: Object.fromEntries(properties),
        })),
        'owned-certificate': named(ssl?.certificate ? ssl.external_ids.get('ofc_resource_id_own') : undefined),
        'external-certificate': named(ssl?.ca_cert ? ssl.external_ids.get('ofc_resource_id_ext') : undefined),
        'flow-table': bridges.flatMap(({ flow_tables: tables }) =>
          [...tables].map(([id, uuid]) => {
            const { name, external_ids: ids } = db.Flow_Table.get(uuid);
            return { 'table-id': id, 'resource-id': ids.get('ofc_resource_id'), name };
          }),
        ),
        '#stray-qos': db.QoS.size - ports.filter(({ qos }) => qos).length,
      },
      'logical-switches': {
        switch: bridges.map((bridge) => ({
          id: bridge.name,
          'datapath-id': /dpid:(\w+)/.exec(bridge.shown)[1].replace(/..(?=.)/g, '$&:'),
          'lost-connection-behavior': behaviourOf(bridge.fail_mode),
          controllers: {
            controller: rows('Controller', bridge.controller).map((row) =>
              controllerOf(row.external_ids.get('ofconfig-id'), row.target, row.local_ip),
            ),
          },
          resources: { port: bridge.ports.map(({ name }) => name), 'flow-table': [...bridge.flow_tables.keys()] },
          '#flows': bridge.flows || undefined,
          '#owner': bridge.external_ids.get('owner'),
        })),
      },
    };
  },

  async addBystander() {
    await vsctl(
      'add-br bystander',
      'set Bridge bystander fail_mode=secure external_ids:owner=other other_config:datapath-id=00000000000000bb',
      'add-port bystander by1 tag=42',
      'set Interface by1 type=internal ofport_request=1 external_ids:iface-id=vm1',
      'add-bond bystander bybond by2 by3',
      'set Interface by2 type=internal',
      'set Interface by3 type=internal',
      'set-controller bystander tcp:127.0.0.1:16600',
      '--id=@table create Flow_Table name=foreign',
      'set Bridge bystander flow_tables:200=@table',
    );
    await this.addFlow('bystander');
  },
  removeBystander: () => vsctl('--if-exists del-br bystander'),
  addFlow: (bridge) => run('ovs-ofctl', 'add-flow', bridge, FLOW),
  tag: (port) => vsctl(`set Port ${port} tag=10`),
  makeTunnel: (port) => vsctl(`set Interface ${port} type=gre options:remote_ip=127.0.0.77 options:key=77`),
  addControllers: (...targets) => vsctl(`set-controller bystander ${targets.join(' ')}`),
};

/** The same for the state of a simulated switch. */
export function simulatedWitness(state) {
  const bridges = () => [...state.database.bridges];
  const ports = () => bridges().flatMap(([, bridge]) => [...bridge.ports]);
  const bystander = () => state.database.bridges.get('bystander');
  const portOf = (name, { type, tunnel, options, tag, number, requestedNumber }) => {
    const flags = state.flags.get(name) ?? new Set(['admin-state']);
    const configuration = Object.fromEntries([...flags].map((flag) => [flag, flag === 'admin-state' ? 'down' : true]));
    return {
      name,
      'requested-number': requestedNumber && number,
      configuration,
      ...tunnelOf(type, tunnel, options),
      '#tag': tag,
    };
  };
  const linkOf = (queue) =>
    ports().flatMap(([port, { queues }]) =>
      [...queues].flatMap(([id, linked]) => (linked === queue ? { id, port } : [])),
    )[0];
  return {
    config: async ({ database } = state) => ({
      resources: {
        port: ports().flatMap(([name, port]) => (port.bond ?? [name]).map((member) => portOf(member, port))),
        queue: [...database.queues].map(([name, { id, properties }]) => ({
          'resource-id': name,
          id,
          ...linkOf(name),
          properties: Object.fromEntries(properties),
        })),
        'owned-certificate': named(database.ownedCertificate),
        'external-certificate': named(database.externalCertificate),
        'flow-table': bridges().flatMap(([, { tables }]) =>
          [...tables].map(([id, { resourceId, name }]) => ({ 'table-id': id, 'resource-id': resourceId, name })),
        ),
        '#stray-qos': database.strayQos.length,
      },
      'logical-switches': {
        switch: bridges().map(([id, bridge]) => ({
          id,
          'datapath-id': bridge.datapathId,
          'lost-connection-behavior': behaviourOf(bridge.failMode),
          controllers: { controller: bridge.controllers.map((one) => controllerOf(one.id, one.target, one.localIp)) },
          resources: { port: [...bridge.ports.keys()], 'flow-table': [...bridge.tables.keys()] },
          '#flows': bridge.flows.length || undefined,
        })),
      },
    }),
    addBystander() {
      const database = structuredClone(state.database);
      const bridge = { ...newBridge(), datapathId: datapathIdOf('bb') };
      bridge.ports.set('bystander', newPort('bystander'));
      bridge.ports.set('by1', { ...newPort('by1'), tag: 42, requestedNumber: 1 });
      bridge.ports.set('bybond', { ...newPort('bybond'), bond: ['by2', 'by3'] });
      bridge.tables.set('200', { name: 'foreign' });
      database.bridges.set('bystander', bridge);
      commit(state, database);
      this.addControllers('tcp:127.0.0.1:16600');
      this.addFlow('bystander');
    },
    removeBystander: () => state.database.bridges.delete('bystander'),
    addFlow: (bridge) => Object.assign(state.database.bridges.get(bridge), { flows: [FLOW] }),
    tag: (port) => Object.assign(new Map(ports()).get(port), { tag: 10 }),
    makeTunnel: (port) =>
      Object.assign(new Map(ports()).get(port), {
        type: 'gre',
        options: new Map([
          ['remote_ip', '127.0.0.77'],
          ['key', '77'],
        ]),
      }),
    addControllers: (...targets) =>
      Object.assign(bystander(), { controllers: targets.map((target) => ({ uuid: target, target })) }),
  };
}
