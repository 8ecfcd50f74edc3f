import type { Call } from '../../data/datastore.ts';
import { absentAt, rpcError } from '../../data/errors.ts';
import { settingOf, textOf, textsOf } from '../../data/tree/tree.ts';
import type { ChangeRecord } from '../../history/changes.ts';
import type { History } from '../../history/history.ts';
import { idAt, isId } from '../../history/ids.ts';
import { justAfter, type Span } from '../../history/keys.ts';
import { undoing } from '../../history/revert.ts';
import { type Search, searchHistory } from '../../history/search.ts';
import { quote } from '../../runtime/suggest.ts';
import type { Deriver } from '../derivers.ts';
import {
  type HistoryContext,
  type HistoryRpc,
  isHidden,
  millisAt,
  namedInPast,
  PATH_RULES,
  viewerOf,
} from './context.ts';

export const CHANGE_RPCS: Readonly<Record<string, HistoryRpc>> = { history: search, revert };

const REVERT = 'revert';

/** Takes back the node's part in the change with that id. */
export function reverter({ changes }: History): Deriver<string> {
  return {
    name: REVERT,
    async run(node, id, locked) {
      const record = await changes.find(id, node);
      if (!record) throw noSuchChange(id);
      const misfits: string[] = [];
      const derived = await undoing(await changes.deltaOf(record, locked.schema, (text) => misfits.push(text)), locked);
      const losses = (record.losses ?? []).map((loss) => `this does not put back ${loss}`);
      return { ...derived, obstacles: [...misfits, ...derived.obstacles], warnings: [...losses, ...derived.warnings] };
    },
  };
}

async function search(context: HistoryContext, call: Call): Promise<object> {
  const { input } = call;
  const [id, path] = [textOf(input, 'change-id'), textOf(input, 'path')];
  const query = {
    ...(id === undefined ? spanOf(call) : spanOfChange(id)),
    isOneChange: id !== undefined,
    nodes: await namedInPast(context, call),
    user: textOf(input, 'user'),
    path: path === undefined ? undefined : { text: path, rules: PATH_RULES },
    limit: Number(settingOf(input, 'limit')),
    isBrief: settingOf(input, 'brief') === 'true',
  };
  return searchHistory(context.history, query, (node) =>
    isHidden(context, call, node) ? undefined : viewerOf(context, call, node),
  );
}

async function revert(context: HistoryContext, call: Call): Promise<object> {
  const named = await namedInPast(context, call);
  const id = textOf(call.input, 'change-id') as string;
  const records = await recordsOf(context.history, id);
  const hidden = [...records.keys()].filter((node) => isHidden(context, call, node));
  if (hidden.length === records.size) throw noSuchChange(id);
  if (hidden.length > 0 && !named)
    throw rpcError('protocol', 'access-denied', `the change ${id} also went to nodes outside your grants; name yours`);
  if (await context.ledger.isUnderWay(id))
    throw rpcError('protocol', 'in-use', `the rollout ${id} has not ended; ofgate:abort-rollout stops and undoes it`);
  const stranger =
    textOf(call.input, 'select') === undefined &&
    textsOf(call.input, 'node').find((name) => named?.has(name) && !records.has(name));
  const chosen = [...records.values()].filter(({ node }) => named?.has(node) ?? true);
  if (stranger || chosen.length === 0)
    throw rpcError(
      'protocol',
      'invalid-value',
      `the change ${id} did not go to ${stranger ? quote(stranger) : 'any of the nodes named'}`,
    );
  const made = chosen.filter(({ outcome }) => outcome === 'applied' || outcome === 'unknown');
  for (const record of made) checkRevertible(record);
  if (made.length === 0)
    throw rpcError('protocol', 'invalid-value', `the change ${id} was not made, so there is nothing to revert`);
  const derive = { name: REVERT, input: id, isForced: settingOf(call.input, 'force') === 'true' };
  return context.fleet.change(call, {
    kind: 'revert',
    source: id,
    derive,
    numbers: new Map(made.map(({ node }) => [node, []])),
  });
}

async function recordsOf({ changes }: History, id: string): Promise<Map<string, ChangeRecord>> {
  const records = new Map<string, ChangeRecord>();
  for await (const entry of changes.entries(spanOfChange(id))) {
    const record = await changes.get(entry);
    if (record) records.set(record.node, record);
  }
  if (records.size === 0) throw noSuchChange(id);
  return records;
}

function checkRevertible({ id, node, rpc, isBlind }: ChangeRecord): void {
  const reason = rpc
    ? `it is the RPC ${rpc}, whose effect is not known`
    : isBlind && `${node} refused to show what it had before`;
  if (reason)
    throw rpcError(
      'protocol',
      'invalid-value',
      `the change ${id} cannot be reverted: ${reason}; restore a snapshot instead`,
    );
}

function spanOf({ input }: Call): Span & Pick<Search, 'after'> {
  const [since, until, after] = [millisAt(input, 'since'), millisAt(input, 'until'), textOf(input, 'after')];
  if (after !== undefined && !isId(after))
    throw rpcError('protocol', 'invalid-value', 'after takes the next of an earlier page');
  return { from: idAt(since ?? 0), to: until === undefined ? undefined : idAt(until + 1), after };
}

function spanOfChange(id: string): Span {
  if (!isId(id)) throw noSuchChange(id);
  return { from: id, to: justAfter(id) };
}

function noSuchChange(id: string): Error {
  return absentAt([], `the history has no change ${quote(id)}`);
}
