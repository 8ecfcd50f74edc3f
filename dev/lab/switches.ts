import { existsSync } from 'node:fs';
import { packagePath } from '../../src/runtime/package.ts';
import type { NetconfdOptions } from './netconfd.ts';

/** A folder beside the project with the published models, schemas and samples. Only CI insists on having it. */
export const PUBLISHED: string = packagePath('../shared');
export const HAS_PUBLISHED: boolean = existsSync(`${PUBLISHED}/yang`);

export interface LabSwitch extends NetconfdOptions {
  /** The name and namespace of the switch's OF-CONFIG module, and the key of its ports. */
  readonly module: string;
  readonly namespace: string;
  readonly portKey: string;
}

const OF_111 = { module: 'of-config1.1.1', namespace: 'urn:onf:of111:config:yang', portKey: 'resource-id' };
const OVS = { module: 'of-config', namespace: 'urn:onf:config:yang', portKey: 'name' };
const OVS_FOLDER = HAS_PUBLISHED ? `${PUBLISHED}/yang/of-config-ovs` : packagePath('schemas/yang');

const MODELS = {
  own: { ...OF_111, modules: [packagePath('schemas/yang/of-config1.1.1@2011-12-07.yang')] },
  published: {
    ...OF_111,
    modules: [`${PUBLISHED}/yang/of-config-1.1.1/of-config1.1.1@2011-12-07.yang`],
    deviations: [`${PUBLISHED}/yang/of-config-1.1.1/lab-switch-deviations@2026-12-21.yang`],
  },
  ovs: { ...OVS, modules: [`${OVS_FOLDER}/of-config@2015-02-11.yang`] },
};

/** netconfd as an OF-CONFIG switch with that many ports, one queue, and one logical switch with one controller. */
export function labSwitch(model: keyof typeof MODELS, ports: number): LabSwitch {
  return { ...MODELS[model], startup: switchXml(MODELS[model], ports) };
}

export function switchXml({ namespace, portKey }: Pick<LabSwitch, 'namespace' | 'portKey'>, ports: number): string {
  const xml = (name: string, ...content: string[]): string => `<${name}>${content.join('')}</${name}>`;
  const leaves = (values: Record<string, string | number | boolean>): string =>
    Object.entries(values)
      .map(([name, value]) => xml(name, String(value)))
      .join('');
  const port = (number: number): string =>
    xml(
      'port',
      leaves({ [portKey]: `eth1/${number}` }),
      xml(
        'configuration',
        leaves({ 'admin-state': 'up', 'no-receive': false, 'no-forward': false, 'no-packet-in': false }),
      ),
      xml(
        'features',
        xml(
          'advertised',
          xml('rate', '1Gb-FD'),
          leaves({ rate: '10Gb', 'auto-negotiate': true, medium: 'copper', pause: 'symmetric' }),
        ),
      ),
    );
  const queue = xml(
    'queue',
    leaves({ 'resource-id': 'voice', id: 1, port: 'eth1/1' }),
    xml('properties', leaves({ 'min-rate': 100, 'max-rate': 500 })),
  );
  const controller = xml(
    'controller',
    leaves({ id: 'primary', 'ip-address': '192.0.2.10', port: 6653, protocol: 'tcp' }),
  );
  const bridge = xml(
    'switch',
    leaves({ id: 'br0', 'datapath-id': '00:00:02:00:00:00:00:01' }),
    xml('controllers', controller),
    xml('resources', leaves({ port: 'eth1/1', queue: 'voice' })),
  );
  const resources = xml('resources', Array.from({ length: ports }, (_, index) => port(index + 1)).join(''), queue);
  return `<capable-switch xmlns="${namespace}">${xml('id', 'lab')}${resources}${xml('logical-switches', bridge)}</capable-switch>`;
}
