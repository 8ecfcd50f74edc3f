import { isGatewayUrl, TOPOLOGY_PATH } from '../../../src/client/index.ts';
import type { SimulatorLogin } from '../../../src/simulator/simulator.ts';
import { explain } from '../../explain.ts';
import { transportFor } from '../../remote.ts';

export interface MountFlags {
  readonly host: string;
  readonly tcp?: boolean;
  readonly tlsCert?: string;
  readonly mountPrefix?: string;
  readonly mountHost?: string;
  readonly user?: string;
}

/** Writes a node for the device on each port, and gives their ids. */
export type Mounter = (ports: readonly number[], signal: AbortSignal) => Promise<string[]>;

/** A batch of nodes fits even a low max-body-bytes, and does not keep the gateway's other clients waiting. */
const BATCH = 200;
const LOOPBACK_OF: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

/** Checks the flags at once, so that a mistake shows before thousands of devices have started. */
export function mounterFor(url: string, flags: MountFlags, login: SimulatorLogin): Mounter {
  if (!isGatewayUrl(url)) throw new Error('--mount must be like http://127.0.0.1:8181, with no login in it');
  const { mountPrefix = 'sim-', mountHost = LOOPBACK_OF[flags.host] ?? flags.host, user } = flags;
  const gateway = transportFor({ url, user });
  // A PATCH merges, so this names each leaf that an earlier run may have set otherwise.
  const connection = {
    host: mountHost,
    'tcp-only': flags.tcp ?? false,
    protocol: { name: flags.tlsCert === undefined ? 'SSH' : 'TLS' },
    'login-password-unencrypted': login,
  };
  return async (ports, signal) => {
    const nodes = ports.map((port, index) => ({ 'node-id': `${mountPrefix}${index + 1}`, port, ...connection }));
    for (let done = 0; done < nodes.length; done += BATCH) {
      const topology = [{ 'topology-id': 'topology-netconf', node: nodes.slice(done, done + BATCH) }];
      try {
        await gateway.json('PATCH', `data/${TOPOLOGY_PATH}`, { topology }, { signal });
      } catch (error) {
        const reason = signal.aborted ? 'it was interrupted' : explain(error);
        throw new Error(`--mount failed after ${done} of ${nodes.length} nodes: ${reason}`);
      }
    }
    return nodes.map((node) => node['node-id']);
  };
}
