import { checkingEdits } from '../../access/writes.ts';
import type { Caller } from '../../data/caller.ts';
import type { Recovery } from '../../history/recovery.ts';
import { runPaced } from '../../runtime/interruptible.ts';
import { FleetDevices, type FleetDevicesContext } from '../devices.ts';
import type { JobName, NodeJob } from '../jobs.ts';
import { type NodePart, partReader } from '../node-parts.ts';
import type { ApplyRequest } from '../protocol.ts';

/** A rollout's request, and the changes of each node that is asked. */
export interface Inquiry extends Pick<ApplyRequest, 'changes' | 'checks' | 'root'> {
  readonly numbers: Readonly<Record<string, readonly number[]>>;
}

/** Fails on a node that the request does not fit, or that the caller may not change so. No device is asked. */
export const CHECK_REQUEST: JobName<Inquiry> = { name: 'check-request' };
/** Tells whether a node would get any edit, which `for-each` leaves open. */
export const FIND_TARGETS: JobName<Inquiry, { readonly isTarget: boolean }> = { name: 'find-targets' };
/** Fails on a node on which `verify` does not hold now. */
export const VERIFY: JobName<Inquiry> = { name: 'verify' };
export const SETTLE: JobName<undefined, { readonly isSettled: boolean }> = { name: 'settle' };

/** The work of rollouts that runs at each node's owner. */
export function rolloutJobs(context: FleetDevicesContext, recovery: Recovery): NodeJob[] {
  const readers = new WeakMap<Inquiry, ReturnType<typeof partReader>>();
  const partOf = (node: string, inquiry: Inquiry, caller: Caller): Promise<NodePart> => {
    const read = readers.get(inquiry) ?? partReader(new FleetDevices(context, caller, inquiry.root), inquiry);
    readers.set(inquiry, read);
    return read(node, inquiry.numbers[node] ?? []);
  };
  const onParts = (
    { name }: JobName<Inquiry>,
    run: (part: NodePart, caller: Caller) => Promise<object>,
  ): NodeJob<Inquiry> => ({
    name,
    run: (node, inquiry, caller) => partOf(node, inquiry, caller).then((part) => run(part, caller)),
  });
  return [
    onParts(CHECK_REQUEST, ({ node, datastore, own }, caller) =>
      runPaced(checkingEdits(context.devices.rightsOn(node, caller), datastore.schema, own.edits)).then(() => ({})),
    ),
    onParts(FIND_TARGETS, async ({ datastore, own, expand }) => ({
      isTarget: ((await expand?.(datastore)) ?? own).edits.length > 0,
    })),
    onParts(VERIFY, ({ datastore, verification }) => verification.waitFor(datastore, 0).then(() => ({}))),
    { name: SETTLE.name, needs: 'none', run: async (node) => ({ isSettled: await recovery.settle(node) }) },
  ];
}
