import { dataOf } from '../../data/json/syntax.ts';
import { OF_OVS } from '../../mount/profiles/of-config-modules.ts';
import { applyAsDevice, type SimulatedModel } from '../device.ts';
import { compileDeviceSchema } from '../yang-model.ts';
import { datapathIdOf } from './state.ts';

/** Open vSwitch's revision of OF-CONFIG, with one bridge that has that many network cards. */
export async function ovsModel(ports: number): Promise<SimulatedModel> {
  const schema = await compileDeviceSchema([], [OF_OVS.name]);
  const names = Array.from({ length: ports }, (_, index) => `eth${index + 1}`);
  const configOf = (serial: number): object => ({
    id: `switch-${serial}`,
    resources: { port: names.map((name) => ({ name, configuration: { 'admin-state': 'up' } })) },
    'logical-switches': {
      switch: [{ id: 'br0', 'datapath-id': datapathIdOf(serial.toString(16)), resources: { port: names } }],
    },
  });
  return {
    schema,
    initialConfig: (index) => dataOf(schema, schema.root, { 'capable-switch': configOf(index + 1) }),
    apply: applyAsDevice,
    withState: (config) => config,
  };
}
