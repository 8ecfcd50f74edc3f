import type { Caller } from '../data/caller.ts';
import { rpcError } from '../data/errors.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import { type DevicesContext, FleetDevices } from './devices.ts';
import type { ApplyRequest, DeviceOwner, NodeResult, ReadRequest } from './protocol.ts';
import { readDevices } from './read.ts';
import { LocalShare } from './share.ts';

/** This process, as the owner of its devices. */
export class LocalOwner implements DeviceOwner {
  /** A cluster sets these two. `beforeEdits` settles once those nodes may be edited. */
  name = '';
  beforeEdits: (ids: readonly string[]) => Promise<void> = async () => {};
  isStopping = false;
  private readonly open = new Set<Promise<void>>();

  constructor(readonly context: DevicesContext) {}

  read(order: ReadRequest, caller: Caller): Promise<NodeResult[]> {
    return readDevices(new FleetDevices(this.context, caller, order.root), order);
  }

  share(caller: Caller): LocalShare {
    let onEnd = (): void => {};
    const ended = new Promise<void>((resolve) => {
      onEnd = resolve;
    });
    const devicesFor = async ({ nodes, root }: ApplyRequest): Promise<FleetDevices> => {
      if (this.isStopping) throw rpcError('transport', UNAVAILABLE, 'the gateway is stopping');
      this.open.add(ended);
      void ended.then(() => this.open.delete(ended));
      await this.beforeEdits(nodes.map(({ node }) => node));
      return new FleetDevices(this.context, caller, root);
    };
    return new LocalShare(devicesFor, onEnd);
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    await Promise.all(this.open);
  }
}
