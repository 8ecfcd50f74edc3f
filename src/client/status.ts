import { NotConnectedError } from './errors.ts';
import type { NetconfNodeTopology, NetworkTopology } from './generated/gateway.ts';
import { nodePath } from './paths.ts';
import type { CallOptions, HttpTransport } from './transport.ts';

export type NodeEntry = NetworkTopology.NetworkTopology_Topology_Node;

export type NodeStatus = NetconfNodeTopology.ConnectionStateGrouping;

export interface WaitOptions extends CallOptions {
  /** By default 30 s. */
  readonly timeoutMillis?: number | undefined;
}

const PREFIX = 'netconf-node-topology:';
const LEAVES = [
  ...['connection-status', 'connected-message', 'session-id'],
  ...['available-capabilities', 'unavailable-capabilities', 'negotiated-ssh-transport-parameters'],
];
const DEFAULT_TIMEOUT_MILLIS = 30_000;
const POLL_MILLIS = { first: 20, most: 500 };

/** Reads the connection leaves, whether the node has them at its top or inside `netconf-node`. */
export async function readStatus(transport: HttpTransport, id: string, options?: CallOptions): Promise<NodeStatus> {
  const [node = {}] =
    (await transport.member<Record<string, unknown>[]>('GET', `data/${nodePath(id)}`, undefined, options)) ?? [];
  const nested = node[`${PREFIX}netconf-node`] as Record<string, unknown> | undefined;
  const entries = LEAVES.map((name) => [name, nested?.[name] ?? node[PREFIX + name]]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as NodeStatus;
}

export async function untilConnected(transport: HttpTransport, id: string, options: WaitOptions): Promise<void> {
  const deadline = performance.now() + (options.timeoutMillis ?? DEFAULT_TIMEOUT_MILLIS);
  for (let wait = POLL_MILLIS.first; ; wait = Math.min(wait * 2, POLL_MILLIS.most)) {
    const { 'connection-status': status = 'connecting', 'connected-message': reason } = await readStatus(
      transport,
      id,
      options,
    );
    if (status === 'connected') return;
    const left = deadline - performance.now();
    if (status === 'unable-to-connect' || left <= 0) throw new NotConnectedError(id, status, reason);
    await new Promise((resolve) => setTimeout(resolve, Math.min(wait, left)));
  }
}
