import { type Gateway, RestconfError, type Rollout, type RolloutSummary } from '../../../src/client/index.ts';
import { quote } from '../../../src/runtime/suggest.ts';
import type { OutputFlags } from '../../flags/operator.ts';
import { print } from '../../terminal/output.ts';
import { tableOf } from '../../terminal/table.ts';
import { shortTime } from '../../terminal/text.ts';

export async function readRollout(gateway: Gateway, id: string): Promise<Rollout> {
  try {
    return await gateway.rollouts.get(id);
  } catch (error) {
    const isAbsent = error instanceof RestconfError && error.tag === 'data-missing';
    throw isAbsent ? new Error(`there is no rollout ${quote(id)}`) : error;
  }
}

export function printList(rollouts: readonly RolloutSummary[], { output }: OutputFlags): Promise<void> {
  const rows = rollouts.map(({ id, started, user, status, batch, batches, finished, total, comment }) => ({
    id,
    started: shortTime(started),
    user,
    status,
    batch: batches ? `${batch} of ${batches}` : undefined,
    finished: `${finished} of ${total}`,
    comment,
  }));
  return print({ data: rollouts, element: 'rollout', table: () => tableOf(rows) }, output);
}

export function printNodes(rollout: Rollout, { output }: OutputFlags): Promise<void> {
  const rows = (rollout.node ?? []).map(({ id, batch, status, reason }) => ({
    node: id,
    batch: batch?.toString(),
    status,
    reason,
  }));
  return print({ data: rollout, element: 'rollout', table: () => tableOf(rows) }, output);
}

/** A rollout's status, with how many of its nodes have each status, and the reason if no node's row gives that. */
export function describeRollout({ id, status, reason, node: nodes = [] }: Rollout): string {
  const counts = new Map<string | undefined, number>();
  for (const node of nodes) counts.set(node.status, (counts.get(node.status) ?? 0) + 1);
  const tally = [...counts].map(([name, count]) => `${count.toLocaleString('en')} ${name}`).join(', ');
  const told = nodes.find((node) => node.reason && reason?.includes(`: ${node.id}: ${node.reason}`));
  const rest = told ? reason?.replace(`: ${told.id}: ${told.reason}`, '') : reason;
  return `the rollout ${id} ${status === 'failed' ? 'has' : 'is'} ${status} (${tally})${rest ? `: ${rest}` : ''}`;
}
