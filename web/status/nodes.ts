import { nodePath, Refusal, read, TOPOLOGY } from './api.ts';
import { at, listAt, textAt } from './json.ts';
import { addressOf } from './wording.ts';

export const STATUSES = ['connected', 'connecting', 'unable-to-connect'] as const;
export type Status = (typeof STATUSES)[number];

/** What the gateway's notifications tell of a node. Each notification replaces all of it. */
export interface NodeCondition {
  readonly status: Status;
  readonly reason: string | undefined;
}

/** What only a read tells. */
export interface NodeLocation {
  readonly address: string;
  /** The member that owns the node, in a cluster. */
  readonly owner: string | undefined;
  readonly hasCalledHome: boolean;
}

export interface Node {
  readonly id: string;
  condition: NodeCondition;
  location: NodeLocation | undefined;
}

const FIELDS = inBothShapes('host;port;connection-status;connected-message;clustered-connection-status');

/** A node's connection leaves stand on it, or inside `netconf-node`. */
export function inBothShapes(fields: string): string {
  return `${fields};netconf-node(${fields})`;
}

export function connectionOf(entry: unknown): unknown {
  return at(entry, 'netconf-node') ?? entry;
}

export function conditionOf(status: string | undefined, reason: string | undefined): NodeCondition {
  return { status: STATUSES.find((known) => known === status) ?? 'connecting', reason };
}

export async function readNodes(signal: AbortSignal): Promise<Node[]> {
  const [topology] = listAt(await read(TOPOLOGY, `node(${FIELDS})`, signal), 'topology');
  return listAt(topology, 'node').map(nodeIn);
}

/** Gives an empty list if the node has gone. */
export async function readNode(id: string, signal: AbortSignal): Promise<Node[]> {
  try {
    return listAt(await read(nodePath(id), FIELDS, signal), 'node').map(nodeIn);
  } catch (error) {
    if (isAbsence(error)) return [];
    throw error;
  }
}

/** A setting of the gateway turns the 404 into OpenDaylight's 409. */
export function isAbsence(error: unknown): boolean {
  return error instanceof Refusal && (error.status === 404 || error.status === 409);
}

function nodeIn(entry: unknown): Node {
  const connection = connectionOf(entry);
  const [host = '', port] = [textAt(connection, 'host'), textAt(connection, 'port')];
  return {
    id: textAt(entry, 'node-id') ?? '',
    condition: conditionOf(textAt(connection, 'connection-status'), textAt(connection, 'connected-message')),
    location: {
      address: addressOf(host, port),
      owner: textAt(connection, 'clustered-connection-status', 'netconf-master-node'),
      // No stored node has both shapes.
      hasCalledHome: connection !== entry && at(entry, 'host') !== undefined,
    },
  };
}
