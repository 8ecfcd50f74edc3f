import type { Caller } from '../data/caller.ts';
import { rpcError } from '../data/errors.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import { FleetDevices, type FleetDevicesContext } from './devices.ts';
import { type NodeJob, performJob } from './jobs.ts';
import { LocalParticipant } from './local-participant.ts';
import type { ApplyRequest, DeviceOwner, FleetCluster, JobRequest, NodeResult, ReadRequest } from './protocol.ts';
import { readDevices } from './read.ts';

/** This process, as the owner of its devices. */
export class LocalOwner implements DeviceOwner {
  readonly name: string;
  private isStopping = false;
  private readonly applying = new Set<Promise<void>>();

  constructor(
    private readonly context: FleetDevicesContext,
    private readonly jobs: readonly NodeJob[],
    private readonly cluster: FleetCluster | undefined,
  ) {
    this.name = cluster?.url ?? '';
  }

  read(request: ReadRequest, caller: Caller): Promise<NodeResult[]> {
    return readDevices(new FleetDevices(this.context, caller, request.root), request, caller.request);
  }

  perform(request: JobRequest, caller: Caller): Promise<NodeResult[]> {
    return performJob(this.jobs, this.context.devices, request, caller);
  }

  participant(caller: Caller): LocalParticipant {
    let onEnd = (): void => {};
    const ended = new Promise<void>((resolve) => {
      onEnd = resolve;
    });
    const devicesFor = async ({ nodes, root }: ApplyRequest): Promise<FleetDevices> => {
      this.checkRunning();
      this.applying.add(ended);
      void ended.then(() => this.applying.delete(ended));
      // For another member's apply, the caller's request is only the first of several.
      caller.request?.holdUntil(ended);
      await this.cluster?.beforeEdits(nodes.map(({ node }) => node));
      return new FleetDevices(this.context, caller, root);
    };
    return new LocalParticipant(devicesFor, onEnd);
  }

  checkRunning(): void {
    if (this.isStopping) throw rpcError('transport', UNAVAILABLE, 'the gateway is stopping');
  }

  /** Refuses new applies, and lets those under way finish. */
  async stop(): Promise<void> {
    this.isStopping = true;
    await Promise.all(this.applying);
  }
}
