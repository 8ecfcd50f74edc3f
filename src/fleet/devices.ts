import type { Caller } from '../data/caller.ts';
import type { Datastore } from '../data/datastore.ts';
import { RpcError, rpcError } from '../data/errors.ts';
import { plainErrors } from '../data/output/plain-errors.ts';
import type { LabelLookup } from '../data/selector.ts';
import type { SettledConfig } from '../data/staging.ts';
import type { Edit } from '../data/tree/edit.ts';
import { type Devices, NoSuchNode, OwnedElsewhere } from '../inventory/devices.ts';
import type { Directory } from '../inventory/directory.ts';
import { abandoned, UNAVAILABLE } from '../netconf/unanswered.ts';
import { messageOf } from '../runtime/log.ts';
import { type DerivationNotes, type Deriver, deriveEdits } from './derivers.ts';
import type { DialectRules, RootRules } from './dialect-rules.ts';
import { describeUnmatched } from './patterns.ts';
import type { ApplyRequest, NodeResult } from './protocol.ts';

export interface FleetDevicesContext {
  readonly devices: Devices;
  readonly directory: Directory;
  readonly derivers: readonly Deriver[];
  readonly roots: readonly [RootRules, ...RootRules[]];
}

/** The devices of this process, as one caller may use them in one dialect. */
export class FleetDevices {
  readonly dialect: DialectRules;

  constructor(
    private readonly context: FleetDevicesContext,
    private readonly caller: Caller,
    root: string,
  ) {
    this.dialect = (context.roots.find(({ prefix }) => prefix === root) ?? context.roots[0]).dialect;
  }

  at(id: string): Datastore {
    if (this.caller.request?.isAbandoned) throw abandoned();
    const device = this.find(id);
    if (device.schemaless) throw rpcError('protocol', 'invalid-value', 'the node is schemaless, so paths mean nothing');
    return device;
  }

  derive(request: ApplyRequest, node: string, locked: SettledConfig, notes: DerivationNotes): Promise<readonly Edit[]> {
    const caller = this.context.devices.rightsOn(node, this.caller);
    return deriveEdits(this.context.derivers, request, { node, caller, locked }, notes);
  }

  labelsOf(id: string): LabelLookup {
    return this.context.directory.labelsOf(id) ?? (() => undefined);
  }

  async checkLogin(id: string): Promise<void> {
    await this.context.devices
      .mountFor(id)
      .sideSessions.testLogin()
      .catch((error) => {
        throw rpcError('application', 'operation-failed', `after the change, a new login fails: ${messageOf(error)}`);
      });
  }

  /** The work was split among the owners beforehand, so a node that is not here has been moved or deleted since. */
  private find(id: string): Datastore {
    try {
      return this.context.devices.deviceFor(id, this.caller);
    } catch (error) {
      if (error instanceof OwnedElsewhere)
        throw rpcError('transport', UNAVAILABLE, `${id} is not connected: it is moving to another member`);
      throw error instanceof NoSuchNode ? rpcError('protocol', 'invalid-value', describeUnmatched(id)) : error;
    }
  }
}

export function failureOf(node: string, error: unknown): NodeResult {
  const known = error instanceof RpcError ? error : rpcError('application', 'operation-failed', messageOf(error));
  return { node, errors: plainErrors([known]) };
}
