import { dataOf } from '../../src/data/json/syntax.ts';
import { listen } from '../../src/netconf/server/listen.ts';
import { sshTransport } from '../../src/netconf/server/transports.ts';
import { ovsModel } from '../../src/simulator/ovs/model.ts';
import { OvsSwitch } from '../../src/simulator/ovs/switch.ts';
import { simulatorSsh } from '../../src/simulator/simulator.ts';
import { atEnd } from './gateway.ts';

const CANARY = {
  id: 'openvswitch',
  resources: { port: [{ name: 'canary' }, { name: 'canary1', 'requested-number': '1' }] },
  'logical-switches': {
    switch: [{ id: 'canary', 'datapath-id': '00:00:00:00:00:00:00:ca', resources: { port: ['canary', 'canary1'] } }],
  },
};
const model = await ovsModel(0);

/** A simulated Open vSwitch with somebody else's bridge, `canary`, whose flow and VLAN tag no edit may harm. */
export function ovsWithCanary() {
  const initialConfig = () => dataOf(model.schema, model.schema.root, { 'capable-switch': CANARY });
  const ovs = new OvsSwitch({ ...model, initialConfig }, 0);
  const canary = ovs.state.database.bridges.get('canary');
  canary.flows.push('cookie=0xca,priority=100,in_port=1,actions=drop');
  canary.ports.get('canary1').tag = 42;
  return ovs;
}

/**
 * That switch, mounted. `view` gives a copy of its own view, and `take` the operations that reached it. A change to
 * `state.database` stands for one made with ovs-vsctl.
 */
export async function mountedOvs(gateway, leaves = {}) {
  const ovs = ovsWithCanary();
  let wire = '';
  const listener = await listen({ host: '127.0.0.1', port: 0 }, sshTransport(simulatorSsh()), (stream, username) => {
    stream.on('data', (bytes) => {
      wire += bytes;
    });
    ovs.serve(stream, username);
  });
  atEnd(() => listener.close());
  const id = `ovs-${listener.port}`;
  const url = await gateway.mount(id, listener.port, leaves);
  const take = () => {
    const operations = [...wire.matchAll(/<rpc [^>]*>(.*?)<\/rpc>/gs)].map((match) => match[1]);
    wire = '';
    return operations;
  };
  take();
  const { state } = ovs;
  return {
    id,
    url,
    root: `${url}/of-config:capable-switch`,
    port: listener.port,
    take,
    state,
    view: () => structuredClone(state),
  };
}
