import pLimit from 'p-limit';
import { type Caller, hasRole } from '../data/caller.ts';
import type { Call } from '../data/datastore.ts';
import { rpcError } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import type { Devices } from '../inventory/devices.ts';
import type { JumpHosts } from '../inventory/jump-hosts.ts';
import type { Topology } from '../inventory/topology.ts';
import type { DialResult } from '../mount/connection/dialer.ts';
import { fingerprint } from '../netconf/transport/host-keys.ts';
import { descendant, type Schema } from '../yang/schema.ts';
import { failureOf } from './devices.ts';
import type { NodeJob } from './jobs.ts';
import type { FleetNodes } from './nodes.ts';

const JUMP_HOSTS_AT_ONCE = 16;

/** The RPC `ofgate:test-login`. */
export class LoginTests {
  readonly job: NodeJob<undefined, Pick<DialResult, 'login'>>;

  constructor(
    private readonly topology: Pick<Topology, 'listingOf' | 'recordOf'>,
    private readonly jumpHosts: JumpHosts,
    devices: Devices,
  ) {
    this.job = {
      name: 'test-login',
      needs: 'operator',
      async run(id) {
        const { sideSessions } = devices.mountFor(id);
        if (topology.recordOf(id) === undefined)
          throw rpcError('protocol', 'operation-not-supported', 'the device has called home, so only it can connect');
        return { login: await sideSessions.testLogin() };
      },
    };
  }

  procedures({ root }: Schema, nodes: FleetNodes): Procedure[] {
    return [{ node: descendant(root, 'test-login'), run: (call) => this.test(call, nodes) }];
  }

  /** Nodes reach a jump host on connections that are already open, so each jump host gets a test of its own. */
  private async test(call: Call, nodes: FleetNodes): Promise<object> {
    const choice = await nodes.choose(call);
    const own = choice.ids.filter((id) => hasRole(nodes.directory.rightsOn(id, call.by as Caller), 'operator'));
    const hops = new Set(own.flatMap((id) => this.jumpHosts.chainOf(this.topology.listingOf(id)?.via)));
    const jumpHosts = await pLimit(JUMP_HOSTS_AT_ONCE).map([...hops].sort(), (name) => this.testJumpHost(name));
    const results = await nodes.perform(this.job, choice, undefined, call.by);
    return {
      result: results.map((result) => ({ ...result, credential: this.topology.listingOf(result.node)?.credential })),
      'jump-host': jumpHosts,
    };
  }

  private async testJumpHost(name: string): Promise<object> {
    const named = { name, credential: this.jumpHosts.credentialOf(name) };
    try {
      const { secret, hostKey } = await this.jumpHosts.named(name).testLogin();
      return { ...named, login: secret, 'host-key-fingerprint': fingerprint(hostKey) };
    } catch (error) {
      return { ...named, errors: failureOf(name, error).errors };
    }
  }
}
