import type { ListedSnapshot } from '../../../src/client/index.ts';
import { quote } from '../../../src/runtime/suggest.ts';
import { exitByFailures } from '../../exit.ts';
import { problemOf } from '../../explain.ts';
import type { ChangeFlags, OutputFlags, SelectFlags } from '../../flags/operator.ts';
import { selectOrAll } from '../../fleet/selection.ts';
import { warnOf } from '../../fleet/warnings.ts';
import { connect, type RemoteFlags } from '../../remote.ts';
import { confirm } from '../../terminal/confirm.ts';
import { print } from '../../terminal/output.ts';
import { withProgress } from '../../terminal/progress.ts';
import { tableOf } from '../../terminal/table.ts';
import { counted, namesOf, say, shortTime } from '../../terminal/text.ts';
import { writing } from '../../writing.ts';

export interface SnapshotFlags extends RemoteFlags, SelectFlags, OutputFlags, ChangeFlags {
  readonly name?: string;
  readonly limit?: number;
}

export async function take(names: readonly string[], flags: SnapshotFlags): Promise<void> {
  const gateway = connect(flags);
  const node = await selectOrAll(gateway, names, flags);
  const { 'snapshot-id': id, result = [] } = await writing(() =>
    withProgress('reading', node.length, () => gateway.snapshot({ node, name: flags.name, comment: flags.comment })),
  );
  const rows = result.map((each) => ({
    node: each.node,
    configuration: each.errors ? 'failed' : each.changed ? 'new' : 'unchanged',
    error: problemOf(each),
  }));
  const data = result.map((each) => (each.errors ? each : { ...each, 'snapshot-id': id }));
  await print({ data, element: 'result', table: () => tableOf(rows) }, flags.output);
  warnOf(result);
  const stored = result.filter(({ errors }) => !errors).length;
  if (stored > 0) say(`stored ${counted(stored, 'node')} as the snapshot ${id}`);
  exitByFailures(result.length - stored, result.length);
}

export async function list(node: string[], flags: SnapshotFlags): Promise<void> {
  const data = await connect(flags).snapshots({ node, select: flags.select, limit: flags.limit });
  const groups = new Map<string, ListedSnapshot[]>();
  for (const snapshot of data.toSorted((a, b) => Number(a.id < b.id) - Number(a.id > b.id))) {
    // A name may have moved on for only some of a snapshot's nodes.
    const key = `${snapshot.id} ${snapshot.name ?? ''}`;
    if (!groups.get(key)?.push(snapshot)) groups.set(key, [snapshot]);
  }
  const rows = [...groups.values()].map((group) => {
    const { id, name, time, user, comment } = group[0] as ListedSnapshot;
    return { id, name, time: shortTime(time), user, nodes: namesOf(group, flags), comment };
  });
  await print({ data, element: 'snapshot', table: () => tableOf(rows) }, flags.output);
  if (data.length === 0) say('there are no snapshots');
}

export async function remove(snapshot: string, names: string[], flags: SnapshotFlags): Promise<void> {
  const gateway = connect(flags);
  const input = { snapshot, node: names, select: flags.select };
  const whose = [...names, ...(flags.select ? [flags.select] : [])].join(', ') || 'all nodes';
  await confirm(`Delete the snapshot ${quote(snapshot)} of ${whose}?`, flags);
  const nodes = await writing(() => gateway.deleteSnapshot(input));
  say(`deleted the snapshot of ${counted(nodes.length, 'node')}`);
}
