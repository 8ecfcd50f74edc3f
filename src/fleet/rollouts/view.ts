import type { Caller } from '../../data/caller.ts';
import { RpcError } from '../../data/errors.ts';
import type { Selection } from '../../data/query.ts';
import { printable } from '../../data/xml/escape.ts';
import { hasEdits } from '../../history/changes.ts';
import type { History } from '../../history/history.ts';
import { timeOf } from '../../history/ids.ts';
import { pacer } from '../../runtime/pace.ts';
import { maySee } from './access.ts';
import type { Progress, RolloutLedger, RolloutState } from './ledger.ts';
import type { RunnerContext } from './runner.ts';

const MAX_LISTED = 100;

/** The content of `/ofgate:rollouts`: those that `wanted` names by id, with their nodes; or else the newest, without. */
export async function rolloutsFor(
  { ledger, history, nodes }: RunnerContext,
  wanted: Selection,
  by: Caller | undefined,
): Promise<object> {
  const isShown = async (id: string): Promise<boolean> => !by || maySee(ledger, nodes.directory, by, id);
  const rollout: object[] = [];
  if (wanted.children?.every(({ keys }) => keys)) {
    for (const { keys, children } of wanted.children) {
      const id = keys?.[0]?.text as string;
      const state = await ledger
        .state(id)
        .catch((error) => (error instanceof RpcError ? undefined : Promise.reject(error)));
      const wantsNodes = children?.some(({ node }) => node.name === 'node') ?? true;
      if (state && (await isShown(id)))
        rollout.push({ ...summaryOf(id, state), node: wantsNodes ? await nodesOf(ledger, history, id, state) : [] });
    }
    return { rollout };
  }
  for await (const [each, state] of ledger.all())
    if ((await isShown(each)) && rollout.push(summaryOf(each, state)) === MAX_LISTED) break;
  return { rollout };
}

/** The grouping `rollout-progress`. */
export function progressOf({
  id,
  status,
  reason,
  batch,
  batches,
  total,
  finished,
}: Progress): Record<string, string | number | undefined> {
  return {
    id,
    status,
    reason: reason && printable(reason),
    batch: batches && Math.min(batch + 1, batches),
    batches,
    finished,
    total,
  };
}

function summaryOf(id: string, state: RolloutState): object {
  const { user, comment, status, soaksUntil } = state;
  const soaks = status === 'running' && soaksUntil ? new Date(soaksUntil).toISOString() : undefined;
  return { ...progressOf({ ...state, id }), started: timeOf(id), user, comment, 'soaks-until': soaks };
}

async function nodesOf(
  ledger: RolloutLedger,
  { changes }: History,
  id: string,
  state: RolloutState,
): Promise<object[]> {
  const batches = state.batches === undefined ? undefined : await ledger.batches(id);
  const places = new Map(batches?.flatMap((nodes, index) => nodes.map((node) => [node, index] as const)));
  const [skipped, failures, pause] = [new Map(state.skipped), new Map(state.failures), pacer()];
  const nodes: object[] = [];
  for (const [node] of (await ledger.plan(id)).nodes) {
    const batch = places.get(node);
    const record = batch !== undefined && batch <= state.batch ? await changes.find(id, node) : undefined;
    const statusOf = async (): Promise<string> => {
      if (skipped.has(node)) return 'skipped';
      if (batches && batch === undefined) return 'unchanged';
      if (batch === state.batch && state.journal !== undefined) return 'running';
      if (record?.outcome === 'applied') return hasEdits(record) ? 'applied' : 'unchanged';
      if (failures.has(node) && record?.outcome !== 'unknown') return 'failed';
      return record?.outcome ?? (state.status === 'running' || state.status === 'paused' ? 'pending' : 'untouched');
    };
    const reason = skipped.get(node) ?? failures.get(node) ?? record?.error;
    nodes.push({
      id: node,
      batch: batch === undefined ? undefined : batch + 1,
      status: await statusOf(),
      reason: reason && printable(reason),
    });
    await pause();
  }
  return nodes;
}
