import { Guarded } from '../access/guard.ts';
import { DEVICE } from '../access/rules.ts';
import { deviceScope } from '../access/scope.ts';
import type { Caller, Rights } from '../data/caller.ts';
import type { Datastore } from '../data/datastore.ts';
import { RpcError, rpcError } from '../data/errors.ts';
import type { Recorder } from '../data/recording.ts';
import type { Mount } from '../mount/mount.ts';
import type { Log } from '../runtime/log.ts';
import { quote } from '../runtime/suggest.ts';
import type { Directory } from './directory.ts';
import type { Topology } from './topology.ts';

export class NoSuchNode extends RpcError {
  constructor(id: string) {
    super([{ type: 'protocol', tag: 'data-missing', message: `there is no node ${quote(id)}` }], 'absent');
  }
}

/** The node exists, but this member of the cluster does not own it. The forwarder hands the request to the owner. */
export class OwnedElsewhere extends Error {
  constructor(readonly nodeId: string) {
    // Most requests in a cluster throw this, and a stack trace would cost more than the rest of the request.
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = 0;
    super(`${nodeId} belongs to another member`);
    Error.stackTraceLimit = limit;
  }
}

/** The one way from a node's id to its device, for every protocol. */
export class Devices {
  constructor(
    private readonly topology: Pick<Topology, 'mountOf' | 'has'>,
    readonly directory: Directory,
    private readonly audit: Log,
    private readonly recorder: Recorder | undefined,
  ) {}

  /**
   * The device as that caller may use it, with every change audited and recorded. Throws `NoSuchNode`, `OwnedElsewhere`, or an
   * `RpcError` that says why the device is not connected.
   */
  deviceFor(id: string, by: Caller): Datastore {
    const { audit, recorder } = this;
    const caller = this.rightsOn(id, by);
    const { device } = this.mountFor(id).connected();
    const scope = deviceScope(caller, device.schema);
    const checkRights = by.grants && ((): void => this.checkUnchanged(id, by, caller));
    return new Guarded(device, { caller, scope, checkRights, policy: DEVICE, node: id, audit, recorder });
  }

  /** The holder, with its rights on that node. Throws `NoSuchNode` if it has none. */
  rightsOn<Holder extends Rights>(id: string, holder: Holder): Holder {
    if (this.directory.isHidden(id, holder)) throw new NoSuchNode(id);
    return this.directory.rightsOn(id, holder);
  }

  private checkUnchanged(id: string, holder: Rights, earlier: Rights): void {
    const { role, grants } = this.rightsOn(id, holder);
    if (role !== earlier.role || JSON.stringify(grants) !== JSON.stringify(earlier.grants))
      throw rpcError('protocol', 'access-denied', "the node's labels, and so your rights on it, have just changed");
  }

  /** With no access check. For notification streams, which outlast a session and so are open to a node that is not connected. */
  mountFor(id: string): Mount {
    const mount = this.topology.mountOf(id);
    if (!mount) throw this.topology.has(id) ? new OwnedElsewhere(id) : new NoSuchNode(id);
    return mount;
  }
}
