import type { Caller } from '../data/caller.ts';
import type { Datastore } from '../data/datastore.ts';
import { RpcError, rpcError } from '../data/errors.ts';
import { plainErrors } from '../data/output/plain-errors.ts';
import { nodePath } from '../inventory/model.ts';
import type { Topology } from '../inventory/topology.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import { guardedMount } from '../restconf/guarded.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import type { Schema } from '../yang/schema.ts';
import type { DialectRules, RootRules } from './dialect-rules.ts';
import { describeUnmatched } from './patterns.ts';
import type { NodeResult } from './protocol.ts';

export interface DevicesContext {
  /** That of the gateway's own data. */
  readonly schema: Schema;
  readonly topology: Pick<Topology, 'mountOf' | 'has' | 'ids'>;
  readonly roots: readonly [RootRules, ...RootRules[]];
  readonly audit: Log;
}

/** The devices of this process, as one caller may use them in one dialect. */
export class FleetDevices {
  readonly dialect: DialectRules;

  constructor(
    private readonly context: DevicesContext,
    private readonly caller: Caller,
    root: string,
  ) {
    this.dialect = (context.roots.find(({ prefix }) => prefix === root) ?? context.roots[0]).dialect;
  }

  at(id: string): Datastore {
    const { schema, topology, audit } = this.context;
    const device = topology.mountOf(id)?.connected().device;
    if (!device) {
      throw topology.has(id)
        ? rpcError('transport', UNAVAILABLE, `${id} is not connected: it is moving to another member`)
        : rpcError('protocol', 'invalid-value', describeUnmatched(id));
    }
    if (device.schemaless) throw rpcError('protocol', 'invalid-value', 'the node is schemaless, so paths mean nothing');
    return guardedMount(device, nodePath(schema, id), this.caller, audit);
  }
}

export function failureOf(node: string, error: unknown): NodeResult {
  const known = error instanceof RpcError ? error : rpcError('application', 'operation-failed', messageOf(error));
  return { node, errors: plainErrors([known]) };
}
