import pLimit from 'p-limit';
import { type DiffInput, type DriftResult, RestconfError } from '../../../src/client/index.ts';
import { EXIT, exitByFailures } from '../../exit.ts';
import { problemOf } from '../../explain.ts';
import { isForScript, type OutputFlags, type SelectFlags } from '../../flags/operator.ts';
import { inBatches } from '../../fleet/batches.ts';
import { selectNodes, selectOrAll } from '../../fleet/selection.ts';
import { warnOf } from '../../fleet/warnings.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { formatDiff } from '../../terminal/diff.ts';
import { print } from '../../terminal/output.ts';
import { withProgress } from '../../terminal/progress.ts';
import { tableOf } from '../../terminal/table.ts';
import { say } from '../../terminal/text.ts';
import { failureOf } from '../data/results.ts';
import { searchedPath } from './path.ts';

export type DriftFlags = RemoteFlags & SelectFlags & OutputFlags;

export interface DiffFlags extends DriftFlags {
  readonly from?: string;
  readonly fromTime?: string;
  readonly fromNode?: string;
  readonly to?: string;
  readonly toTime?: string;
  readonly toNode?: string;
  readonly path?: string;
}

type Comparison = Omit<DriftResult, 'status'>;

const DIFFS_AT_ONCE = 16;

export async function diff(names: readonly string[], flags: DiffFlags): Promise<void> {
  const gateway = connect(flags);
  const { ids, isSingle } = await selectNodes(gateway, names, flags);
  const input = { ...sidesOf(flags), path: await searchedPath(gateway, flags.path, { node: [...ids] }) };
  const compare = async (node: string): Promise<Comparison> => {
    try {
      return { node, ...(await gateway.diff({ ...input, node })) };
    } catch (error) {
      if (isSingle || !(error instanceof RestconfError)) throw error;
      return failureOf(node, error);
    }
  };
  const data = await withProgress('comparing', ids.length, (advance) =>
    pLimit(DIFFS_AT_ONCE).map(ids, (id) => compare(id).finally(advance)),
  );
  const compared = data.filter(({ errors }) => !errors);
  if (isForScript(flags))
    await print({ data, element: 'result', table: () => tableOf(data.flatMap(rowsOf)) }, flags.output);
  else {
    if (compared.length > 0) console.log(await formatDiff(compared));
    for (const each of data) if (each.errors) say(`ofgate: ${each.node}: ${problemOf(each)}`);
  }
  conclude(data);
}

export async function drift(names: readonly string[], flags: DriftFlags): Promise<void> {
  const gateway = connect(flags);
  const ids = await selectOrAll(gateway, names, flags);
  const data = (await inBatches('checking', [{ ids }], (node) => gateway.drift({ node }))).flat();
  const rows = data.map((each) => ({
    node: each.node,
    status: each.status ?? 'failed',
    change: each['change-id'],
    error: problemOf(each),
  }));
  await print({ data, element: 'result', table: () => tableOf(rows) }, flags.output);
  const drifted = data.filter(({ status }) => status === 'drifted');
  if (drifted.length > 0 && !isForScript(flags)) console.log(`\n${await formatDiff(drifted)}`);
  if (data.some(({ status }) => status === 'no-baseline')) say('"ofgate snapshot" gives a node its baseline');
  conclude(data);
  if (drifted.length > 0) process.exitCode ||= EXIT.different;
}

/** Two nodes are compared as they are now, unless a flag says otherwise. */
function sidesOf({ from, fromTime, fromNode, to, toTime, toNode }: DiffFlags): Pick<DiffInput, 'from' | 'to'> {
  const sideOf = (node?: string, snapshot?: string, time?: string): DiffInput['from'] =>
    time === undefined ? { node, snapshot } : { node, time };
  const isFromGiven = (from ?? fromTime ?? fromNode ?? toNode) !== undefined;
  return {
    from: isFromGiven ? sideOf(fromNode, from, fromTime) : undefined,
    to: sideOf(toNode, to, toTime),
  };
}

function rowsOf(result: Comparison): Record<string, string | undefined>[] {
  const { node, change = [], errors } = result;
  if (errors) return [{ node, error: problemOf(result) }];
  return change.map(({ path, before, after, moved }) => ({
    node,
    path,
    before: JSON.stringify(before),
    after: JSON.stringify(after),
    moved,
  }));
}

function conclude(results: readonly Comparison[]): void {
  warnOf(results);
  if (results.some(({ change = [] }) => change.length > 0)) process.exitCode = EXIT.different;
  exitByFailures(results.filter(({ errors }) => errors).length, results.length);
}
