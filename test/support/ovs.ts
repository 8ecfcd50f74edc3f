import { dataOf } from '../../src/data/json/syntax.ts';
import { ovsModel } from '../../src/simulator/ovs/model.ts';
import { OvsSwitch } from '../../src/simulator/ovs/switch.ts';
import { mountedBehindTap } from './device.ts';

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
  const mount = await mountedBehindTap(gateway, 'ovs', ovs, leaves);
  const { state } = ovs;
  return { ...mount, root: `${mount.url}/of-config:capable-switch`, state, view: () => structuredClone(state) };
}
