import { ConnectLimit } from '../mount/connection/connect-limit.ts';
import type { Dialer } from '../mount/connection/dialer.ts';
import { Mount } from '../mount/mount.ts';
import type { RecoveryState } from '../mount/recovery.ts';
import type { Schemas } from '../mount/schema/schemas.ts';
import type { MountSettings } from '../mount/settings.ts';
import type { Log } from '../runtime/log.ts';
import type { Meters } from '../runtime/meters.ts';
import type { Ownership } from './placement.ts';

/** What all mounts share. */
export interface RunningMountsContext {
  readonly schemas: Schemas;
  readonly maxReplyBytes: number;
  readonly meters: Meters;
  readonly log: Log;
}

interface MountStart {
  readonly settings: MountSettings;
  readonly dialer: Dialer;
  /** The node's last mount led to the same device, so the new mount cleans up what that one left. */
  readonly isSameDevice: boolean;
  /** An earlier process or call may have left a half-made edit on the device. */
  readonly isInherited: boolean;
  /** Undefined outside a cluster. */
  readonly ownership: Ownership | undefined;
}

/** The mounts that run in this process, by node id. A node's next mount connects only after its last has stopped. */
export class RunningMounts {
  readonly connectLimit = new ConnectLimit();
  private readonly mounts = new Map<string, Mount>();
  private readonly stopping = new Map<string, Promise<void>>();
  private readonly recoveryStates = new Map<string, RecoveryState>();

  constructor(
    private readonly context: RunningMountsContext,
    private readonly stateChanged: (id: string) => void,
  ) {}

  get(id: string): Mount | undefined {
    return this.mounts.get(id);
  }

  get all(): Mount[] {
    return [...this.mounts.values()];
  }

  /** Starts a mount, in place of any that the node has. */
  start(id: string, { settings, dialer, isSameDevice, isInherited, ownership }: MountStart): Mount {
    const { schemas, maxReplyBytes, meters, log } = this.context;
    this.stop(id);
    const recovery = (isSameDevice && this.recoveryStates.get(id)) ||
      ownership?.inherited || { candidateIsDirty: false, isInherited };
    this.recoveryStates.set(id, recovery);
    const changed = (): void => {
      if (this.mounts.get(id) === mount) this.stateChanged(id);
    };
    const context = {
      schemas,
      maxReplyBytes,
      log: log.child({ node: id }),
      dialer,
      connectLimit: this.connectLimit,
      mayChange: ownership?.mayChange,
      meters,
      recovery,
      changed,
    };
    const mount: Mount = new Mount(id, settings, context, this.stopping.get(id));
    this.mounts.set(id, mount);
    return mount;
  }

  /** Stops the node's mount, and forgets what it may have left on the device. */
  remove(id: string): void {
    this.stop(id);
    this.recoveryStates.delete(id);
  }

  /** Settles once the mount that was last stopped has finished its edits. */
  async stopped(id: string): Promise<void> {
    await this.stopping.get(id);
  }

  async stopAll(): Promise<void> {
    await Promise.all([...this.stopping.values(), ...this.all.map((mount) => mount.stop())]);
  }

  private stop(id: string): void {
    const mount = this.mounts.get(id);
    if (!mount) return;
    this.mounts.delete(id);
    const stopped = mount.stop();
    this.stopping.set(id, stopped);
    void stopped.then(() => this.stopping.get(id) === stopped && this.stopping.delete(id));
  }
}
