import type { Caller } from '../data/caller.ts';
import type { Call } from '../data/datastore.ts';
import { type RpcError, rpcError } from '../data/errors.ts';
import type { Procedure } from '../data/extensions.ts';
import { errorLeaves } from '../data/output/plain-errors.ts';
import { STANDARD_ROOT } from '../data/path/url.ts';
import { checkRequired } from '../data/tree/constraints.ts';
import { childNamed, childrenNamed, type DataNode, textOf, textsOf } from '../data/tree/tree.ts';
import { formattingElement } from '../data/xml/element.ts';
import { printable } from '../data/xml/escape.ts';
import type { Topology } from '../inventory/topology.ts';
import { type Interruptible, runPaced, sequence } from '../runtime/interruptible.ts';
import { quote } from '../runtime/suggest.ts';
import { descendant, type Schema } from '../yang/schema.ts';
import { applyEverywhere } from './apply.ts';
import type { LocalOwner } from './local-owner.ts';
import { describeUnmatched, NodeFinder, sortIds } from './patterns.ts';
import type { DeviceOwner, FleetCluster, NodeResult, ReadRequest, RequestedEdit } from './protocol.ts';

/** The most edits in one apply. An edit counts once for each node that it goes to. */
const MAX_EDITS = 1_000_000;
/** The most ids and patterns in one read that find no node. Each costs an error in the reply. */
const MAX_UNMATCHED = 10_000;

/** The RPCs `ofgate:read` and `ofgate:apply`, in the process that has taken the request. */
export class Fleet {
  private readonly applying = new Set<Promise<unknown>>();

  constructor(
    private readonly schema: Schema,
    private readonly topology: Pick<Topology, 'ids'>,
    private readonly local: LocalOwner,
    private readonly cluster: FleetCluster | undefined,
  ) {}

  get procedures(): Procedure[] {
    const { root } = this.schema;
    return [
      { node: descendant(root, 'read'), run: (call) => this.read(call) },
      { node: descendant(root, 'apply'), run: (call) => this.track(this.apply(call)) },
    ];
  }

  /** Refuses new applies, and lets those under way finish. */
  async stop(): Promise<void> {
    await Promise.allSettled([this.local.stop(), ...this.applying]);
  }

  private async read(call: Call): Promise<object> {
    const { input } = call;
    const finder = await this.finderFor(call);
    const [ids, unmatched] = [new Set<string>(), new Set<string>()];
    for (const written of new Set(textsOf(input, 'node'))) {
      const found = await finder.find(written);
      if (found.length === 0 && unmatched.add(written).size > MAX_UNMATCHED)
        throw rpcError('protocol', 'too-big', `more than the limit of ${MAX_UNMATCHED} ids and patterns find no node`);
      for (const id of found) ids.add(id);
    }
    const request = {
      ...styleOf(call),
      path: settingOf(input, 'path'),
      content: settingOf(input, 'content') as ReadRequest['content'],
      fields: textOf(input, 'fields'),
      timeoutMillis: Number(settingOf(input, 'timeout-millis')),
    };
    const reads = this.byOwner(ids).map(([owner, nodes]) => owner.read({ ...request, nodes }, call.by as Caller));
    const missing = [...unmatched].map(missingNode);
    return { result: sorted([...(await Promise.all(reads)).flat(), ...missing]) };
  }

  private async apply(call: Call): Promise<object> {
    this.local.checkRunning();
    const { input } = call;
    const entries = childrenNamed(input, 'change');
    const changes = await runPaced(
      sequence(entries, (entry, index) => editsIn(entry, entries.length > 1 ? `change ${index + 1}, ` : '')),
    );
    const finder = await this.finderFor(call);
    const numbers = new Map<string, number[]>();
    let count = 0;
    for (const [number, entry] of entries.entries()) {
      for (const id of await allOf(finder, textsOf(entry, 'node'))) {
        count += changes[number]?.length ?? 0;
        if (!numbers.get(id)?.push(number)) numbers.set(id, [number]);
      }
      if (count > MAX_EDITS)
        throw rpcError('protocol', 'too-big', `the edits of all nodes come to more than the limit of ${MAX_EDITS}`);
    }
    const isDryRun = settingOf(input, 'dry-run') === 'true';
    const common = {
      ...styleOf(call),
      changes,
      isDryRun,
      confirmSeconds: Number(settingOf(input, 'confirm-timeout')),
      stallMillis: Number(settingOf(input, 'stall-timeout-millis')),
    };
    const assignments = this.byOwner(numbers.keys()).map(([owner, ids]) => ({
      participant: owner.participant(call.by as Caller),
      request: { ...common, nodes: ids.map((node) => ({ node, changes: numbers.get(node) ?? [] })) },
    }));
    const result = sorted(await applyEverywhere(assignments, isDryRun, call.by?.request));
    return { ok: result.every(({ status }) => status === (isDryRun ? 'untouched' : 'applied')), result };
  }

  private async finderFor({ input, path }: Call): Promise<NodeFinder> {
    try {
      checkRequired(input, path);
    } catch (error) {
      // `checkRequired` reports missing data, as for a datastore. In an RPC's input, that is a fault of the request.
      throw (error as RpcError).map((detail) => ({ ...detail, type: 'protocol', tag: 'missing-element' }));
    }
    await this.cluster?.catchUp();
    return new NodeFinder(this.topology.ids);
  }

  /** The ids grouped by owner. Owners and ids are sorted, so that every apply joins the write queues in the same order. */
  private byOwner(ids: Iterable<string>): [DeviceOwner, string[]][] {
    const groups = new Map<string, [DeviceOwner, string[]]>();
    for (const id of sortIds(ids)) {
      const owner = this.cluster?.remoteOwnerOf(id) ?? this.local;
      if (!groups.get(owner.name)?.[1].push(id)) groups.set(owner.name, [owner, [id]]);
    }
    return [...groups.values()].sort(([a], [b]) => (a.name < b.name ? -1 : 1));
  }

  private track<T>(work: Promise<T>): Promise<T> {
    this.applying.add(work);
    return work.finally(() => this.applying.delete(work));
  }
}

async function allOf(finder: NodeFinder, names: readonly string[]): Promise<Set<string>> {
  const ids = new Set<string>();
  for (const written of new Set(names)) {
    const found = await finder.find(written);
    if (found.length === 0)
      throw rpcError('protocol', 'invalid-value', `${describeUnmatched(written)}; nothing was sent to any device`);
    for (const id of found) ids.add(id);
  }
  return ids;
}

/** Makes no `RpcError`, whose stack trace would cost more than the rest of the result. */
function missingNode(node: string): NodeResult {
  const error = errorLeaves({ type: 'protocol', tag: 'data-missing', message: printable(describeUnmatched(node)) });
  return { node, errors: { error: [error] } };
}

function editsIn(change: DataNode, place: string): Interruptible<RequestedEdit[]> {
  return sequence(childrenNamed(change, 'edit'), function* (edit, index): Interruptible<RequestedEdit> {
    const [id, value] = [textOf(edit, 'edit-id'), childNamed(edit, 'value')?.any];
    return {
      name: `${place}edit ${id === undefined ? index + 1 : quote(id)}`,
      operation: textOf(edit, 'operation') as string,
      target: textOf(edit, 'target') as string,
      where: textOf(edit, 'where'),
      point: textOf(edit, 'point'),
      value: value && (value.embedded ?? { encoding: 'xml', text: yield* formattingElement(value) }),
    };
  });
}

function styleOf({ encoding = 'xml', baseUrl }: Call): Pick<ReadRequest, 'encoding' | 'root'> {
  return { encoding, root: baseUrl?.root ?? STANDARD_ROOT };
}

function settingOf(input: DataNode, name: string): string {
  return textOf(input, name) ?? (descendant(input.schema, name).defaults[0] as string);
}

function sorted(results: readonly NodeResult[]): NodeResult[] {
  const byNode = new Map(results.map((result) => [result.node, result]));
  return sortIds(byNode.keys()).map((node) => byNode.get(node) as NodeResult);
}
