import { rpcError } from '../../data/errors.ts';
import { parseXml, type XmlElement } from '../../data/xml/element.ts';
import { XmlError } from '../../data/xml/scanner.ts';
import { OF_OVS } from '../../mount/profiles/of-config-modules.ts';
import {
  type Bridge,
  type Controller,
  cardOf,
  FLAGS,
  type OvsState,
  type Port,
  portsOf,
  TUNNEL_OPTIONS,
} from './state.ts';

/** ofgate's parser forgives this, and the real server's does not. */
const BARE_AMPERSAND = /&(?!(amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)/;
const ENDPOINTS = ['local-endpoint-ipv4-adress', 'remote-endpoint-ipv4-adress'];
const TUNNEL_LEAVES: Readonly<Record<string, readonly string[]>> = {
  tunnel: ENDPOINTS,
  'ipgre-tunnel': [...ENDPOINTS, 'checksum-present', 'key'],
  'vxlan-tunnel': [...ENDPOINTS, 'vni'],
};

/** The `<data>` that the server makes of its state. Text is not escaped, so one `&` makes all of it unreadable. */
export function report(state: OvsState, withState = false): XmlElement {
  const bridges = [...state.database.bridges].map(([name, bridge]) => bridgeXml(state, name, bridge, withState));
  const content = [
    leaf('id', state.id),
    withState ? leaf('config-version', '1.2') : '',
    branch('resources', resourcesXml(state, withState)),
    branch('logical-switches', bridges),
  ];
  const root = `<capable-switch xmlns="${OF_OVS.namespace}">${content.join('')}</capable-switch>`;
  const xml = `<data>${state.id === undefined ? '' : root}</data>`;
  try {
    if (!BARE_AMPERSAND.test(xml)) return parseXml(xml);
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
  }
  throw rpcError('application', 'operation-failed', 'the content of the datastore is not XML');
}

function leaf(name: string, text: string | number | undefined): string {
  return text === undefined ? '' : `<${name}>${text}</${name}>`;
}

function branch(name: string, content: readonly string[]): string {
  return leaf(name, content.join('') || undefined);
}

function resourcesXml(state: OvsState, withState: boolean): string[] {
  const { bridges, queues, ownedCertificate, externalCertificate } = state.database;
  const ports = portsOf(state.database);
  const portOfQueue = new Map(ports.flatMap(([name, port]) => [...port.queues.values()].map((id) => [id, name])));
  const tables = new Map([...bridges.values()].flatMap((bridge) => [...bridge.tables]));
  const file = (name: string, as = name): string => leaf(as, state.files.get(name));
  const certificate = (kind: string, id: string | undefined, ...content: string[]): string =>
    id === undefined ? '' : branch(kind, [leaf('resource-id', id), ...content]);
  const privateKey = branch('private-key', [file('key-type'), file('key-data')]);
  return [
    ...ports.flatMap(([name, port]) => (port.bond ?? [name]).map((shown) => portXml(state, shown, port, withState))),
    ...[...queues].map(([resourceId, { id, properties }]) =>
      branch('queue', [
        leaf('resource-id', resourceId),
        leaf('id', id),
        leaf('port', portOfQueue.get(resourceId)),
        branch(
          'properties',
          [...properties].map(([name, text]) => leaf(name, text)),
        ),
      ]),
    ),
    state.files.has('certificate')
      ? certificate('owned-certificate', ownedCertificate, file('certificate'), privateKey)
      : '',
    certificate('external-certificate', externalCertificate, file('ca', 'certificate')),
    ...[...tables].map(([id, { resourceId, name }]) =>
      branch('flow-table', [leaf('table-id', id), leaf('resource-id', resourceId), leaf('name', name)]),
    ),
  ];
}

function portXml(state: OvsState, name: string, port: Port, withState: boolean): string {
  const flags = state.flags.get(name);
  const configuration = flags
    ? [...FLAGS].map(([flag, [clear, set]]) => leaf(flag, flags.has(flag) ? set : clear))
    : [leaf('admin-state', 'down')];
  const card = port.type === 'system' ? [...cardOf(state, name)] : [];
  const advertised = card.flatMap(([feature, texts]) => texts.map((text) => leaf(feature, text)));
  const optionXml = (node: string): string => leaf(node, port.options.get(TUNNEL_OPTIONS.get(node) ?? node));
  const operState = leaf('oper-state', flags?.has('admin-state') === false ? 'up' : 'down');
  return branch('port', [
    leaf('name', name),
    leaf('requested-number', port.requestedNumber),
    branch('configuration', configuration),
    branch('features', [branch('advertised', advertised)]),
    port.tunnel ? leaf(port.tunnel, TUNNEL_LEAVES[port.tunnel]?.map(optionXml).join('')) : '',
    withState ? leaf('number', port.number) + branch('state', [operState]) : '',
  ]);
}

function bridgeXml(state: OvsState, name: string, bridge: Bridge, withState: boolean): string {
  const controllers = bridge.controllers.map((controller) => controllerXml(state, controller, withState));
  return branch('switch', [
    leaf('id', name),
    leaf('datapath-id', bridge.datapathId),
    leaf('lost-connection-behavior', bridge.failMode === 'secure' ? 'failSecureMode' : 'failStandaloneMode'),
    branch('controllers', controllers),
    branch('resources', [
      ...[...bridge.ports.keys()].map((port) => leaf('port', port)),
      ...[...bridge.tables.keys()].map((table) => leaf('flow-table', table)),
      ...[...bridge.ports.values()].flatMap(({ queues }) => [...queues.values()].map((queue) => leaf('queue', queue))),
      leaf('certificate', state.database.ownedCertificate),
    ]),
  ]);
}

/** An IPv6 address loses its brackets. One that had none is cut at its first colon. */
function controllerXml(state: OvsState, { uuid, id, target, localIp }: Controller, withState: boolean): string {
  const believed = state.cachedTargets.get(uuid) ?? target;
  const [, scheme, bracketed, plain, port] = /^(\w+):(?:\[(.*)\]|([^:]*))(?::(.*))?$/s.exec(believed) ?? [];
  return branch('controller', [
    leaf('id', id ?? '(null)'),
    leaf('ip-address', bracketed ?? plain),
    leaf('port', port),
    leaf('local-ip-address', localIp),
    leaf('protocol', scheme === 'ssl' ? 'tls' : scheme),
    withState ? branch('state', [leaf('connection-state', 'down')]) : '',
  ]);
}
