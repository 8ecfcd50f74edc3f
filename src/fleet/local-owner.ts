import type { Caller } from '../data/caller.ts';
import { rpcError } from '../data/errors.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import { Devices, type DevicesContext } from './devices.ts';
import type { ApplyOrder, Owner, ReadOrder, Result } from './protocol.ts';
import { readDevices } from './read.ts';
import { LocalShare } from './share.ts';

/** This process, as the owner of its devices. */
export class LocalOwner implements Owner {
  /** A cluster sets these two. `beforeEdits` settles once those nodes may be edited. */
  name = '';
  beforeEdits: (ids: readonly string[]) => Promise<void> = async () => {};
  isStopping = false;
  private readonly open = new Set<Promise<void>>();

  constructor(readonly context: DevicesContext) {}

  read(order: ReadOrder, caller: Caller): Promise<Result[]> {
    return readDevices(new Devices(this.context, caller, order.root), order);
  }

  share(caller: Caller): LocalShare {
    let onEnd = (): void => {};
    const ended = new Promise<void>((resolve) => {
      onEnd = resolve;
    });
    const devicesFor = async ({ nodes, root }: ApplyOrder): Promise<Devices> => {
      if (this.isStopping) throw rpcError('transport', UNAVAILABLE, 'the gateway is stopping');
      this.open.add(ended);
      void ended.then(() => this.open.delete(ended));
      await this.beforeEdits(nodes.map(({ node }) => node));
      return new Devices(this.context, caller, root);
    };
    return new LocalShare(devicesFor, onEnd);
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    await Promise.all(this.open);
  }
}
