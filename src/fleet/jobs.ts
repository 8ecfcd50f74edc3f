import pLimit from 'p-limit';
import { demand } from '../access/rules.ts';
import type { Caller, Role } from '../data/caller.ts';
import { rpcError } from '../data/errors.ts';
import type { Devices } from '../inventory/devices.ts';
import { abandoned } from '../netconf/unanswered.ts';
import { failureOf } from './devices.ts';
import type { JobRequest, NodeResult } from './protocol.ts';

/**
 * Work on one node that only its owner can do. `FleetNodes.perform` runs it on many. The input and the output travel
 * between members as JSON. A job is listed in src/gateway/parts.ts.
 */
export interface NodeJob<Input = never, Output = object> extends JobName<Input, Output> {
  /** The least role on all of the node. By default, a grant for any part will do; `none` checks nothing. */
  readonly needs?: Role;
  /** Gives the leaves of the node's result. `caller` has already been allowed the RPC. */
  run(node: string, input: Input, caller: Caller): Promise<Output>;
}

/** All that is needed to ask for a job. */
export interface JobName<Input, Output = object> {
  readonly name: string;
  readonly run?: (node: string, input: Input, caller: Caller) => Promise<Output>;
}

/** How many nodes one request works on at a time, in each process. */
const JOBS_AT_ONCE = 128;

/** Runs a job on nodes of this process. A failure on one node becomes that node's result. */
export function performJob(
  jobs: readonly NodeJob[],
  devices: Devices,
  request: JobRequest,
  caller: Caller,
): Promise<NodeResult[]> {
  const job = jobs.find(({ name }) => name === request.job);
  return pLimit(JOBS_AT_ONCE).map(request.nodes, async (node) => {
    try {
      if (!job) throw rpcError('protocol', 'operation-not-supported', 'the owner of the node runs an older ofgate');
      if (caller.request?.isAbandoned) throw abandoned();
      if (job.needs !== 'none') demand(devices.rightsOn(node, caller), job.needs ?? 'none', `${job.name} on ${node}`);
      return { node, ...(await job.run(node, request.input as never, caller)) };
    } catch (error) {
      return failureOf(node, error);
    }
  });
}
