import type { Call } from '../data/datastore.ts';
import { rpcError } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import type { Path } from '../data/path/path.ts';
import { selectionOf } from '../data/query.ts';
import { readTree } from '../data/read/readable.ts';
import { settingOf, textOf, walk } from '../data/tree/tree.ts';
import type { Devices } from '../inventory/devices.ts';
import { compareIds, type Directory } from '../inventory/directory.ts';
import { ADDED_LABELS, type NodeListing } from '../inventory/listing.ts';
import type { Topology } from '../inventory/topology.ts';
import { formatAddress } from '../netconf/transport/link.ts';
import { mapping, runPaced } from '../runtime/interruptible.ts';
import { firstIndexWhere } from '../runtime/search.ts';
import { formatMillis, settlesWithin } from '../runtime/timer.ts';
import { descendant, type Schema, type SchemaNode } from '../yang/schema.ts';
import type { NodeJob } from './jobs.ts';
import type { FleetNodes } from './nodes.ts';

interface Controllers {
  readonly controllers: { readonly connected: number; readonly total: number };
}

const CONTROLLERS_MILLIS = 10_000;

/** The RPCs `ofgate:list-nodes` and `ofgate:reconnect`. */
export class NodeListings {
  readonly jobs: readonly NodeJob[];
  private readonly countControllers: NodeJob<undefined, Controllers>;
  private readonly reconnect: NodeJob<{ readonly isForced: boolean }>;

  constructor(
    private readonly topology: Pick<Topology, 'listingOf' | 'reconnect'>,
    private readonly directory: Directory,
    devices: Devices,
  ) {
    this.countControllers = {
      name: 'count-controllers',
      async run(id, _, caller) {
        const device = devices.deviceFor(id, caller);
        const [path = []] = controllerPaths(device.schema.root.named.get('capable-switch') ?? [], []);
        device.checkReadable?.(path);
        const reading = readTree(device, 'all', selectionOf({ path }));
        if (!(await settlesWithin(reading, CONTROLLERS_MILLIS)))
          throw rpcError(
            'application',
            'operation-failed',
            `the device did not answer within ${formatMillis(CONTROLLERS_MILLIS)}`,
          );
        const all = [...walk(await reading, [])].flatMap(([data]) => (data.schema === path.at(-1)?.node ? data : []));
        const connected = all.filter((controller) => textOf(controller, 'state', 'connection-state') === 'up');
        return { controllers: { connected: connected.length, total: all.length } };
      },
    };
    this.reconnect = {
      name: 'reconnect',
      needs: 'operator',
      async run(id, { isForced }) {
        const wasConnected = devices.mountFor(id).state.status === 'connected';
        if (wasConnected && !isForced) return { status: 'connected' };
        if (!topology.reconnect(id, isForced))
          throw rpcError(
            'protocol',
            'operation-not-supported',
            'the device has called home, so only it can connect again',
          );
        return { status: 'connecting' };
      },
    };
    this.jobs = [this.countControllers, this.reconnect];
  }

  procedures({ root }: Schema, nodes: FleetNodes): Procedure[] {
    const reconnect = async (call: Call): Promise<object> => {
      const isForced = settingOf(call.input, 'force') === 'true';
      return { result: await nodes.perform(this.reconnect, await nodes.choose(call), { isForced }, call.by) };
    };
    return [
      { node: descendant(root, 'list-nodes'), run: (call) => this.list(call, nodes) },
      { node: descendant(root, 'reconnect'), run: reconnect },
    ];
  }

  private async list(call: Call, nodes: FleetNodes): Promise<object> {
    const { input, by, warn } = call;
    const { ids, unmatched } = await nodes.choose(call, true);
    for (const problem of unmatched.values()) warn?.(problem);
    const after = textOf(input, 'after');
    const start = after === undefined ? 0 : firstIndexWhere(ids, (id) => compareIds(id, after) > 0);
    const page = ids.slice(start, start + Number(settingOf(input, 'limit')));
    const isSwitch = (id: string): boolean => {
      const { status, model } = this.directory.summaryOf(id) ?? {};
      return status === 'connected' && model !== undefined;
    };
    const asked = {
      ids: settingOf(input, 'controllers') === 'true' ? page.filter(isSwitch) : [],
      unmatched: new Map(),
    };
    const counts = new Map(
      (await nodes.perform(this.countControllers, asked, undefined, by)).map((each) => [each.node, each]),
    );
    const entries = await runPaced(
      mapping(page, (id) => {
        const [listing, { controllers, errors } = {}] = [this.topology.listingOf(id), counts.get(id)];
        return listing ? { ...this.entryOf(id, listing), controllers, errors } : [];
      }),
    );
    return {
      node: entries.flat(),
      total: ids.length,
      next: start + page.length < ids.length ? page.at(-1) : undefined,
    };
  }

  private entryOf(id: string, listing: NodeListing): object {
    const { description, credential, via, labels } = listing;
    const summary = this.directory.summaryOf(id);
    const own = [...ADDED_LABELS].flatMap(([name, key]) => (summary?.[key] ? { name, value: summary[key] } : []));
    const label = [...[...labels].map(([name, value]) => ({ name, value })), ...own];
    const { status, message: reason } = summary ?? {};
    return { id, address: formatAddress(listing), description, credential, via, label, status, reason };
  }
}

/** The lists of controllers, whose way from `capable-switch` differs between the versions of OF-CONFIG. */
function controllerPaths(among: readonly SchemaNode[], above: Path): Path[] {
  return among.flatMap((node) => {
    const path = [...above, { node }];
    return node.kind === 'list' && node.name === 'controller' ? [path] : controllerPaths(node.children, path);
  });
}
