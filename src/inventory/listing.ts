import type { Address } from '../netconf/transport/link.ts';
import type { NodeSummary } from './state.ts';

/** What a node's record says of it, for lists and selectors. Every member keeps this for every node. */
export interface NodeListing extends Address {
  readonly description?: string | undefined;
  readonly labels: ReadonlyMap<string, string>;
  readonly credential?: string | undefined;
  readonly via?: string | undefined;
  /** The record without its labels and description. Only a change of this bears on the connection. */
  readonly connection?: string;
}

/** Labels with this prefix are the gateway's own. */
export const OWN_LABELS = 'ofgate/';
export const NO_LABELS: ReadonlyMap<string, string> = new Map();

const NETCONF = 'netconf-node-topology:';
/** RFC 6242 §3, RFC 7589 §2. */
export const DEFAULT_PORTS = { ssh: 830, tls: 6513 } as const;

interface StoredConnection {
  readonly host?: string;
  readonly port?: number;
  readonly protocol?: { readonly name?: string };
}

interface StoredNode {
  readonly 'ofgate:label'?: readonly { readonly name: string; readonly value?: string }[];
  readonly 'ofgate:description'?: string;
  readonly 'ofgate:credential'?: string;
  readonly 'ofgate:via'?: string;
  readonly [other: string]: unknown;
}

/** Reads the record as plain JSON, since decoding it by its model takes twenty times as long. */
export function listingOf(record: string): NodeListing {
  const [[member, [node]]] = Object.entries(JSON.parse(record)) as [[string, [StoredNode]]];
  const { 'ofgate:label': labels, 'ofgate:description': description, ...rest } = node;
  const flat = Object.fromEntries(['host', 'port', 'protocol'].map((name) => [name, node[NETCONF + name]]));
  const { host = '', port, protocol } = (node[`${NETCONF}netconf-node`] ?? flat) as StoredConnection;
  return {
    host,
    port: port ?? (protocol?.name === 'TLS' ? DEFAULT_PORTS.tls : DEFAULT_PORTS.ssh),
    description,
    labels: labels ? new Map(labels.map(({ name, value = '' }) => [name, value])) : NO_LABELS,
    credential: node['ofgate:credential'],
    via: node['ofgate:via'],
    connection: labels || description !== undefined ? JSON.stringify({ [member]: [rest] }) : record,
  };
}

export interface Labelled extends NodeSummary {
  /** The labels that were written. */
  readonly labels: ReadonlyMap<string, string>;
}

/** The labels that the gateway adds. */
export const ADDED_LABELS: ReadonlyMap<string, 'status' | 'profile' | 'model'> = new Map(
  (['status', 'profile', 'model'] as const).map((name) => [OWN_LABELS + name, name]),
);

export function labelOf(node: Labelled, name: string): string | undefined {
  const added = ADDED_LABELS.get(name);
  return added ? node[added] : node.labels.get(name);
}
