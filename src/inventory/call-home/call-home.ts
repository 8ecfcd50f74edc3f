import type { Socket } from 'node:net';
import type { SecretBox } from '../../access/secret-box.ts';
import type { Dialer } from '../../mount/connection/dialer.ts';
import type { Mount } from '../../mount/mount.ts';
import { PROBE } from '../../netconf/client/operations.ts';
import { type Address, formatAddress, LoginRefused, peerOf } from '../../netconf/transport/link.ts';
import { acceptConnections, type Listener } from '../../netconf/transport/listener.ts';
import { CERTIFICATE_REFUSED } from '../../netconf/transport/tls.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { settlesWithin } from '../../runtime/timer.ts';
import { Watchers } from '../../runtime/watchers.ts';
import type { Collection } from '../../store/collection.ts';
import type { Mirror } from '../../store/mirror.ts';
import type { Store } from '../../store/store.ts';
import type { Schema } from '../../yang/schema.ts';
import type { Keystore } from '../keystore.ts';
import type { Topology } from '../topology.ts';
import { AllowList, identityOf } from './allow-list.ts';
import { CallStatuses, type DeviceStatus } from './call-statuses.ts';
import { type CallerIdentity, type CallHandshake, NotAllowed, sshHandshaker, tlsHandshaker } from './handshake.ts';

export interface CallHomeContext {
  readonly schema: Schema;
  readonly secrets: SecretBox;
  readonly keystore: Keystore;
  readonly topology: Topology;
  /** Whether an allowed device stays in the topology after it hangs up. */
  readonly keepsCallers: boolean;
  readonly log: Log;
}

/** How long a connected device gets to show that it is still there, when another call comes with its key. */
const SIGN_OF_LIFE_MILLIS = 3000;

/** Takes the calls of devices (RFC 8071), and mounts those that are allowed. */
export class CallHome {
  readonly collections: readonly Collection[];
  readonly statuses: CallStatuses;
  private readonly list: AllowList;
  private readonly watchers = new Watchers();
  /** The identity under which each mounted device was allowed, by id; undefined for one that is not on the list. */
  private readonly mounted = new Map<string, string | undefined>();

  constructor(private readonly context: CallHomeContext) {
    const { schema, secrets, topology } = context;
    this.list = new AllowList(schema, secrets, (id) => this.review(id));
    this.statuses = new CallStatuses(schema, this.list.devices.path, () => this.watchers.notify());
    const { unstored } = this.statuses;
    this.collections = [
      this.list.ofGlobal,
      { ...this.list.ofDevices, withState: (entry) => this.statuses.withState(entry), unstored },
    ];
    topology.watch((id) => {
      if (this.mounted.has(id) && topology.calledMount(id)?.state.status === 'connected')
        this.statuses.set(id, 'CONNECTED');
    });
  }

  get allowed(): Mirror {
    return this.list.devices;
  }

  follow(store: Store): Promise<void> {
    return this.list.follow(store);
  }

  /** Tells whenever the status of a call has changed, until the returned function is called. */
  watch(listener: () => void): () => void {
    return this.watchers.add(listener);
  }

  listen(address: Address, transport: 'ssh' | 'tls', handshakeTimeoutMillis: number): Promise<Listener> {
    const handshake = transport === 'ssh' ? sshHandshaker(this.list) : tlsHandshaker(this.list, this.context.keystore);
    return acceptConnections(
      address,
      { handshakeTimeoutMillis },
      (socket, admitted) => void this.takeCall(socket, handshake, admitted).finally(() => socket.destroy()),
    );
  }

  /** Returns once the call is over. */
  private async takeCall(socket: Socket, handshake: CallHandshake, admitted: () => void): Promise<void> {
    const peer = peerOf(socket);
    let caller: CallerIdentity | undefined;
    let id: string | undefined;
    try {
      const dialer = await handshake(socket, (identity) => {
        caller = identity;
        id = identity.id ?? this.nameUnlisted(identity, peer);
        const promoted = identity.id !== undefined && this.statuses.forgetUnlisted(identity.key);
        if (promoted) this.dismiss(promoted);
      });
      admitted();
      if (caller && id !== undefined) await this.serve(id, caller, peer, dialer);
    } catch (error) {
      const status =
        error instanceof NotAllowed
          ? 'FAILED_NOT_ALLOWED'
          : error instanceof LoginRefused
            ? 'FAILED_AUTH_FAILURE'
            : 'FAILED';
      // Anyone can show a device's public key, so a failure says nothing of a device that is connected.
      const isNews =
        id !== undefined && this.statuses.statusOf(id) !== 'CONNECTED' && this.record(id, status, messageOf(error));
      this.context.log[isNews ? 'warn' : 'debug'](
        { node: id, client: peer.host },
        `a call home failed: ${messageOf(error)}`,
      );
    }
  }

  private async serve(id: string, caller: CallerIdentity, peer: Address, dialer: Dialer): Promise<void> {
    const { topology, keepsCallers } = this.context;
    const allowedAs = identityOf(this.list.devices.entries.get(id));
    const earlier = topology.calledMount(id);
    if (earlier && (await isAlive(earlier))) throw new Error('a device with this key is connected already');
    const isSame = caller.hostKey === undefined || caller.id === undefined || allowedAs === caller.hostKey;
    if (!isSame || !this.isAllowed(id, allowedAs) || (caller.id !== undefined && allowedAs === undefined))
      throw new NotAllowed('it was taken off the list during its call');
    const mount = await topology.mountCalled(id, peer, dialer);
    this.mounted.set(id, allowedAs);
    await mount.finished;
    const { state } = mount;
    const current = topology.calledMount(id);
    const hasMoved = !current && topology.has(id) && topology.ownerOf(id) !== undefined && !topology.recordOf(id);
    if (hasMoved || (current && current !== mount)) return;
    const message = state.status === 'connected' ? undefined : state.message;
    const hasConnected = mount.modules !== undefined;
    this.record(
      id,
      hasConnected ? 'DISCONNECTED' : message?.includes(CERTIFICATE_REFUSED) ? 'FAILED_AUTH_FAILURE' : 'FAILED',
      message,
    );
    // An allowed device stays in the topology, so that its listeners are still there when it calls again.
    if (!keepsCallers || !current || allowedAs === undefined || !(hasConnected || earlier)) this.dismiss(id);
  }

  private record(id: string, status: DeviceStatus, message: string | undefined): boolean {
    return (
      (this.list.devices.entries.has(id) || this.statuses.isUnlisted(id)) && this.statuses.set(id, status, message)
    );
  }

  private nameUnlisted({ key, hostKey }: CallerIdentity, peer: Address): string {
    const name = this.list.global('mount-point-naming-strategy') === 'IP_ONLY' ? peer.host : formatAddress(peer);
    return this.statuses.addUnlisted(key, name, hostKey, (id) => this.list.devices.entries.has(id));
  }

  private isAllowed(id: string, allowedAs: string | undefined): boolean {
    const isListed = identityOf(this.list.devices.entries.get(id)) === allowedAs;
    return isListed && (allowedAs !== undefined || this.list.global('accept-all-ssh-keys') === 'true');
  }

  /** Disconnects the devices that a change of the settings no longer allows. */
  private review(id: string | undefined): void {
    for (const known of id === undefined ? this.mounted.keys() : [id]) {
      if (this.mounted.has(known) && !this.isAllowed(known, this.mounted.get(known))) this.dismiss(known);
    }
    if (id === undefined) return;
    const identity = identityOf(this.list.devices.entries.get(id));
    if (identity === undefined) this.statuses.forget(id);
    const promoted = identity && this.statuses.forgetUnlisted(identity);
    if (promoted) this.dismiss(promoted);
  }

  private dismiss(id: string): void {
    this.mounted.delete(id);
    this.context.topology.unmountCalled(id);
  }
}

/** A device that is still loading its modules counts as alive. A device that does not handshake loses its session. */
async function isAlive(mount: Mount): Promise<boolean> {
  const { state } = mount;
  if (state.status !== 'connected') return !(await settlesWithin(mount.finished, SIGN_OF_LIFE_MILLIS));
  const { session } = state.connected;
  // Behind a slow RPC a probe would wait too; that RPC has its own time limit.
  if (!session.isIdle) return !(await settlesWithin(session.closed, SIGN_OF_LIFE_MILLIS));
  if (!(await settlesWithin(session.call(PROBE), SIGN_OF_LIFE_MILLIS))) session.drop('the device has called again');
  return session.isOpen;
}
