import type { JobName } from '../jobs.ts';
import type { FleetNodes } from '../nodes.ts';
import type { NodeResult } from '../protocol.ts';
import { batchesOf } from './batches.ts';
import { FIND_TARGETS, type Inquiry } from './jobs.ts';
import type { RolloutPlan } from './ledger.ts';

/** Has the owners run a job on some nodes of a rollout. */
export function inquire<Output>(
  nodes: FleetNodes,
  job: JobName<Inquiry, Output>,
  plan: RolloutPlan,
  ids: readonly string[],
): Promise<(NodeResult & Partial<Output>)[]> {
  const { changes, checks, root } = plan.request;
  const numbers = Object.fromEntries(numbersOf(plan, ids));
  return nodes.perform(job, { ids, unmatched: new Map() }, { changes, checks, root, numbers }, plan.caller);
}

export function numbersOf(plan: RolloutPlan, ids: readonly string[]): Map<string, readonly number[]> {
  const wanted = new Set(ids);
  return new Map(plan.nodes.filter(([node]) => wanted.has(node)));
}

/** A first batch in which nothing matches would prove nothing, so such nodes are left out of the batches. */
export async function planBatches(nodes: FleetNodes, plan: RolloutPlan, ids: readonly string[]): Promise<string[][]> {
  const { sizes, spreadBy, request } = plan;
  const split = (among: readonly string[]): string[][] =>
    batchesOf(among, sizes, (id) => (spreadBy === undefined ? undefined : nodes.directory.labelsOf(id)?.(spreadBy)));
  const batches = split(ids);
  if (batches.length < 2 || !request.changes.some((edits) => edits.some(({ forEach }) => forEach))) return batches;
  const found = await inquire(nodes, FIND_TARGETS, plan, ids);
  return split(found.flatMap(({ node, isTarget }) => (isTarget === false ? [] : node)));
}

/** Each node that has failed, with the reason. */
export function failuresIn(results: readonly NodeResult[]): [string, string][] {
  return results.flatMap(({ node, errors }): [string, string][] =>
    errors ? [[node, errors.error.map((error) => error['error-message']).join('; ')]] : [],
  );
}
