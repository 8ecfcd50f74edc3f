import { rpcError } from '../data/errors.ts';
import type { Procedure, View } from '../data/extensions.ts';
import { selectionOf } from '../data/query.ts';
import { historyProcedures } from '../fleet/history/context.ts';
import { ROLLOUT_RPCS } from '../fleet/rollouts/rpcs.ts';
import type { RunnerContext } from '../fleet/rollouts/runner.ts';
import { type Members, RolloutSupervisor } from '../fleet/rollouts/supervisor.ts';
import { rolloutsFor } from '../fleet/rollouts/view.ts';
import { UNAVAILABLE } from '../netconf/unanswered.ts';
import { type Log, messageOf } from '../runtime/log.ts';
import { descendant, type Schema } from '../yang/schema.ts';
import type { HistoryParts } from './history-parts.ts';

export interface RolloutParts {
  /** Undefined for a gateway that keeps no history, and so cannot run rollouts. */
  readonly supervisor: RolloutSupervisor | undefined;
  readonly procedures: readonly Procedure[];
  readonly view: View;
}

export function rolloutParts(
  schema: Schema,
  { history, ledger, refusal }: HistoryParts,
  others: Omit<RunnerContext, 'history' | 'ledger'>,
  members: Members | undefined,
  log: Log,
): RolloutParts {
  const context = history && ledger && { history, ledger, ...others };
  const supervisor = context && new RolloutSupervisor(context, members, log);
  const node = descendant(schema.root, 'rollouts');
  const build: View['build'] = async (query) => {
    // A read of all the gateway's data does not depend on the archive.
    const wanted = selectionOf(query)?.find((each) => each.node === node);
    if (!wanted) return undefined;
    if (!context) throw refusal;
    return rolloutsFor(context, wanted, query.by).catch((error) => {
      throw rpcError('application', UNAVAILABLE, `the archive has failed: ${messageOf(error)}`);
    });
  };
  return {
    supervisor,
    procedures: historyProcedures(schema, ROLLOUT_RPCS, context && supervisor ? { ...context, supervisor } : refusal),
    view: { node, build },
  };
}
