import type { Caller } from '../data/caller.ts';
import type { Call } from '../data/datastore.ts';
import { missingElement, type RpcError, rpcError } from '../data/errors.ts';
import { errorLeaves } from '../data/output/plain-errors.ts';
import { checkingRequired } from '../data/tree/constraints.ts';
import { childrenNamed, type DataNode, textOf, textsOf } from '../data/tree/tree.ts';
import { printable } from '../data/xml/escape.ts';
import { compareIds, type Directory } from '../inventory/directory.ts';
import { runPaced } from '../runtime/interruptible.ts';
import { descendant } from '../yang/schema.ts';
import type { JobName } from './jobs.ts';
import { type Choice, NodeFinder } from './patterns.ts';
import type { DeviceOwner, FleetCluster, NodeResult } from './protocol.ts';

/** The nodes that an RPC names, and the way to the processes that own them. */
export class FleetNodes {
  constructor(
    readonly directory: Directory,
    private readonly local: DeviceOwner,
    private readonly cluster: FleetCluster | undefined,
  ) {}

  /** Checks the input first. */
  async finderFor({ input, path, by }: Call): Promise<NodeFinder> {
    try {
      await runPaced(checkingRequired(input, path));
    } catch (error) {
      // `checkingRequired` reports missing data, as for a datastore. In an RPC's input, that is a fault of the request.
      throw (error as RpcError).map((detail) => ({ ...detail, type: 'protocol', tag: 'missing-element' }));
    }
    return this.finderOf(by);
  }

  /** Finds the nodes that the caller may see, once this member knows every node that was written before. */
  async finderOf(caller: Caller | undefined): Promise<NodeFinder> {
    await this.cluster?.catchUp();
    return new NodeFinder(this.directory.idsFor(caller), this.directory);
  }

  /** The nodes of an input that uses the grouping `nodes`. With `isOptional`, an input that names none means all. */
  async choose(call: Call, isOptional = false): Promise<Choice> {
    const finder = await this.finderFor(call);
    if (!isOptional) checkNamesNodes(call.input, call);
    return finder.choose(textsOf(call.input, 'node'), textOf(call.input, 'select'));
  }

  /** The nodes that are not connected, each with the reason. With `needsOne`, none if that would be all of them. */
  unreachableAmong(ids: readonly string[], needsOne = false): Map<string, string> {
    const down = ids.flatMap((id): [string, string][] => {
      const { status, message } = this.directory.summaryOf(id) ?? { message: 'it has been deleted' };
      return status === 'connected' ? [] : [[id, message ?? 'it is not connected']];
    });
    return new Map(needsOne && down.length === ids.length ? [] : down);
  }

  /** The ids grouped by owner. Owners and ids are sorted, so that every apply joins the write queues in the same order. */
  byOwner(ids: Iterable<string>): [DeviceOwner, string[]][] {
    const groups = new Map<string, [DeviceOwner, string[]]>();
    for (const id of [...ids].sort(compareIds)) {
      const owner = this.cluster?.remoteOwnerOf(id) ?? this.local;
      if (!groups.get(owner.name)?.[1].push(id)) groups.set(owner.name, [owner, [id]]);
    }
    return [...groups.values()].sort(([a], [b]) => (a.name < b.name ? -1 : 1));
  }

  /** Has each node's owner run the job. A failure, and a name that found no node, become results with `errors`. */
  async perform<Input, Output>(
    job: JobName<Input, Output>,
    { ids, unmatched }: Choice,
    input: Input,
    caller: Caller | undefined,
  ): Promise<(NodeResult & Partial<Output>)[]> {
    const parts = this.byOwner(ids).map(([owner, nodes]) =>
      owner.perform({ job: job.name, nodes, input }, caller as Caller),
    );
    return resultsInOrder((await Promise.all(parts)).flat(), unmatched) as (NodeResult & Partial<Output>)[];
  }
}

/** The nodes of a change, for which a name that finds no node is an error. `holder` uses the grouping `nodes`. */
export async function allNamed(finder: NodeFinder, holder: DataNode, call: Call): Promise<readonly string[]> {
  checkNamesNodes(holder, call);
  const { ids, unmatched } = await finder.choose(textsOf(holder, 'node'), textOf(holder, 'select'));
  const [problem] = unmatched.values();
  if (problem) throw rpcError('protocol', 'invalid-value', `${problem}; nothing was sent to any device`);
  return ids;
}

/** An empty selector matches all nodes, and is what a script sends when a variable is not set. */
function checkNamesNodes(holder: DataNode, { path }: Pick<Call, 'path'>): void {
  if (childrenNamed(holder, 'node').length > 0 || textOf(holder, 'select')?.trim()) return;
  if (textOf(holder, 'select') === undefined)
    throw missingElement(
      [...path, { node: descendant(holder.schema, 'node') }],
      'node',
      'is mandatory unless select is given',
    );
  throw rpcError('protocol', 'invalid-value', 'the selector is empty; to take every node, give the node "*"');
}

/** Makes no `RpcError` for an unmatched name, since the stack trace would cost more than the rest of its result. */
export function resultsInOrder(
  results: readonly NodeResult[],
  unmatched: Choice['unmatched'] = new Map(),
): NodeResult[] {
  const missing = [...unmatched].map(([node, problem]): NodeResult => {
    const error = errorLeaves({ type: 'protocol', tag: 'data-missing', message: printable(problem) });
    return { node, errors: { error: [error] } };
  });
  const byNode = new Map([...missing, ...results].map((result) => [result.node, result]));
  return [...byNode.values()].sort((a, b) => compareIds(a.node, b.node));
}
