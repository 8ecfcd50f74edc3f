import { NO_LIMIT } from '../../access/grants.ts';
import type { Caller } from '../../data/caller.ts';
import type { Call } from '../../data/datastore.ts';
import { rpcError } from '../../data/errors.ts';
import { settingOf, textOf, textsOf } from '../../data/tree/tree.ts';
import { newId } from '../../history/ids.ts';
import { compareIds } from '../../inventory/directory.ts';
import { refusalOf } from '../apply.ts';
import { isSuccess } from '../fleet.ts';
import { changesIn, settingsIn } from '../input.ts';
import type { NodeResult } from '../protocol.ts';
import { checkMaySteer } from './access.ts';
import { CHECK_REQUEST } from './jobs.ts';
import { isActive, type RolloutPlan, type RolloutState } from './ledger.ts';
import { inquire, numbersOf, planBatches } from './planning.ts';
import type { RunnerContext } from './runner.ts';
import type { RolloutSupervisor } from './supervisor.ts';
import { progressOf } from './view.ts';

export interface RolloutContext extends RunnerContext {
  readonly supervisor: RolloutSupervisor;
}

type RolloutRpc = (context: RolloutContext, call: Call) => Promise<object>;

export const ROLLOUT_RPCS: Readonly<Record<string, RolloutRpc>> = {
  'start-rollout': start,
  'retry-rollout': retry,
  'pause-rollout': asking(({ status, asked, undoesFrom }) =>
    status === 'running' && !asked && undoesFrom === undefined ? { asked: 'pause' } : undefined,
  ),
  'resume-rollout': asking(({ status, asked }) => ({
    ...(status === 'paused' && { status: 'running', reason: undefined }),
    asked: asked === 'pause' ? undefined : asked,
  })),
  'abort-rollout': asking((_, { input }) => ({ asked: settingOf(input, 'keep') === 'true' ? 'stop' : 'abort' })),
};

const DEFAULT_SIZES = ['1', '10%'];
const MAX_ACTIVE = 100;

async function start(context: RolloutContext, call: Call): Promise<object> {
  const { input } = call;
  const { changes, numbers } = await changesIn(call, context.nodes);
  const sizes = textsOf(input, 'batch');
  return launch(context, call, {
    comment: textOf(input, 'comment') ?? call.by?.comment,
    request: { ...settingsIn(call), changes },
    nodes: [...numbers].sort(([a], [b]) => compareIds(a, b)),
    sizes: sizes.length > 0 ? sizes : DEFAULT_SIZES,
    spreadBy: textOf(input, 'spread-by'),
    soakSeconds: Number(settingOf(input, 'soak')),
    onFailure: settingOf(input, 'on-failure') as RolloutPlan['onFailure'],
    skipsUnreachable: settingOf(input, 'skip-unreachable') === 'true',
  });
}

async function retry(context: RolloutContext, call: Call): Promise<object> {
  const id = await idIn(context, call);
  const [plan, state] = [await context.ledger.plan(id), await context.ledger.state(id)];
  if (state.status !== 'done')
    throw rpcError('protocol', 'in-use', `the rollout is ${state.status}; only one that is done can be run again`);
  if (state.skipped.length === 0) throw rpcError('protocol', 'invalid-value', 'the rollout has left out no node');
  const left = state.skipped.map(([node]) => node);
  return launch(context, call, { ...plan, source: id, nodes: [...numbersOf(plan, left)] });
}

async function launch(
  context: RolloutContext,
  call: Call,
  asked: Omit<RolloutPlan, 'caller' | 'limit'>,
): Promise<object> {
  const { nodes, ledger, supervisor, accounts } = context;
  const { name, role, grants, address, token, groups } = call.by as Caller;
  const limit =
    accounts.rightsOf({ name, groups }) && (token ? (accounts.token(token)?.limit ?? { role: 'none' }) : NO_LIMIT);
  const plan: RolloutPlan = { ...asked, limit, caller: { name, role, grants, address, groups } };
  const all = plan.nodes.map(([node]) => node);
  const down = plan.skipsUnreachable ? nodes.unreachableAmong(all, true) : new Map<string, string>();
  const ids = all.filter((node) => !down.has(node));
  const skipped = [...down].map(([node, reason]) => ({ node, reason }));
  const { spreadBy } = plan;
  if (spreadBy !== undefined && ids.every((node) => nodes.directory.labelsOf(node)?.(spreadBy) === undefined))
    throw rpcError('protocol', 'invalid-value', 'none of the nodes has the label that spread-by names');
  const refused = (await inquire(nodes, CHECK_REQUEST, plan, ids)).filter(({ errors }) => errors);
  if (refused.length > 0) throw refusalOf(refused);
  if (plan.request.isDryRun) return { ...(await rehearse(context, plan, ids, call.by as Caller)), skipped };
  if ((await ledger.active()).length >= MAX_ACTIVE)
    throw rpcError('protocol', 'resource-denied', `${MAX_ACTIVE} rollouts have not ended, which is the limit`);
  const id = newId();
  const counts = { batch: 0, total: all.length, finished: 0, attempts: 0 };
  await ledger.add(id, plan, {
    status: 'running',
    user: name,
    comment: plan.comment,
    runner: supervisor.id,
    ...counts,
    skipped: [...down],
    failures: [],
  });
  supervisor.run(id, false);
  call.by?.onChange?.(id);
  return { ok: true, id, skipped };
}

async function rehearse(
  { nodes, fleet }: RolloutContext,
  plan: RolloutPlan,
  ids: readonly string[],
  caller: Caller,
): Promise<object> {
  const batches = await planBatches(nodes, plan, ids);
  const label = { id: newId(), kind: 'rollout' } as const;
  const results = await fleet.run({ ...plan.request, label }, numbersOf(plan, ids), caller, undefined);
  const groups = new Map<string, Pick<NodeResult, 'change' | 'warning' | 'errors'> & { readonly node: string[] }>();
  for (const { node, change, warning, errors } of results) {
    const key = JSON.stringify([change, warning, errors]);
    if (!groups.get(key)?.node.push(node)) groups.set(key, { node: [node], change, warning, errors });
  }
  return {
    ok: isSuccess(results, true),
    batch: batches.map((node, index) => ({ number: index + 1, node })),
    group: [...groups.values()],
  };
}

/** An RPC that leaves word for whichever member runs the rollout. */
function asking(change: (state: RolloutState, call: Call) => Partial<RolloutState> | undefined): RolloutRpc {
  return async (context, call) => {
    const id = await idIn(context, call);
    const state = await context.ledger.update(id, (found) => {
      if (!isActive(found))
        throw rpcError(
          'protocol',
          'in-use',
          `the rollout has ended as ${found.status}; ofgate:revert undoes what it has made`,
        );
      return change(found, call);
    });
    return progressOf({ ...state, id });
  };
}

async function idIn({ nodes, ledger }: RolloutContext, call: Call): Promise<string> {
  await nodes.finderFor(call);
  const id = textOf(call.input, 'id') as string;
  await checkMaySteer(ledger, nodes.directory, call.by as Caller, id);
  return id;
}
