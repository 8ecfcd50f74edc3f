import { DEVICE, demand, policyFor } from '../../access/rules.ts';
import type { Call } from '../../data/datastore.ts';
import { absentAt, rpcError } from '../../data/errors.ts';
import { settingOf, textOf } from '../../data/tree/tree.ts';
import type { History } from '../../history/history.ts';
import { newId, timeOf } from '../../history/ids.ts';
import { restoring } from '../../history/restore.ts';
import type { Snapshot } from '../../history/snapshots.ts';
import { quote } from '../../runtime/suggest.ts';
import type { Deriver } from '../derivers.ts';
import { allNamed } from '../nodes.ts';
import { type HistoryContext, type HistoryRpc, namedInPast, viewerOf } from './context.ts';
import { CHECK_DRIFT, TAKE_SNAPSHOT } from './jobs.ts';

export const SNAPSHOT_RPCS: Readonly<Record<string, HistoryRpc>> = {
  snapshot: take,
  'list-snapshots': list,
  'delete-snapshot': remove,
  restore,
  drift,
};

interface RestoreInput {
  readonly snapshot: string;
  /** The node whose snapshot it is, if not the restored node's own. */
  readonly of: string | undefined;
}

const RESTORE = 'restore';
/** The most snapshots that one reply lists, of all nodes together. */
const MAX_LISTED = 100_000;

export function restorer(history: History): Deriver<RestoreInput> {
  return {
    name: RESTORE,
    run: async (node, { snapshot, of }, locked) =>
      restoring(history.snapshots, await snapshotOf(history, of ?? node, snapshot), locked),
  };
}

export async function snapshotOf({ snapshots }: History, node: string, nameOrId: string): Promise<Snapshot> {
  const snapshot = await snapshots.find(node, nameOrId);
  if (!snapshot) throw absentAt([], `${quote(node)} has no snapshot ${quote(nameOrId)}`);
  return snapshot;
}

async function take({ nodes }: HistoryContext, call: Call): Promise<object> {
  const { input, by } = call;
  const label = {
    id: newId(),
    name: textOf(input, 'name'),
    user: by?.name ?? '',
    comment: textOf(input, 'comment') ?? by?.comment,
  };
  const result = await nodes.perform(TAKE_SNAPSHOT, await nodes.choose(call, true), label, by);
  return { ok: result.every(({ errors }) => !errors), 'snapshot-id': label.id, result };
}

async function drift({ nodes }: HistoryContext, call: Call): Promise<object> {
  return { result: await nodes.perform(CHECK_DRIFT, await nodes.choose(call, true), call.encoding ?? 'xml', call.by) };
}

async function list(context: HistoryContext, call: Call): Promise<object> {
  const limit = Number(settingOf(call.input, 'limit'));
  const snapshot: object[] = [];
  for (const node of (await namedInPast(context, call)) ?? (await context.nodes.choose(call, true)).ids) {
    let count = 0;
    for await (const { id, name, user, comment } of context.history.snapshots.ofNode(node, { isReverse: true })) {
      if (count++ < limit || name !== undefined) snapshot.push({ node, id, name, time: timeOf(id), user, comment });
    }
    if (snapshot.length > MAX_LISTED)
      throw rpcError(
        'protocol',
        'too-big',
        `there are more than the limit of ${MAX_LISTED} snapshots; name fewer nodes`,
      );
  }
  return { snapshot, count: snapshot.length };
}

async function remove(context: HistoryContext, call: Call): Promise<object> {
  const { snapshots, archive, contents } = context.history;
  const nodes = (await namedInPast(context, call)) ?? (await context.nodes.choose(call, true)).ids;
  const nameOrId = textOf(call.input, 'snapshot') as string;
  const deleted: string[] = [];
  for (const node of nodes) {
    const snapshot = await snapshots.find(node, nameOrId);
    if (snapshot && (await archive.write(await snapshots.deleting(snapshot)))) deleted.push(node);
  }
  if (deleted.length === 0) throw absentAt([], `none of the nodes has a snapshot ${quote(nameOrId)}`);
  await contents.deleteUnused();
  return { node: deleted };
}

async function restore(context: HistoryContext, call: Call): Promise<object> {
  const { history, nodes, fleet } = context;
  const ids = await allNamed(await nodes.finderFor(call), call.input, call);
  const input: RestoreInput = {
    snapshot: textOf(call.input, 'snapshot') as string,
    of: textOf(call.input, 'from-node'),
  };
  for (const node of ids) demand(viewerOf(context, call, node).rights, 'operator', `restoring all of ${quote(node)}`);
  if (input.of === undefined) for (const node of ids) await snapshotOf(history, node, input.snapshot);
  else {
    const { rights } = viewerOf(context, call, input.of);
    const { schema } = await snapshotOf(history, input.of, input.snapshot);
    demand(rights, policyFor(DEVICE, await history.schemas.get(schema)).owner, 'loading this snapshot');
  }
  const derive = { name: RESTORE, input, isForced: settingOf(call.input, 'force') === 'true' };
  return fleet.change(call, {
    kind: 'restore',
    source: input.of === undefined ? input.snapshot : `${input.snapshot} of ${input.of}`,
    derive,
    numbers: new Map(ids.map((id) => [id, []])),
  });
}
