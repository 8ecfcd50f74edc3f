import { dataOf } from '../../data/json/syntax.ts';
import { mergeTrees } from '../../data/tree/edit.ts';
import { SIMULATOR_MODULE, type SimulatedModel } from '../device.ts';
import { compileDeviceSchema } from '../yang-model.ts';
import { applyOfConfigEdits } from './rules.ts';
import { SwitchState } from './state.ts';

/** An OF-CONFIG 1.1.1 switch with that many ports. With `controllersUp`, it connects only to controllers at those addresses. */
export async function ofConfigModel(ports: number, controllersUp?: readonly string[]): Promise<SimulatedModel> {
  const schema = await compileDeviceSchema([], ['of-config1.1.1', SIMULATOR_MODULE]);
  // Trees are immutable, so a thousand switches share one copy of their ports until they are edited.
  const shared = dataOf(schema, schema.root, { 'capable-switch': factoryConfig(ports) });
  const state = new SwitchState(schema, controllersUp);
  return {
    schema,
    initialConfig: (index) => mergeTrees(shared, dataOf(schema, schema.root, { 'capable-switch': identityOf(index) })),
    apply: applyOfConfigEdits,
    withState: (config, unplugged) => state.withUnplugged(state.addTo(config), unplugged),
  };
}

/** The factory configuration in RFC 7951 JSON, without the ids that `identityOf` gives each switch. */
function factoryConfig(ports: number): object {
  const names = Array.from({ length: ports }, (_, index) => `eth1/${index + 1}`);
  const half = Math.ceil(ports / 2);
  const queues = [
    { 'resource-id': 'voice', id: '1', port: names[0], properties: { 'min-rate': 100, 'max-rate': 500 } },
    { 'resource-id': 'bulk', id: '2', port: names[0], properties: { 'min-rate': 10, 'max-rate': 1000 } },
  ];
  const controller = (id: string, role: string, address: string): object => ({
    id,
    role,
    'ip-address': address,
    port: 6653,
    protocol: 'tcp',
  });
  return {
    'configuration-points': {
      'configuration-point': [{ id: 'management', uri: 'ssh://192.0.2.2:830', protocol: 'ssh' }],
    },
    resources: { port: names.map(portConfig), queue: queues },
    'logical-switches': {
      switch: [
        {
          id: 'br0',
          enabled: true,
          controllers: {
            controller: [controller('primary', 'master', '192.0.2.10'), controller('standby', 'slave', '192.0.2.11')],
          },
          resources: { port: names.slice(0, half), queue: queues.map((queue) => queue['resource-id']) },
        },
        {
          id: 'br1',
          enabled: true,
          'lost-connection-behavior': 'failStandaloneMode',
          resources: { port: names.slice(half) },
        },
      ],
    },
  };
}

export function identityOf(index: number): object {
  const serial = (index + 1)
    .toString(16)
    .padStart(6, '0')
    .replace(/..(?=.)/g, '$&:');
  return {
    id: `switch-${index + 1}`,
    'logical-switches': {
      switch: [0, 1].map((bridge) => ({ id: `br${bridge}`, 'datapath-id': `00:0${bridge}:02:00:00:${serial}` })),
    },
  };
}

function portConfig(name: string): object {
  return {
    'resource-id': name,
    configuration: { 'admin-state': 'up', 'no-receive': false, 'no-forward': false, 'no-packet-in': false },
    // The XML Schema has room for one rate, where the YANG module has a list.
    features: {
      advertised: { rate: ['10Gb'], 'auto-negotiate': true, medium: ['copper'], pause: 'symmetric' },
    },
  };
}
