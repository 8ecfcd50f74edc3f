import type { FollowOptions } from './event-stream.ts';
import { type Events, openEvents } from './events.ts';
import type { Model as OfConfigModel } from './generated/of-config.ts';
import type { DeviceModel } from './model.ts';
import { nodePath, nodeStream, queryOf } from './paths.ts';
import { BaseResource } from './resource.ts';
import { type NodeStatus, readStatus, untilConnected, type WaitOptions } from './status.ts';
import type { CallOptions } from './transport.ts';

export interface EventOptions extends FollowOptions {
  /** The name of the device's stream; by default `NETCONF`. */
  readonly stream?: string | undefined;
  /** XPath 1.0, which the gateway applies. */
  readonly filter?: string | undefined;
}

/** A device that is mounted on the gateway: its connection, and the root of its data. */
export class Device<M extends DeviceModel = OfConfigModel> extends BaseResource<M, '', M['data']> {
  status(options?: CallOptions): Promise<NodeStatus> {
    return readStatus(this.transport, this.id, options);
  }

  /** Rejects with a `NotConnectedError` if the node gives up, or the time runs out. */
  untilConnected(options: WaitOptions = {}): Promise<void> {
    return untilConnected(this.transport, this.id, options);
  }

  /** The device's notifications. Resolves once the stream is open; an interrupted stream resumes by itself. */
  events({ stream, filter, ...options }: EventOptions = {}): Promise<Events<M['notifications']>> {
    return openEvents(this.transport, nodeStream(this.id) + queryOf({ stream, filter }), options);
  }

  /** Deletes the node. The device keeps its configuration. */
  async unmount(options?: CallOptions): Promise<void> {
    await this.transport.json('DELETE', `data/${nodePath(this.id)}`, undefined, options);
  }
}
