import type { Socket } from 'node:net';
import type { SecretBox } from '../../access/secret-box.ts';
import { PROBE } from '../../mount/connection/connect.ts';
import type { Dialer } from '../../mount/connection/dialer.ts';
import type { Mount } from '../../mount/mount.ts';
import { type Address, formatAddress, LoginRefused, peerOf } from '../../netconf/transport/link.ts';
import { acceptConnections, type Listener } from '../../netconf/transport/listener.ts';
import { CERTIFICATE_REFUSED } from '../../netconf/transport/tls.ts';
import { type Log, messageOf } from '../../runtime/log.ts';
import { settlesWithin } from '../../runtime/timer.ts';
import type { Collection } from '../../store/collection.ts';
import type { Mirror } from '../../store/mirror.ts';
import type { Store } from '../../store/store.ts';
import type { Schema } from '../../yang/schema.ts';
import type { Keystore } from '../keystore.ts';
import type { Topology } from '../topology.ts';
import { AllowList, identityOf } from './allow-list.ts';
import { type Answer, type Identity, NotAllowed, sshAnswer, tlsAnswer } from './answer.ts';
import { type DeviceStatus, Outcomes } from './outcomes.ts';

export interface CallHomeContext {
  readonly schema: Schema;
  readonly secrets: SecretBox;
  readonly keystore: Keystore;
  readonly topology: Topology;
  readonly log: Log;
}

/** How long a connected device has to show that it is still there, when its key calls again. */
const SIGN_OF_LIFE_MILLIS = 3000;

/** Takes the calls of devices (RFC 8071), and mounts those that are allowed. */
export class CallHome {
  readonly collections: readonly Collection[];
  /** Called when a status has changed. */
  onChange: () => void = () => {};
  readonly outcomes: Outcomes;
  private readonly list: AllowList;
  /** By id: what each mounted device was allowed as. A stranger has undefined. */
  private readonly mounted = new Map<string, string | undefined>();

  constructor(private readonly context: CallHomeContext) {
    const { schema, secrets, topology } = context;
    this.list = new AllowList(schema, secrets, (id) => this.review(id));
    this.outcomes = new Outcomes(schema, this.list.devices.path, () => this.onChange());
    const { unstored } = this.outcomes;
    this.collections = [
      this.list.ofGlobal,
      { ...this.list.ofDevices, withState: (entry) => this.outcomes.withState(entry), unstored },
    ];
    topology.watch((id) => {
      if (this.mounted.has(id) && topology.calledMount(id)?.state.status === 'connected')
        this.outcomes.set(id, 'CONNECTED');
    });
  }

  get allowed(): Mirror {
    return this.list.devices;
  }

  follow(store: Store): Promise<void> {
    return this.list.follow(store);
  }

  listen(address: Address, transport: 'ssh' | 'tls', patienceMillis: number): Promise<Listener> {
    const answer = transport === 'ssh' ? sshAnswer(this.list) : tlsAnswer(this.list, this.context.keystore);
    return acceptConnections(
      address,
      { handshakeTimeoutMillis: patienceMillis },
      (socket, admitted) => void this.take(socket, answer, admitted).finally(() => socket.destroy()),
    );
  }

  /** Returns once the call is over. */
  private async take(socket: Socket, answer: Answer, admitted: () => void): Promise<void> {
    const peer = peerOf(socket);
    let caller: Identity | undefined;
    let id: string | undefined;
    try {
      const dialer = await answer(socket, (identity) => {
        caller = identity;
        id = identity.id ?? this.nameStranger(identity, peer);
        const promoted = identity.id !== undefined && this.outcomes.forgetStranger(identity.key);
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
        id !== undefined && this.outcomes.statusOf(id) !== 'CONNECTED' && this.record(id, status, messageOf(error));
      this.context.log[isNews ? 'warn' : 'debug'](
        { node: id, client: peer.host },
        `a call home failed: ${messageOf(error)}`,
      );
    }
  }

  private async serve(id: string, caller: Identity, peer: Address, dialer: Dialer): Promise<void> {
    const { topology } = this.context;
    const allowedAs = identityOf(this.list.devices.entries.get(id));
    const earlier = topology.calledMount(id);
    if (earlier && (await isAlive(earlier))) throw new Error('a device with this key is connected already');
    const isSame = caller.hostKey === undefined || caller.id === undefined || allowedAs === caller.hostKey;
    if (!isSame || !this.isAllowed(id, allowedAs) || (caller.id !== undefined && allowedAs === undefined))
      throw new NotAllowed('it was taken off the list during its call');
    const mount = await topology.adopt(id, peer, dialer);
    this.mounted.set(id, allowedAs);
    await mount.finished;
    const { state } = mount;
    const current = topology.calledMount(id);
    const hasMoved =
      !current && topology.has(id) && topology.placement?.ownerOf(id) !== undefined && !topology.recordOf(id);
    if (hasMoved || (current && current !== mount)) return;
    const message = state.status === 'connected' ? undefined : state.message;
    const hasConnected = mount.modules !== undefined;
    this.record(
      id,
      hasConnected ? 'DISCONNECTED' : message?.includes(CERTIFICATE_REFUSED) ? 'FAILED_AUTH_FAILURE' : 'FAILED',
      message,
    );
    // An allowed device stays in the topology, so that its listeners are still there when it calls again.
    if (!current || allowedAs === undefined || !(hasConnected || earlier)) this.dismiss(id);
  }

  private record(id: string, status: DeviceStatus, message: string | undefined): boolean {
    return (
      (this.list.devices.entries.has(id) || this.outcomes.isStranger(id)) && this.outcomes.set(id, status, message)
    );
  }

  private nameStranger({ key, hostKey }: Identity, peer: Address): string {
    const name = this.list.global('mount-point-naming-strategy') === 'IP_ONLY' ? peer.host : formatAddress(peer);
    return this.outcomes.stranger(key, name, hostKey, (id) => this.list.devices.entries.has(id));
  }

  private isAllowed(id: string, allowedAs: string | undefined): boolean {
    const isListed = identityOf(this.list.devices.entries.get(id)) === allowedAs;
    return isListed && (allowedAs !== undefined || this.list.global('accept-all-ssh-keys') === 'true');
  }

  /** Hangs up on whoever a change of the settings has ruled out. */
  private review(id: string | undefined): void {
    for (const known of id === undefined ? this.mounted.keys() : [id]) {
      if (this.mounted.has(known) && !this.isAllowed(known, this.mounted.get(known))) this.dismiss(known);
    }
    if (id === undefined) return;
    const identity = identityOf(this.list.devices.entries.get(id));
    if (identity === undefined) this.outcomes.forget(id);
    const promoted = identity && this.outcomes.forgetStranger(identity);
    if (promoted) this.dismiss(promoted);
  }

  private dismiss(id: string): void {
    this.mounted.delete(id);
    this.context.topology.dismiss(id);
  }
}

/** One that is still loading its modules counts. One that is silent is dropped. */
async function isAlive(mount: Mount): Promise<boolean> {
  const { state } = mount;
  if (state.status !== 'connected') return !(await settlesWithin(mount.finished, SIGN_OF_LIFE_MILLIS));
  const { session } = state.connected;
  // Behind a slow RPC a probe would wait too; that RPC has its own time limit.
  if (!session.isIdle) return !(await settlesWithin(session.closed, SIGN_OF_LIFE_MILLIS));
  if (!(await settlesWithin(session.call(PROBE), SIGN_OF_LIFE_MILLIS))) session.drop('the device has called again');
  return session.isOpen;
}
